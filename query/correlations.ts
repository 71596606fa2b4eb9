import { clockMinutes } from "../engine/dialect.js";
import { FlightlakeError } from "../runtime/error.js";
import { isWhole } from "../schemas/column.js";
import { flights } from "../schemas/flights.js";
import { Lacking, type ReportContext } from "./report-spec.js";

export const HIGH_CORRELATION = 0.9;
/** A column with more than this share of nulls is left out, since it would take most rows with it. */
export const MAX_NULL_SHARE = 0.25;

/** Pearson's correlations over the rows that have all of the columns. Clocks count as minutes since midnight. */
export async function correlate(
  { engine, note, columns: asked }: ReportContext,
  usual: string[],
): Promise<{ columns: string[]; matrix: number[][] }> {
  const numeric = Object.keys(flights.columns).filter((name) => isWhole(flights.columns[name]));
  const wanted = [...new Set(asked ?? usual)];
  const unknown = wanted.find((name) => !numeric.includes(name));
  if (unknown)
    throw new FlightlakeError("usage", `flights has no number "${unknown}".`, `Choose from ${numeric.join(", ")}.`);
  const [counts] = await engine.rows<Record<string, number>>(
    `SELECT count(*) AS total, ${wanted.map((it) => `count(${it}) AS ${it}`)} FROM flights`,
  );
  const filled = wanted.filter(
    (name) => counts[name] > 0 && (asked || counts[name] >= (1 - MAX_NULL_SHARE) * counts.total),
  );
  const lacking = new Lacking(`These flights have fewer than two varying columns among ${wanted.join(", ")}.`);
  if (filled.length < 2) throw lacking;

  const values = filled.map(
    (it, at) => `CAST(${flights.columns[it].type === "clock" ? clockMinutes(engine.sql, it) : it} AS DOUBLE) AS x${at}`,
  );
  const sums = filled.flatMap((_, a) => [
    `sum(x${a}) AS s${a}`,
    ...filled.slice(a).map((_, b) => `sum(x${a} * x${a + b}) AS s${a}_${a + b}`),
  ]);
  const [sum] = await engine.rows<Record<string, number>>(`
    SELECT count(*) AS n, ${sums} FROM (SELECT ${values} FROM flights WHERE ${filled.map((it) => `${it} IS NOT NULL`).join(" AND ")}) f`);
  const spread = (a: number, b: number): number =>
    sum[`s${Math.min(a, b)}_${Math.max(a, b)}`] - (sum[`s${a}`] / sum.n) * sum[`s${b}`];
  const varying = [...filled.keys()].filter((at) => spread(at, at) > 1e-6);
  if (varying.length < 2) throw lacking;
  const columns = varying.map((at) => filled[at]);
  const left = wanted.filter((name) => !columns.includes(name));
  note(
    `Over the ${sum.n.toLocaleString("en-US")} flights that have all of these columns.${left.length > 0 ? ` Left out as empty or constant: ${left.join(", ")}.` : ""}`,
  );
  return {
    columns,
    matrix: varying.map((a) =>
      varying.map((b) => (a === b ? 1 : spread(a, b) / Math.sqrt(spread(a, a) * spread(b, b)))),
    ),
  };
}
