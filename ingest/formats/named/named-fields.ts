import type { ColumnType } from "../../../schemas/column.js";
import { DATE_PARTS } from "../../../schemas/flights.js";
import type { Layout } from "../../../schemas/layout.js";
import {
  fieldsOf,
  MAX_COLUMNS,
  matchHeader,
  missingEssentials,
  normaliseName,
  SNAPSHOT_FIELD,
} from "../../../schemas/layout.js";
import { dateOfNumber, instantOfNumber } from "../logical-types.js";
import { BrokenRecord, type Fields, isFields } from "../record-format.js";
import type { FieldRanges } from "./field-ranges.js";
import { fromDebezium, isDebeziumUpdate, WRAPPER_NAMES, withoutTypeName } from "./wrappers.js";

// Matches a record's own names to a dataset's columns, as a header's are matched.

/** A record's values that are not null, with the names of nested ones joined by dots. */
export interface FlatRecord {
  names: string[];
  values: unknown[];
  /** For a Debezium update, as much as it tells of the row before it. */
  before?: FlatRecord;
}

const MAX_DEPTH = 32;

export function flatten(record: Fields): FlatRecord {
  const flat: FlatRecord = { names: [], values: [] };
  addFields(flat, fromDebezium(record), "", 0);
  if (isDebeziumUpdate(record)) addFields(flat, { [SNAPSHOT_FIELD]: true }, "", 0);
  if (record.op === "u" && isFields(record.before)) {
    flat.before = { names: [], values: [] };
    addFields(flat.before, record.before, "", 0);
  }
  if (flat.names.length > MAX_COLUMNS) throw new BrokenRecord(`the record has more than ${MAX_COLUMNS} fields`);
  return flat;
}

function addFields(flat: FlatRecord, fields: Fields, prefix: string, depth: number): void {
  if (depth > MAX_DEPTH) throw new BrokenRecord(`the record is nested more than ${MAX_DEPTH} deep`);
  for (const name in fields) {
    const value = withoutTypeName(fields[name]);
    if (isFields(value)) addFields(flat, value, `${prefix}${name}.`, depth + 1);
    else if (value !== null) {
      flat.names.push(prefix + name);
      flat.values.push(value);
    }
  }
}

/** A value as CSV would have it. */
export function textOf(value: unknown, type?: ColumnType): string {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return `[${value.length} values]`;
  if (typeof value !== "number") return String(value);
  if (type === "date") return dateOfNumber(value);
  if (type === "timestamp") return instantOfNumber(value);
  // A number too large for `hhmm` counts from midnight or from 1970, and nothing says in which unit.
  return type === "clock" && value > 9999 ? `${value} in no known unit` : String(value);
}

/** How the records with one list of names become the layout's fields. */
export interface NameMatch {
  /** For each of the layout's fields, the index of its value, or else the text that it has. */
  sources: (number | string)[];
  fault?: string;
}

/** How records whose fields are found in place become the layout's fields, shaped for a tight loop. */
export interface RangeMatch {
  /** For each of the layout's fields, the index of its value, or -1. */
  sources: Int32Array;
  constants: [field: number, text: string][];
}

interface NameNode {
  next: Map<string, NameNode>;
  match?: NameMatch;
}

/** The most names that are cached. Records whose names are data, such as ids, would otherwise fill the memory. */
const MOST_REMEMBERED = 100_000;

/** Matches lists of names to a layout's fields. It caches them, since a source has few and matching is slow. */
export class NameMatcher {
  private root: NameNode = { next: new Map() };
  private nodes = 0;
  private readonly byHash = new Map<number, { names: Buffer[]; nulls: boolean[]; match: RangeMatch | undefined }>();

  constructor(private readonly layout: Layout) {}

  match(names: string[]): NameMatch {
    if (this.nodes > MOST_REMEMBERED) {
      this.root = { next: new Map() };
      this.nodes = 0;
    }
    let node = this.root;
    for (const name of names) node = node.next.get(name) ?? this.addNode(node, name);
    node.match ??= matchNames(this.layout, names);
    return node.match;
  }

  /** The match for fields found in place. Undefined if the record is faulty, is wrapped, or has a name twice. */
  matchRanges(bytes: Buffer, ranges: FieldRanges): RangeMatch | undefined {
    const hash = ranges.hashOfNames(bytes);
    const known = this.byHash.get(hash);
    if (known && ranges.hasNames(bytes, known)) return known.match;

    const names = ranges.names(bytes);
    const nulls = names.map((_, index) => ranges.isNull(index));
    const filled = [...names.keys()].filter((index) => !nulls[index]);
    const found = this.match(filled.map((index) => names[index]));
    const sources = Int32Array.from(found.sources, (source) => (typeof source === "string" ? -1 : filled[source]));
    const constants = found.sources.flatMap((source, field): RangeMatch["constants"] =>
      typeof source === "string" && source ? [[field, source]] : [],
    );
    const isOdd = new Set(names).size < names.length || names.some((name) => WRAPPER_NAMES.includes(name));
    const match = found.fault || isOdd ? undefined : { sources, constants };
    if (this.byHash.size > MOST_REMEMBERED / 100) this.byHash.clear();
    this.byHash.set(hash, { names: names.map((name) => Buffer.from(name)), nulls, match });
    return match;
  }

  private addNode(parent: NameNode, name: string): NameNode {
    const node = { next: new Map() };
    parent.next.set(name, node);
    this.nodes++;
    return node;
  }
}

function matchNames(layout: Layout, names: string[]): NameMatch {
  const dataset = layout.dataset;
  const found = matchHeader(dataset, names, layout.columns);

  for (const column of layout.ignored ?? []) found.delete(column);

  const overridesDate = (column: string): boolean => found.has("flightdate") && DATE_PARTS.includes(column);
  const constants = new Map(Object.entries(layout.constants ?? {}).filter(([column]) => !overridesDate(column)));
  const missing = missingEssentials(dataset, new Set([...found.keys(), ...constants.keys()]));

  const normalised = names.map(normaliseName);
  const sources = fieldsOf(layout).map((field) => {
    if (Object.hasOwn(dataset.columns, field)) return found.get(field) ?? constants.get(field) ?? "";
    const index = normalised.indexOf(normaliseName(field));
    return index < 0 ? "" : index;
  });
  return { sources, fault: missing.length > 0 ? describeMissing(missing[0]) : undefined };
}

function describeMissing(column: string): string {
  const isDate = DATE_PARTS.includes(column);
  const remedy = `--column ${isDate ? "flightdate" : column}=KEY`;
  return `${isDate ? "the date" : column} is missing (if its key has another name, give ${remedy})`;
}
