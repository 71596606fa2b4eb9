import { clockMinutes } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { eachOf, type Relation } from "../../engine/relation.js";
import { FlightlakeError } from "../../runtime/error.js";
import { columnsWhere, isWhole } from "../../schemas/column.js";
import { Lacking, MAY_ARRIVE, type ReportContext } from "./report-spec.js";

export const HIGH_CORRELATION = 0.9;
/** A column is left out if it is null in more than this share of the flights that flew, since it would take most rows with it. */
export const MAX_NULL_SHARE = 0.25;

export interface Correlations {
  /** How many rows have a value in every column. */
  rows: number;
  varies(column: string): boolean;
  /** Pearson's correlation of two columns, over the rows that have a value in every column. */
  between(a: string, b: string): number;
}

/** The correlations between a relation's columns, which are all DOUBLE. */
export async function correlations(engine: Engine, numbers: Relation): Promise<Correlations> {
  const { columns } = numbers;
  const product = (a: string, b: string): string => [a, b].sort().join("__");
  const sums = columns.flatMap((a, at) => [
    `sum(${a}) AS ${a}`,
    ...columns.slice(at).map((b) => `sum(${a} * ${b}) AS ${product(a, b)}`),
  ]);
  const complete = numbers.where(["true", ...columns.map((name) => `${name} IS NOT NULL`)].join(" AND "));
  const [sum] = await engine.rows<Record<string, number>>(`SELECT ${["count(*) AS _rows", ...sums]} FROM ${complete}`);

  const spread = (a: string, b: string): number => sum[product(a, b)] - (sum[a] / sum._rows) * sum[b];
  return {
    rows: sum._rows,
    varies: (column) => spread(column, column) > 1e-6,
    between: (a, b) => (a === b ? 1 : spread(a, b) / Math.sqrt(spread(a, a) * spread(b, b))),
  };
}

/** A report's correlation matrix, of the columns asked for or else `usual`. Clocks count as minutes since midnight. */
export async function correlate(
  { engine, tables, note, columns: asked }: ReportContext,
  usual: string[],
): Promise<{ columns: string[]; matrix: number[][] }> {
  const { flights } = engine.schema;
  const numeric = Object.keys(columnsWhere(flights.columns, (column) => isWhole(column) || column.type === "double"));
  const wanted = [...new Set(asked ?? usual)];
  const unknown = wanted.find((name) => !numeric.includes(name));
  if (unknown)
    throw new FlightlakeError("usage", `flights has no number "${unknown}".`, `Choose from ${numeric.join(", ")}.`);
  const [counts] = await engine.rows<Record<string, number>>(
    `SELECT count(CASE WHEN ${MAY_ARRIVE} THEN 1 END) AS _total, ${wanted.map((it) => `count(${it}) AS ${it}`)} FROM ${tables.flights}`,
  );
  const filled = wanted.filter(
    (name) => counts[name] > 0 && (asked || counts[name] >= (1 - MAX_NULL_SHARE) * counts._total),
  );
  const lacking = new Lacking(`These flights have fewer than two varying columns among ${wanted.join(", ")}.`);
  if (filled.length < 2) throw lacking;

  const number = (name: string): string =>
    flights.columns[name].type === "clock" ? clockMinutes(engine.sql, name) : name;
  const found = await correlations(
    engine,
    tables.flights.pick(eachOf(filled, (name) => `CAST(${number(name)} AS DOUBLE)`)),
  );
  const columns = filled.filter(found.varies);
  if (columns.length < 2) throw lacking;

  const left = wanted.filter((name) => !columns.includes(name));
  const leftOut = left.length > 0 ? ` Left out as empty or constant: ${left.join(", ")}.` : "";
  note(`Over the ${found.rows.toLocaleString("en-US")} flights that have all of these columns.${leftOut}`);
  return { columns, matrix: columns.map((a) => columns.map((b) => found.between(a, b))) };
}
