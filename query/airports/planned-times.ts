import type { Dialect } from "../../engine/dialect.js";
import { clockMinutes } from "../../engine/dialect.js";
import { type Relation, select, unionAll } from "../../engine/relation.js";
import { DAY, HOUR } from "../../schemas/moments.js";
import { offsetAtLocal } from "./places.js";

// When flights were due to leave and to arrive, in minutes of UTC since 1970.

const DURATIONS = ["depdelay", "arrdelay", "taxiout", "crselapsedtime", "airtime"];

/** The condition that a flight's times fit 32 bits. One outside these years, or with an absurd delay, has no times. */
const IS_TIMED = ["year BETWEEN 1971 AND 2999", ...DURATIONS.map((it) => `coalesce(abs(${it}), 0) < 100000`)].join(
  " AND ",
);

/** An arrival clock that is further than this before the departure's is on the next day. A nearer one is further west. */
const WESTWARD_MINUTES = 5 * HOUR;

/** Each `code` and `place_year` that the flights need a place for. */
export function airportYears(flights: Relation): Relation {
  const routes = select(["origin", "dest", "year"], `FROM ${flights} WHERE ${IS_TIMED} GROUP BY 1, 2, 3`);
  return unionAll(["origin", "dest"].map((code) => routes.pick({ code, place_year: "year" })));
}

/** Flights with their origin's place under `o_`, and their destination's under `d_`. */
export function withPlaces(flights: Relation, places: Relation): Relation {
  return flights
    .leftJoin(places.prefixed("o_"), "o_code = origin AND o_place_year = year")
    .leftJoin(places.prefixed("d_"), "d_code = dest AND d_place_year = year");
}

/** Adds the `scheduled` departure and the minutes `planned` from gate to gate, to flights `withPlaces`. */
export function withPlannedTimes(sql: Dialect, placed: Relation): Relation {
  const minutes = (clock: string): string =>
    `CASE WHEN ${clock} BETWEEN 0 AND 2999 THEN ${clockMinutes(sql, clock)} END`;
  const clocks = placed.with({
    midnight: `CASE WHEN ${IS_TIMED} THEN CAST(${sql.epochDay("flightdate")} AS BIGINT) * ${DAY} END`,
    leaves_clock: minutes("crsdeptime"),
    lands_clock: minutes("crsarrtime"),
  });
  const local = clocks.with({
    leaves: "midnight + leaves_clock",
    lands: `midnight + lands_clock + CASE WHEN lands_clock < leaves_clock - ${WESTWARD_MINUTES} THEN ${DAY} ELSE 0 END`,
  });
  const zoned = local.with({
    leaves_offset: offsetAtLocal("leaves", "o_"),
    lands_offset: offsetAtLocal("lands", "d_"),
  });
  const byClocks = `((lands - leaves - coalesce(lands_offset - leaves_offset, 0)) % ${DAY} + ${DAY}) % ${DAY}`;
  return zoned.with({
    scheduled: "leaves - coalesce(leaves_offset, 0)",
    planned: `coalesce(crselapsedtime, ${byClocks})`,
  });
}
