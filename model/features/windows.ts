import { type Dialect, double } from "../../engine/dialect.js";
import type { Event, Family, WindowFeature } from "./history.js";

/** Flights whose time zone is unknown have a `realm` of their own origin, where local times can be compared. */
export function keyOf(sql: Dialect, columns: string[]): string {
  return `CASE WHEN ${columns.map((column) => `${column} IS NOT NULL`).join(" AND ")} THEN ${sql.hash(["realm", ...columns])} END`;
}

/**
 * A query that gives, for each key `_k` and step `_b` that the rows of `askers` ask for at their time `at`, the
 * features over the events of `history` in the steps before `_b`. That an event's step must have ended is what keeps
 * everything at or after the moment out. Summing events by step first leaves far fewer rows to sort.
 */
export function windowQuery(
  sql: Dialect,
  { key, looksUp = key, step }: Family,
  features: [string, WindowFeature][],
  history: string,
  askers: string,
  at: string,
): string {
  const series = [...new Set(features.map(([, { events }]) => JSON.stringify(events)))].map((it): Event[] =>
    JSON.parse(it),
  );
  const stream = (time: string): string => {
    const sums = series.flatMap((events, index) => {
      const value = events.find((event) => event.at === time)?.value;
      return [
        `${value ? `coalesce(sum(CAST(${value} AS DOUBLE)), 0)` : "0e0"} AS s${index}`,
        `${value ? `CAST(count(${value}) AS DOUBLE)` : "0e0"} AS n${index}`,
      ];
    });
    return `SELECT ${keyOf(sql, key)} AS _k, ${sql.div(time, step)} AS _b, 0 AS asked, ${sums} FROM ${history} WHERE _history GROUP BY 1, 2`;
  };
  const zeros = series.flatMap(() => ["0e0", "0e0"]);
  const streams = [
    ...[...new Set(series.flat().map((event) => event.at))].map(stream),
    `SELECT ${keyOf(sql, looksUp)}, ${sql.div(at, step)}, 1, ${zeros} FROM ${askers}`,
  ];
  const totals = series.flatMap((_, index) => [`sum(s${index}) AS s${index}`, `sum(n${index}) AS n${index}`]);
  const values = features.map(([name, { events, minutes, prior = 0 }]) => {
    const index = series.findIndex((it) => JSON.stringify(it) === JSON.stringify(events));
    const over = `OVER (PARTITION BY _k ORDER BY _b RANGE BETWEEN ${minutes ? minutes / step : "UNBOUNDED"} PRECEDING AND 1 PRECEDING)`;
    const sum = `sum(s${index}) ${over}`;
    const count = `sum(n${index}) ${over}`;
    return `${minutes ? `${sum} / (nullif(${count}, 0) + ${double(prior)})` : `coalesce(${sum}, 0)`} AS ${name}`;
  });
  return `SELECT * FROM (
    SELECT _k, _b, asked, ${values} FROM (
      SELECT _k, _b, max(asked) AS asked, ${totals} FROM (${streams.join(" UNION ALL ")}) e
      WHERE _k IS NOT NULL AND _b IS NOT NULL GROUP BY 1, 2) s) w
    WHERE asked = 1`;
}

/** The condition that joins askers to the result of `windowQuery`, known as `alias`. */
export function windowJoin(sql: Dialect, { key, looksUp = key, step }: Family, alias: string, at: string): string {
  return `${alias}._k = ${keyOf(sql, looksUp)} AND ${alias}._b = ${sql.div(at, step)}`;
}
