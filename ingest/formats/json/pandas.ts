import { FlightlakeError } from "../../../runtime/error.js";
import { type Fields, isFields } from "../record-format.js";
import { parseJson } from "./parse.js";

// pandas' `to_json` writes a table as one object, in one of several orientations.

/** The most bytes of a table that has to be held whole to find its records. */
export const MOST_HELD_BYTES = 16 * 2 ** 20;

interface Orientation {
  name: string;
  start: RegExp;
  /** Whether other JSON often starts so too. */
  isInDoubt?: true;
  /** Undefined if the object is no such table after all. */
  recordsOf(table: Fields): Fields[] | undefined;
}

const ORIENTATIONS: Orientation[] = [
  { name: "columns", start: /^\s*\{\s*"[^"]*"\s*:\s*\{\s*"\d+"\s*:\s*[^\s{[]/, recordsOf: recordsOfColumns },
  { name: "index", start: /^\s*\{\s*"\d+"\s*:\s*\{/, recordsOf: valuesIfObjects },
  { name: "split", start: /^\s*\{\s*"columns"\s*:\s*\[/, recordsOf: recordsOfLists },
  // Columns with labels other than numbers, or as lists.
  {
    name: "columns",
    start: /^\s*\{\s*"[^"]*"\s*:\s*(\{\s*"[^"]*"\s*:|\[)\s*[^\s{[]/,
    isInDoubt: true,
    recordsOf: recordsOfColumns,
  },
];

/** Whether a text starts as `orient="table"` does. Its records are a list under `data`, and so can be read as a stream. */
export function isPandasTable(head: Buffer): boolean {
  return /^\s*\{\s*"schema"\s*:\s*\{\s*"fields"\s*:\s*\[\s*\{\s*"name"/.test(head.toString("latin1", 0, 512));
}

/** The other orientation that a text starts like, if any. */
export function orientationOf(head: Buffer): Orientation | undefined {
  const hasSecondObject = head.includes("\n{");
  const start = hasSecondObject ? "" : head.toString("latin1", 0, 512);
  return ORIENTATIONS.find((it) => it.start.test(start));
}

/** A whole table's records, one a line. Undefined if the text is no such table. */
export function linesOfTable(text: Buffer, { recordsOf }: Orientation): Buffer | undefined {
  const table = parseJson(text.toString());
  const records = isFields(table) ? recordsOf(table) : undefined;
  return records && Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join(""));
}

export function tableTooLarge(name: string, orientation: Orientation): FlightlakeError {
  return new FlightlakeError(
    "input",
    `${name} is one JSON object, as pandas writes with orient="${orientation.name}", and is over the limit of ${MOST_HELD_BYTES / 2 ** 20} MiB for that.`,
    'Write it with to_json(path, orient="records", lines=True), or with to_parquet(path).',
  );
}

function valuesIfObjects(table: Fields): Fields[] | undefined {
  const values = Object.values(table);
  return values.every(isFields) ? values : undefined;
}

/** The fewest columns of a table. One record can have two objects with the same keys, such as a departure and an arrival. */
const FEWEST_COLUMNS = 3;

function recordsOfColumns(table: Fields): Fields[] | undefined {
  const columns = Object.entries(table).filter((entry): entry is [string, Fields] => entry[1] instanceof Object);
  if (columns.length < FEWEST_COLUMNS || columns.length < Object.keys(table).length) return undefined;

  const labels = Object.keys(columns[0][1]);
  const hasThoseLabels = (values: Fields): boolean =>
    Object.keys(values).length === labels.length && labels.every((label) => label in values);
  if (!columns.every(([, values]) => hasThoseLabels(values))) return undefined;
  // A label that is no row's number may be a column that was made the index.
  return labels.map((label) => ({
    ...(!/^\d{1,9}$/.test(label) && { index: label }),
    ...Object.fromEntries(columns.map(([name, values]) => [name, values[label]])),
  }));
}

function recordsOfLists({ columns, data }: Fields): Fields[] | undefined {
  if (!Array.isArray(columns) || !Array.isArray(data) || !data.every(Array.isArray)) return undefined;
  if (data.some((row) => row.length !== columns.length)) return undefined;
  return data.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));
}
