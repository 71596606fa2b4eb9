import { FlightlakeError } from "../../runtime/error.js";
import { matchHeader, missingEssentials } from "../../schemas/layout.js";
import type { Schema } from "../../schemas/schema.js";
import { describeHeader } from "../detect/header.js";
import { type Fields, isFields } from "../formats/record-format.js";
import { pathsIn } from "./field-readers.js";
import { columnLine, fieldAsSql } from "./sql/as-text.js";

/** A list of objects in an envelope, with the fields of its first ones. */
export interface RecordList {
  path: string;
  records: number;
  fields: string[];
}

const MAX_DEPTH = 6;
const RECORDS_TO_SAMPLE = 20;

/** The lists of records in the first value of a JSON text, which may be cut off, the longest first. */
export function listsOfRecords(text: Buffer): RecordList[] {
  const first = [parseFirstValue(text.toString())].flat()[0];
  if (!isFields(first)) return [];
  const size = ({ records, fields }: RecordList): number => records * fields.length;
  const lists = listsIn(first, []).sort((a, b) => size(b) - size(a));
  // A record may have lists too, such as that of its codeshares, but they are not the most of it.
  return lists.length > 0 && size(lists[0]) >= pathsIn(first).length ? lists : [];
}

/** The error for a file whose records lie in an envelope that no mapping describes. */
export function unknownEnvelope(name: string, lists: RecordList[], schema: Schema): FlightlakeError {
  return new FlightlakeError("input", `${name} is JSON with its records inside it, ${describeLists(lists)}.`, [
    describeHeader(lists[0].fields),
    "No preset knows it. Save this as feed.yaml, put a field or SQL in place of any ?, and give --mapping feed.yaml:",
    ...starterMapping(lists, schema).map((line) => `  ${line}`),
    "docs/mappings.md says what else it can have.",
  ]);
}

export function describeLists(lists: RecordList[]): string {
  return `under ${lists.map(({ path }) => `"${path}"`).join(" and ")}`;
}

/** What a mapping of flights usually gives. The first five are needed. */
const USUAL = [
  "uniquecarrier",
  "flightnum",
  "origin",
  "dest",
  "scheduled_out",
  "actual_out",
  "scheduled_in",
  "actual_in",
];

/** A mapping to start from. Fields that have the names of a whole dataset's columns are filled in. */
function starterMapping([longest, ...others]: RecordList[], { datasets, flights }: Schema): string[] {
  const { fields } = longest;
  const [best] = datasets
    .map((dataset) => ({ dataset, matched: matchHeader(dataset, fields) }))
    .filter(
      ({ dataset, matched }) => matched.size > 1 && missingEssentials(dataset, new Set(matched.keys())).length === 0,
    )
    .sort((a, b) => b.matched.size - a.matched.size);
  const matched = [...(best?.matched ?? [])].map(([column, field]) => columnLine(column, fieldAsSql(fields[field])));
  const alike = others.filter(
    (list) => list.fields.filter((it) => fields.includes(it)).length > list.fields.length / 2,
  );

  return [
    `dataset: ${(best?.dataset ?? flights).name}`,
    `records: ${JSON.stringify([longest, ...alike].map(({ path }) => path))}`,
    "columns:",
    ...(best ? matched : USUAL.map((column) => `${column}: ?`)).map((line) => `  ${line}`),
  ];
}

function listsIn(fields: Fields, path: string[]): RecordList[] {
  return Object.entries(fields).flatMap(([key, value]): RecordList[] => {
    if (isFields(value)) return path.length < MAX_DEPTH ? listsIn(value, [...path, key]) : [];
    const records = Array.isArray(value) ? value.filter(isFields) : [];
    const names = new Set(records.slice(0, RECORDS_TO_SAMPLE).flatMap((record) => pathsIn(record)));
    return names.size > 1 ? [{ path: [...path, key].join("."), records: records.length, fields: [...names] }] : [];
  });
}

/** The first value of a text. If the text ends before it does, it is closed after its last whole object. */
function parseFirstValue(text: string): unknown {
  const closers: string[] = [];
  let whole = "";
  for (const { 0: token, index } of text.matchAll(/"(?:[^"\\]|\\.)*"?|[[\]{}]/g)) {
    if (token === "{" || token === "[") closers.unshift(token === "{" ? "}" : "]");
    if (token !== "}" && token !== "]") continue;
    closers.shift();
    if (closers.length <= 2 * MAX_DEPTH) whole = text.slice(0, index + 1) + closers.join("");
    if (closers.length === 0) break;
  }
  try {
    return JSON.parse(whole.trim());
  } catch {
    return undefined;
  }
}
