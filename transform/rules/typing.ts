import { type Dialect, nullOf } from "../../engine/dialect.js";
import type { DecomposedRecords } from "../../engine/engine.js";
import { MALFORMED } from "../../schemas/avro-schema.js";
import { DATASETS, tableSchema } from "../../schemas/datasets.js";
import { bind, type Layout } from "../../schemas/layout.js";
import { DATE_PARTS, DERIVABLE, rowRules } from "./row-rules.js";
import { cleanText, TYPE_WORDS, typedValue } from "./value-rules.js";

/**
 * A query that types decomposed records of one layout. It gives the table's columns with their published values,
 * `<column>__derived` for those that can be derived, and `_reason`, which is null unless the record is rejected.
 */
export function typingQuery(sql: Dialect, layout: Layout, records: DecomposedRecords): string {
  const columns = Object.entries(DATASETS[layout.dataset].columns);
  const rules = rowRules(sql, layout.dataset, bind(layout).present);
  const carried = ["uuid", "insert_time"];

  const texts = new Map<string, string>();
  for (const [name, column] of columns) {
    if (records.text.has(name)) texts.set(name, cleanText(sql, column, sql.name(name)));
  }
  if (texts.has("flightdate")) {
    // Year, month and day win over a date column, which is then not even read.
    const given = (name: string): string =>
      `(${records.plain.has(name) ? `${name}__plain IS NOT NULL` : "false"} OR ${texts.get(name) ?? "NULL"} IS NOT NULL)`;
    texts.set(
      "flightdate",
      `CASE WHEN NOT (${DATE_PARTS.map(given).join(" AND ")}) THEN ${texts.get("flightdate")} END`,
    );
  }
  const plains = [...records.plain].map((name) => `${name}__plain`);
  const cleaned = [...texts].map(([name, text]) => `${text} AS ${name}__text`);
  let query = `SELECT ${[...carried, MALFORMED, ...plains, ...cleaned]} FROM ${records.relation}`;

  const values = columns.map(([name, column]) => {
    const plain = records.plain.has(name) ? [`${name}__plain`] : [];
    const parsed = `CASE WHEN ${name}__text IS NOT NULL THEN ${typedValue(sql, column, layout, `${name}__text`)} END`;
    const ways = [...plain, ...(texts.has(name) ? [parsed] : [])];
    const value = ways.length > 1 ? `coalesce(${ways})` : (ways[0] ?? nullOf(sql, column.type));
    return `${value} AS ${sql.name(name)}`;
  });
  query = `SELECT ${[...carried, MALFORMED, ...[...texts.keys()].map((name) => `${name}__text`), ...values]} FROM (${query}) t`;

  const mistyped = columns.flatMap(([name, { type }]) =>
    texts.has(name) && TYPE_WORDS[type]
      ? `CASE WHEN ${name}__text IS NOT NULL AND ${sql.name(name)} IS NULL THEN '${name} is not ${TYPE_WORDS[type]}' END`
      : [],
  );
  const named = columns.map(([name]) => sql.name(name));
  query = `SELECT ${[...carried, ...named]}, coalesce(${[MALFORMED, ...mistyped, "NULL"]}) AS _reason FROM (${query}) t`;

  for (const step of rules.steps) {
    const next = columns.map(([name]) => `${step[name] ?? sql.name(name)} AS ${sql.name(name)}`);
    query = `SELECT ${[...carried, ...next]}, _reason FROM (${query}) t`;
  }
  const stored = Object.keys(tableSchema(layout.dataset).columns).map(sql.name);
  const derived = (DERIVABLE[layout.dataset] ?? []).map(
    (name) => `${rules.derived[name] ?? nullOf(sql, "int")} AS ${name}__derived`,
  );
  const rejects = rules.rejects.map(([condition, reason]) => `WHEN ${condition} THEN ${sql.text(reason)}`);
  return `SELECT ${[...stored, ...derived]},
    CASE WHEN _reason IS NOT NULL THEN _reason ${rejects.join(" ")} END AS _reason FROM (${query}) t`;
}

/** Whether the query is little more than a scan, so that running it several times beats storing its result. */
export function isCheapToType(records: DecomposedRecords): boolean {
  const dateIsUnread = DATE_PARTS.every((part) => records.plain.has(part));
  return records.fewTexts || [...records.text].every((name) => name === "flightdate" && dateIsUnread);
}

/** The table's columns from rows that `typingQuery` gave, with derived values where none is published. */
export function settledColumns(sql: Dialect, dataset: Layout["dataset"]): string[] {
  return Object.keys(tableSchema(dataset).columns).map((name) =>
    DERIVABLE[dataset]?.includes(name) ? `coalesce(${name}, ${name}__derived) AS ${name}` : sql.name(name),
  );
}
