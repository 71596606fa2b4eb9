import { isDeepStrictEqual } from "node:util";
import { type Dialect, double } from "../../../engine/dialect.js";
import { eachOf, type Relation, select, unionAll } from "../../../engine/relation.js";
import { DAY } from "../../../schemas/moments.js";
import type { Event, Window, WindowGroup } from "./measures.js";

/** SQL for a time after which a flight has no more events. */
export const LAST_EVENT = `greatest(scheduled, departed, took_off, arrived) + ${DAY}`;

/** SQL for a key's hash. Flights of unknown time zone have their origin as `zone_group`, where local times compare. */
export function keyOf(sql: Dialect, columns: string[]): string {
  return `CASE WHEN ${columns.map((column) => `${column} IS NOT NULL`).join(" AND ")} THEN ${sql.hash(["zone_group", ...columns])} END`;
}

/**
 * A window group's features for `askers`, with the condition that joins the two. Each is over the events of `history` in the
 * steps before the asker's time `at`.
 * That an event's step must have ended is what keeps everything at or after the moment out.
 */
export function windowsFor(
  sql: Dialect,
  group: WindowGroup,
  history: Relation,
  askers: Relation,
  at: string,
): { windows: Relation; on: string } {
  const { key, looksUp = key, step } = group;
  const series = distinctSeries(group);
  const asked = { _key: keyOf(sql, looksUp), _step: sql.div(at, step) };

  // Summing events by step first leaves far fewer rows to sort. Each step that is asked for gets a row too.
  const times = [...new Set(series.flat().map((event) => event.at))];
  const happened = times.map((time) =>
    select(
      [{ _key: keyOf(sql, key), _step: sql.div(time, step), asked: "0" }, sumsAt(time, series)],
      `FROM ${history} WHERE _history GROUP BY 1, 2`,
    ),
  );
  const nothing = sumsAt(undefined, series);
  const all = unionAll([...happened, askers.pick(asked, { asked: "1" }, nothing)]);
  const steps = select(
    ["_key", "_step", { asked: "max(asked)" }, eachOf(Object.keys(nothing), (name) => `sum(${name})`)],
    `FROM ${all} WHERE _key IS NOT NULL AND _step IS NOT NULL GROUP BY 1, 2`,
  );

  const names = Object.keys(group.features);
  const values = eachOf(names, (name) => windowValue(group.features[name], series, step));
  const windows = steps
    .pick("_key", "_step", "asked", values)
    .where("asked = 1")
    .pick("_key", "_step", ...names);
  return { windows, on: `_key = ${asked._key} AND _step = ${asked._step}` };
}

/** A window group's distinct series of events. Features that differ only in their window share one. */
export function distinctSeries({ features }: WindowGroup): Event[][] {
  const all = Object.values(features).map(({ events }) => events);
  return all.filter((events, index) => placeAmong(all, events) === index);
}

export function placeAmong(series: Event[][], events: Event[]): number {
  return series.findIndex((other) => isDeepStrictEqual(other, events));
}

/** For each series, the sum and the count of its events that happen at this time. */
function sumsAt(time: string | undefined, series: Event[][]): Record<string, string> {
  const sums: Record<string, string> = {};
  for (const [index, events] of series.entries()) {
    const value = events.find((event) => event.at === time)?.value;
    sums[`sum${index}`] = value ? `coalesce(sum(CAST(${value} AS DOUBLE)), 0)` : "0e0";
    sums[`count${index}`] = value ? `CAST(count(${value}) AS DOUBLE)` : "0e0";
  }
  return sums;
}

function windowValue({ events, minutes, prior = 0 }: Window, series: Event[][], step: number): string {
  const index = placeAmong(series, events);
  const over = `OVER (PARTITION BY _key ORDER BY _step RANGE BETWEEN ${minutes ? minutes / step : "UNBOUNDED"} PRECEDING AND 1 PRECEDING)`;
  const sum = `sum(sum${index}) ${over}`;
  return minutes ? `${sum} / (nullif(sum(count${index}) ${over}, 0) + ${double(prior)})` : `coalesce(${sum}, 0)`;
}
