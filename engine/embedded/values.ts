import type { DuckDBDecimalValue, DuckDBTimestampTZValue, DuckDBValueConverter, Json } from "@duckdb/node-api";
import { duckDbApi } from "../../runtime/duckdb.js";

const { DuckDBTypeId, JsonDuckDBValueConverter } = duckDbApi();

/** DuckDB's values as JSON, with numbers as numbers and times as ISO text. An integer too large to be exact is text. */
export const toValue: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (typeof value === "number") return Number.isFinite(value) ? value : null;
  if (value === null || typeof value !== "object") return value;
  switch (type.typeId) {
    case DuckDBTypeId.DECIMAL:
      return (value as DuckDBDecimalValue).toDouble();
    case DuckDBTypeId.TIMESTAMP_TZ: {
      const { isFinite: finite, micros } = value as DuckDBTimestampTZValue;
      return finite ? new Date(Number(micros / 1000n)).toISOString() : String(value);
    }
    case DuckDBTypeId.TIMESTAMP:
    case DuckDBTypeId.TIMESTAMP_S:
    case DuckDBTypeId.TIMESTAMP_MS:
    case DuckDBTypeId.TIMESTAMP_NS:
      return String(value).replace(" ", "T");
    case DuckDBTypeId.INTERVAL:
      return String(value);
    default:
      return JsonDuckDBValueConverter(value, type, converter);
  }
};
