import { bind, type Layout, matchHeader } from "../../schemas/layout.js";
import type { Mapping } from "../../schemas/mapping.js";
import { sampleNamed } from "../detect/named.js";
import { formatNamed } from "../formats/formats.js";
import { MADE_FROM } from "../mappings/instants/flight-times.js";
import type { Source } from "./source.js";

/** Where each column's values come from, in words: a field, some SQL, a flag or a folder. `start` is the file's first lines. */
export function columnSources({ layout, input }: Source, start: Buffer): Map<string, string> {
  const constants = Object.entries(layout.constants ?? {}).map(([column, text]): [string, string] => [
    column,
    input.pathValues?.[column] === text ? "the folder's name" : `--set ${text}`,
  ]);
  return new Map([...constants, ...(layout.mapping ? formulasOf(layout.mapping) : fieldsMatched(layout, start))]);
}

function fieldsMatched(layout: Layout, start: Buffer): [string, string][] {
  const { dataset, format, columns, ignored = [] } = layout;
  const names = format ? sampleNamed(start, formatNamed(format)).header : layout.header;
  const fields = format ? matchHeader(dataset, names, columns) : bind(layout).fields;
  return [...fields].filter(([column]) => !ignored.includes(column)).map(([column, field]) => [column, names[field]]);
}

/** The mapping's own SQL and, for a column that is made of instants, theirs. */
function formulasOf({ dataset, columns }: Mapping): [string, string][] {
  const made = Object.entries(dataset === "flights" ? MADE_FROM : {})
    .filter(([, instants]) => instants.every((name) => columns[name]))
    .map(([column, instants]): [string, string] => [column, instants.map((name) => columns[name].sql).join(" − ")]);
  return [...made, ...Object.entries(columns).map(([column, { sql }]): [string, string] => [column, sql])];
}
