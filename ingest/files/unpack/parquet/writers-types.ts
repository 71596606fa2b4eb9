import type { DuckDBConnection } from "@duckdb/node-api";
import { type Field, TimeUnit, Type, tableFromIPC } from "@uwdata/flechette";
import { duckPath } from "../../../../runtime/duckdb.js";
import { isFields } from "../../../formats/record-format.js";

// Parquet has no type for a length of time, and keeps no zone. Writers note these in its metadata, which DuckDB ignores.

export interface WritersType {
  /** The type's name, where DuckDB's would be wrong. */
  name?: string;
  /** The zone of a timestamp that is an instant. */
  zone?: string;
}

type Noted = [field: string, type: WritersType];

const ARROW_KEY = "ARROW:schema";
const SPARK_KEY = "org.apache.spark.sql.parquet.row.metadata";

/** What a file's writer has said of its fields, by their names with dots. */
export async function writersTypes(connection: DuckDBConnection, path: string): Promise<Map<string, WritersType>> {
  const file = duckPath(path);
  const texts = async (sql: string): Promise<string[]> =>
    (await connection.runAndReadAll(sql)).getRows().map(([text]) => String(text));
  const noteUnder = (key: string): Promise<string[]> =>
    texts(`SELECT decode(value) FROM parquet_kv_metadata(${file}) WHERE key = '${key}'`);
  const int96 = await texts(
    `SELECT DISTINCT replace(path_in_schema, ', ', '.') FROM parquet_metadata(${file}) WHERE type = 'INT96'`,
  );

  const [arrow] = await noteUnder(ARROW_KEY);
  if (arrow) {
    const { fields } = tableFromIPC(Buffer.from(arrow, "base64")).schema;
    return new Map(fields.flatMap((field) => ofArrow(field, "", int96)));
  }

  const [spark] = await noteUnder(SPARK_KEY);
  const [writer] = await texts(`SELECT created_by FROM parquet_file_metadata(${file})`);
  // Spark and Hive keep an INT96 in UTC, and Impala keeps what the clock showed.
  const instants = /impala/i.test(writer) ? [] : int96.map((field): Noted => [field, { name: "INT96", zone: "UTC" }]);
  return new Map([...instants, ...(spark ? ofSpark(JSON.parse(spark), "") : [])]);
}

const ARROW_UNITS = {
  [TimeUnit.SECOND]: "s",
  [TimeUnit.MILLISECOND]: "ms",
  [TimeUnit.MICROSECOND]: "us",
  [TimeUnit.NANOSECOND]: "ns",
};

function ofArrow({ name, type, metadata }: Field, prefix: string, int96: string[]): Noted[] {
  const field = prefix + name;
  if (type.typeId === Type.Struct) return type.children.flatMap((child) => ofArrow(child, `${field}.`, int96));
  if (type.typeId === Type.Duration) return [[field, { name: `duration[${ARROW_UNITS[type.unit]}]` }]];
  if (type.typeId === Type.Timestamp && type.timezone)
    return [[field, { name: int96.includes(field) ? "INT96" : undefined, zone: type.timezone }]];
  const extension = metadata?.get("ARROW:extension:name");
  return extension && type.typeId === Type.Int ? [[field, { name: extension }]] : [];
}

function ofSpark(struct: unknown, prefix: string): Noted[] {
  const fields = isFields(struct) && Array.isArray(struct.fields) ? struct.fields.filter(isFields) : [];
  return fields.flatMap(({ name, type }): Noted[] => {
    const field = prefix + name;
    if (typeof type !== "string") return ofSpark(type, `${field}.`);
    if (/^interval (day|hour|minute|second)/.test(type)) return [[field, { name: "duration[us]" }]];
    return type.startsWith("interval") ? [[field, { name: type }]] : [];
  });
}
