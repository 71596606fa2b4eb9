import { createHash } from "node:crypto";
import type { Dataset, DatasetName } from "./column.js";
import { DATE_PARTS } from "./flights.js";
import type { Mapping } from "./mapping.js";

export type DateOrder = "mdy" | "dmy";

/**
 * An oddity of a source. The rules correct two: with `zeros`, a flight that did not leave or arrive has 0 for its clocks
 * and minutes, and `local time_hour` repeats the local hour, so UTC comes from the airport's time zone. The others are
 * undone as records are read: `zoned times` are put on their airports' clocks, and with `instant dates` so is a date's midnight.
 */
export type Quirk = (typeof QUIRKS)[number];
export const QUIRKS = ["zeros", "local time_hour", "zoned times", "instant dates"] as const;

/** A header with the rules for reading the records under it. */
export interface Layout {
  dataset: Dataset;
  header: string[];
  separator: string;
  /** Column to header, from `--column`. All other names are matched afresh at each reading. */
  columns?: Record<string, string>;
  /** Column to the value that every record has, from `--set`. */
  constants?: Record<string, string>;
  dateOrder?: DateOrder;
  decimalComma?: true;
  /** Columns that are not read, though a header has their name. */
  ignored?: string[];
  quirks?: Quirk[];
  /** The record format, absent for CSV. In any other, records name their fields and the header is `NAMED_HEADER`. */
  format?: string;
  /** The records' schema as JSON text, after any that it refers to, where the format needs one. */
  schemas?: string[];
  /** The mapping that makes the columns. With one, no name is matched. */
  mapping?: Mapping;
}

/** A layout as the ledger and Kafka messages hold it. It only names its dataset and mapping, which may change later. */
export interface StoredLayout extends Omit<Layout, "dataset" | "mapping"> {
  dataset: DatasetName;
  /** The paths of the records are here too, since they decided what landed. */
  mapping?: Pick<Mapping, "name" | "records">;
}

export function storedLayout({ mapping, ...layout }: Layout): StoredLayout {
  const named = mapping && { mapping: { name: mapping.name, records: layout.format ? mapping.records : [] } };
  return { ...layout, dataset: layout.dataset.name, ...named };
}

export function restoredLayout(
  { mapping: named, ...stored }: StoredLayout,
  dataset: Dataset,
  mapping?: Mapping,
): Layout {
  return { ...stored, dataset, ...(named && mapping && { mapping: { ...mapping, records: named.records } }) };
}

/** Whether a layout's fields are its dataset's columns, which are found record by record, and not its header's. */
export function hasFieldsByColumn({ format, mapping }: Layout): boolean {
  return format !== undefined || mapping !== undefined;
}

/** Whether any CSV reader would find the same fields in a layout's well-formed lines as we do. */
export function isReadAsWritten({ mapping, quirks }: Layout): boolean {
  return !mapping && !quirks?.includes("zoned times");
}

/** The raw zone's columns for records that name their fields. The first two are those of a Kafka message. */
export const NAMED_HEADER = ["timestamp", "key", "record"];

/** The extra fields that the decomposed zone keeps of a record that names its fields, beside the dataset's columns. */
const NAMED_EXTRAS = ["event", "event_time", "message_timestamp", "message_key"];

/** One more extra field of flights. It has a value where a record is its source's whole present view of the flight. */
export const SNAPSHOT_FIELD = "is_snapshot";

function namedExtras({ name }: Dataset): string[] {
  return name === "flights" ? [...NAMED_EXTRAS, SNAPSHOT_FIELD] : NAMED_EXTRAS;
}

/** The names of the fields into which the layout's records are split. */
export function fieldsOf(layout: Layout): string[] {
  const { dataset, header } = layout;
  return hasFieldsByColumn(layout) ? [...Object.keys(dataset.columns), ...namedExtras(dataset)] : header;
}

export const SEPARATORS = [",", ";", "\t", "|"];
export const MAX_RECORD_BYTES = 256 * 1024;
export const MAX_RECORD_LINES = 100;
export const MAX_COLUMNS = 1000;

/** A cache of layout ids. Each of many small files is asked for its id several times, and most share one layout. */
const ids = new WeakMap<Layout, string>();

export function layoutId(layout: Layout): string {
  const id = ids.get(layout) ?? hashLayout(layout);
  ids.set(layout, id);
  return id;
}

function hashLayout(layout: Layout): string {
  const sorted = (map: Record<string, string> = {}): string[][] => Object.entries(map).sort();
  const { dataset, header, separator, columns, constants, dateOrder, decimalComma, format, schemas, mapping } =
    storedLayout(layout);
  const rules: unknown[] = [dataset, header, separator, sorted(columns), sorted(constants), dateOrder, decimalComma];
  if (format) rules.push(format, schemas);
  if (layout.ignored || layout.quirks) rules.push(layout.ignored?.toSorted(), layout.quirks?.toSorted());
  if (mapping) rules.push(mapping);
  return shortHash(rules);
}

function shortHash(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 12);
}

const columnHashes = new WeakMap<Dataset, string>();

/** A key for caching what is worked out for a layout. A thread is sent a new copy of the layout for each task. */
export function readingKey(layout: Layout): string {
  const { dataset, mapping } = layout;
  const ofColumns = columnHashes.get(dataset) ?? shortHash(dataset.columns);
  columnHashes.set(dataset, ofColumns);
  return layoutId(layout) + ofColumns + (mapping?.id ?? "");
}

/** The format version that a ledger or a message needs to hold a layout, since earlier releases would misread it. */
export function formatVersionOf(layout: Omit<StoredLayout, "dataset">, dataset: Dataset): number {
  const { columns, constants, ignored = [], format, quirks, mapping } = layout;
  const named = [...Object.keys({ ...columns, ...constants }), ...ignored];
  if (
    mapping ||
    quirks?.includes("zoned times") ||
    dataset.custom ||
    named.some((name) => dataset.columns[name]?.added)
  )
    return 3;
  return format || quirks || ignored.length > 0 ? 2 : 1;
}

/** A unit at the end of a header name that may be dropped. Only our own units: `Distance (km)` is not `distance`. */
const OWN_UNIT = /\((min(ute)?s?|miles|hhmm|[mdy]+\/[mdy]+\/[mdy]+)\)\s*$/i;

/** A header name without its case, spaces and punctuation, and without MongoDB's name of its type, as in `day.$date`. */
export function normaliseName(name: string): string {
  return name.toLowerCase().replace(/\.\$(date|number[a-z]+)|[^a-z0-9]/g, "");
}

/** For each of the dataset's columns that the header has, the field that holds it. */
export function matchHeader(
  dataset: Dataset,
  header: string[],
  chosen: Record<string, string> = {},
): Map<string, number> {
  // Hive writes each name as `table.column`.
  const table = /^\w+\./.exec(header[0] ?? "")?.[0];
  const qualified = table !== undefined && header.every((name) => name.startsWith(table));
  const names = header.map((name) =>
    normaliseName((qualified ? name.slice(table.length) : name).replace(OWN_UNIT, "")),
  );
  const fields = new Map<string, number>();
  for (const [column, name] of Object.entries(chosen)) {
    // A producer's lake may have a column that ours has not.
    if (name === "" || !Object.hasOwn(dataset.columns, column)) continue;
    const field = header.includes(name) ? header.indexOf(name) : names.indexOf(normaliseName(name));
    if (field >= 0) fields.set(column, field);
  }
  const taken = new Set(fields.values());
  for (const [column, { aliases = [], inputOnly }] of Object.entries(dataset.columns)) {
    if (fields.has(column) || chosen[column] === "") continue;
    const field = (aliases.includes(column) ? aliases : [column, ...aliases])
      .map((spelling) => names.indexOf(normaliseName(spelling)))
      .find((index) => index >= 0 && !taken.has(index));
    if (field === undefined) continue;
    fields.set(column, field);
    // A column that is not stored leaves its field free for one of the user's own.
    if (!inputOnly) taken.add(field);
  }
  return fields;
}

/** How a layout's fields relate to its dataset's columns, by today's aliases. */
export interface Binding {
  fields: ReadonlyMap<string, number>;
  /** The columns that have a field or a constant. */
  present: ReadonlySet<string>;
  /** Named fields that are no column of the dataset. They are kept as far as the decomposed zone. */
  extras: { name: string; field: number }[];
}

/** A cache of bindings. Judging rows one by one asks for the same one again and again, and matching names is slow. */
const bindings = new WeakMap<Layout, Binding>();

export function bind(layout: Layout): Binding {
  const binding = bindings.get(layout) ?? (hasFieldsByColumn(layout) ? bindNamed(layout) : matchLayout(layout));
  bindings.set(layout, binding);
  return binding;
}

/** The binding for records that name their fields or have a mapping. Any column may be there in any record. */
function bindNamed(layout: Layout): Binding {
  const columns = Object.keys(layout.dataset.columns);
  return {
    fields: new Map(columns.map((name, field) => [name, field])),
    present: new Set(columns),
    extras: namedExtras(layout.dataset).map((name, index) => ({ name, field: columns.length + index })),
  };
}

function matchLayout(layout: Layout): Binding {
  const fields = matchHeader(layout.dataset, layout.header, layout.columns);
  const constants = Object.keys(layout.constants ?? {}).filter((name) => Object.hasOwn(layout.dataset.columns, name));
  for (const column of [...constants, ...(layout.ignored ?? [])]) fields.delete(column);
  const used = new Set(fields.values());
  const extras = layout.header
    .map((name, field) => ({ name, field }))
    .filter(({ name, field }) => name !== "" && !used.has(field));
  return { fields, present: new Set([...fields.keys(), ...constants]), extras };
}

/** The Avro fields that typing reads, beside lineage. */
export function typedFields(layout: Layout): string[] {
  const maySnapshot = hasFieldsByColumn(layout) && layout.dataset.name === "flights";
  return [...bind(layout).present, ...(maySnapshot ? [SNAPSHOT_FIELD] : [])];
}

/** Whether a layout's records can have values for columns that were added to their table. */
export function hasAddedColumns(layout: Layout): boolean {
  return [...bind(layout).present].some((name) => layout.dataset.columns[name].added);
}

/** Whether a column is a flight's date, in a layout that has its year, month and day, which are read instead. */
export function isDateUnread(layout: Layout, column: string): boolean {
  const isDate = layout.dataset.dated === true && column === "flightdate";
  const { present } = bind(layout);
  return isDate && !hasFieldsByColumn(layout) && DATE_PARTS.every((part) => present.has(part));
}

/** What a layout with these columns lacks before its records can be rows. */
export function missingEssentials(dataset: Dataset, present: ReadonlySet<string>): string[] {
  const lacks = (...columns: string[]): string[] => columns.filter((column) => !present.has(column));
  if (dataset.name === "flights") {
    return [...lacks("origin", "dest"), ...(present.has("flightdate") ? [] : lacks("year", "month", "dayofmonth"))];
  }
  if (dataset.name === "weather" && !present.has("time_hour")) return lacks("origin", "year", "month", "day", "hour");
  return lacks(...dataset.key);
}
