/** The points in a flight's life at which something becomes known, earliest first. */
export const MOMENTS = ["schedule", "boarding", "departure", "takeoff", "arrival"] as const;
export type Moment = (typeof MOMENTS)[number];

export function isKnownBy(knownAt: Moment, moment: Moment): boolean {
  return MOMENTS.indexOf(knownAt) <= MOMENTS.indexOf(moment);
}

/** A `clock` is local `hhmm`, a `flag` is 0 or 1, and a `code` is text that is trimmed and put in upper case. */
export type ColumnType = "int" | "long" | "double" | "clock" | "flag" | "code" | "text" | "date" | "timestamp";

export interface Column {
  type: ColumnType;
  doc: string;
  unit?: string;
  knownAt?: Moment;
  /** Other header spellings, best first. The column's own name comes before them unless it is listed here. */
  aliases?: string[];
  /** Spellings of null that are real values in this column. */
  literals?: string[];
  /** Values outside this range are odd: they are kept, and counted by the quality report. */
  usual?: [number, number];
  /** What a usual code looks like. */
  shape?: RegExp;
  /** The column feeds others and is not stored in the modelled table. */
  inputOnly?: true;
}

export type Columns = Record<string, Column>;

export type DatasetName = "flights" | "airports" | "carriers" | "planes" | "weather";

export interface Dataset {
  name: DatasetName;
  columns: Columns;
  /** Rows that agree on these columns merge. A row with a null in any of them never does. */
  key: string[];
  /** Further parts of the key, in which null equals null. */
  nullableKey: string[];
  /** A header is only taken for this dataset if it names one of these. */
  telltale: string[];
  partitionBy: string[];
}

export const LINEAGE: Columns = {
  uuid: { type: "text", doc: "Names the raw record that the row first came from." },
  insert_time: { type: "timestamp", unit: "UTC", doc: "When that record entered the lake." },
};

export function isWhole(column: Column): boolean {
  return column.type === "int" || column.type === "clock" || column.type === "flag";
}

export function isOddNumber(column: Column, value: number): boolean {
  if (column.type === "clock") return value < 0 || value > 2400 || value % 100 > 59;
  if (column.type === "flag") return value !== 0 && value !== 1;
  return column.usual !== undefined && (value < column.usual[0] || value > column.usual[1]);
}

/** These mean null in any case, as do blanks, except where a column lists them among its literals. */
export const NULL_WORDS = ["NA", "N/A", "#N/A", "<NA>", "\\N", "NULL", "NONE", "NAN", "NAT"];

export function isNullWord(column: Column, value: string): boolean {
  return value === "" || (NULL_WORDS.includes(value.toUpperCase()) && !column.literals?.includes(value));
}

export const AIRPORT_CODE = /^[A-Z0-9]{3}$/;
export const CARRIER_CODE = /^([A-Z][A-Z0-9]{1,2}|[0-9][A-Z][A-Z0-9]?|[0-9]{2}[A-Z])( \([0-9]\))?$/;
export const TAIL_NUMBER = /^[A-Z0-9-]{3,7}$/;
