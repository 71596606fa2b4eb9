import type { DuckDBConnection, DuckDBType } from "@duckdb/node-api";
import { DUCKDB } from "../../../../engine/dialect.js";
import { duckDbApi } from "../../../../runtime/duckdb.js";
import { TimeZone } from "../../../../runtime/time-zone.js";
import { flights } from "../../../../schemas/flights.js";
import { matchHeader } from "../../../../schemas/layout.js";
import { DAY, MINUTE_MS } from "../../../../schemas/moments.js";
import { dateOfDays, LOGICAL_TYPES, type Reader } from "../../../formats/logical-types.js";
import { offsetMinutes } from "../../../mappings/sql/time.js";
import { type WritersType, writersTypes } from "./writers-types.js";

/** One column of the CSV that is made of a Parquet file. */
export interface ParquetField {
  name: string;
  /** SQL for its values. */
  values: string;
  /** Makes a value's text. Without it, DuckDB's own text is right. */
  read?: Reader;
  /** The name of its type, if that is none that a column could be read from. */
  unknownType?: string;
  /** Whether a value can be of any length. */
  isUnbounded?: boolean;
}

/** A column that is no struct, or a field of one. */
interface Leaf {
  name: string;
  values: string;
  /** As DuckDB names it. */
  type: string;
}

/** The types whose text from DuckDB is read as the same text in a CSV file is. */
const PLAIN_TYPE = /^(BOOLEAN|\w+INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)|UUID|DATE|TIME[\w ]*|"?NULL"?)$/;
const WHOLE_TYPE = /^(\w+INT|U?INTEGER)$/;

/** Works out how each field is read. `rows` is SQL for the file's rows. */
export async function fieldsOfFile(connection: DuckDBConnection, path: string, rows: string): Promise<ParquetField[]> {
  const shape = await connection.runAndReadAll(`FROM ${rows} LIMIT 0`);
  const leaves = shape.columnNames().flatMap((name, at) => leavesOf(name, DUCKDB.name(name), shape.columnType(at)));
  const noted = await writersTypes(connection, path);
  const names = leaves.map(({ name }) => name);
  const dateField = matchHeader(flights, names).get("flightdate");

  const fields: ParquetField[] = [];
  for (const [at, leaf] of leaves.entries()) {
    const declared = noted.get(leaf.name);
    const asDates = at === dateField ? await fieldOfDates(connection, rows, leaf, declared) : undefined;
    fields.push(asDates ?? fieldByType(leaf, declared));
  }
  return fields;
}

/** A struct's fields are named with dots, as those of JSON are. */
function leavesOf(name: string, values: string, type: DuckDBType): Leaf[] {
  if (type.typeId !== duckDbApi().DuckDBTypeId.STRUCT) return [{ name, values, type: String(type) }];
  return type.entryNames.flatMap((inner, at) =>
    leavesOf(`${name}.${inner}`, `struct_extract_at(${values}, ${at + 1})`, type.entryTypes[at]),
  );
}

function fieldByType({ name, values, type }: Leaf, declared: WritersType | undefined): ParquetField {
  const read = LOGICAL_TYPES.get(declared?.name ?? type);
  if (read) return { name, values: storedValues(values, type), read, isUnbounded: type === "BLOB" };
  if (declared?.name) return { name, values, unknownType: declared.name };
  // ClickHouse pads its fixed strings with zeros.
  if (type === "VARCHAR") return { name, values: `rtrim(${values}, chr(0))`, isUnbounded: true };
  return PLAIN_TYPE.test(type) ? { name, values } : { name, values, unknownType: type, isUnbounded: true };
}

/** SQL for what a type's reader takes, which for times is microseconds. */
function storedValues(values: string, type: string): string {
  if (type === "TIME WITH TIME ZONE") return `epoch_us(CAST(${values} AS TIME))`;
  return type === "INTERVAL" || type.startsWith("TIMESTAMP") ? `epoch_us(${values})` : values;
}

/** The flights' date, where its type is not that of a date: a count of days, or the instant at which each day starts. */
async function fieldOfDates(
  connection: DuckDBConnection,
  rows: string,
  { name, values, type }: Leaf,
  declared: WritersType | undefined,
): Promise<ParquetField | undefined> {
  if (!declared) return WHOLE_TYPE.test(type) ? { name, values, read: dateOfDays } : undefined;
  const offsetAt = declared.zone && offsetsOf(declared.zone);
  if (!offsetAt) return undefined;

  const distinct = `SELECT DISTINCT epoch_ms(${values}) FROM ${rows} WHERE ${values} IS NOT NULL LIMIT 20000`;
  const instants = (await connection.runAndReadAll(distinct)).getRows().map(([ms]) => Number(ms) / MINUTE_MS);
  if (instants.some((utc) => (utc + offsetAt(utc)) % DAY !== 0)) return undefined;
  // A midnight in UTC or west of it is on its own date in UTC too.
  if (instants.every((utc) => offsetAt(utc) <= 0)) return { name, values };
  const localDay = (ms: unknown): number =>
    Math.floor((Number(ms) / MINUTE_MS + offsetAt(Number(ms) / MINUTE_MS)) / DAY);
  return { name, values: `epoch_ms(${values})`, read: (ms) => dateOfDays(localDay(ms)) };
}

/** Arrow gives a zone by its name, or as an offset such as `+02:00`. */
function offsetsOf(zoneName: string): ((utc: number) => number) | undefined {
  if (/^[-+]/.test(zoneName)) return () => offsetMinutes(zoneName);
  const zone = TimeZone.named(zoneName);
  return zone && ((utc) => zone.offsetAt(utc));
}
