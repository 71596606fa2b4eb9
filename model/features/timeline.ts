import { clockMinutes, type Dialect } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { findPlaces, offsetAtLocal, PLACE_COLUMNS } from "../../query/places.js";
import { USUAL_TAXI_MINUTES } from "../../schemas/flights.js";
import type { Moment } from "../../schemas/moments.js";
import { DAY, HOUR, isKnownBy } from "../../schemas/moments.js";
import { type Family, MONTH } from "./history.js";
import { windowJoin, windowQuery } from "./windows.js";

/** A window of 28 days holds flights whose own usual times come from the 28 before, which ended up to 2 days earlier. */
export const HISTORY_DAYS = 60;

/** Times are minutes since 1970 in 32 bits. A flight outside these years, or with a delay beyond all reason, has none. */
const TIMED = `year BETWEEN 1971 AND 2999 AND ${["depdelay", "arrdelay", "taxiout", "crselapsedtime", "airtime"].map((it) => `coalesce(abs(${it}), 0) < 100000`).join(" AND ")}`;

/**
 * Defines `timeline`: the rows of `candidates`, with their `carried` columns, the time of each event in minutes of
 * UTC, the time of the model's moment, and what was usual before then. Gives the airports whose zone is unknown.
 */
export async function defineTimeline(
  engine: Engine,
  moment: Moment,
  carried: string[],
  subjectId: string,
  otherId: string,
): Promise<string[]> {
  const { sql } = engine;
  const routes = `SELECT DISTINCT origin, dest, year FROM candidates WHERE ${TIMED}`;
  const airportYears = `WITH routes AS (${routes}) SELECT origin AS code, year FROM routes UNION SELECT dest, year FROM routes`;
  const { query: places, unzoned } = await findPlaces(engine, airportYears, "airports");
  await engine.table("places", places);
  const own = ["origin", "dest", "uniquecarrier", "flightnum", "tailnum", "depdelay", "arrdelay", "taxiout", "airtime"];
  const kept = [...new Set([...own, "_history", "_subject", ...carried])].join(", ");
  await engine.table("events", eventQuery(sql, kept));

  const usual = (key: string[], values: Record<string, [at: string, value: string]>): Family => ({
    key,
    step: DAY,
    features: Object.fromEntries(
      Object.entries(values).map(([name, [at, value]]) => [
        name,
        { doc: "", knownAt: "schedule", minutes: MONTH, events: [{ at, value }] },
      ]),
    ),
  });
  const sane = (value: string): string => `CASE WHEN ${value} BETWEEN 0 AND 1000 THEN ${value} END`;
  const families = {
    by_route: usual(["origin", "dest"], { trips: ["arrived", sane("trip")], airs: ["arrived", sane("airtime")] }),
    by_origin: usual(["origin"], { taxis: ["took_off", sane("taxiout")] }),
  };
  const dayAhead = `(scheduled - ${DAY})`;
  for (const [name, family] of Object.entries(families)) {
    await engine.table(name, windowQuery(sql, family, Object.entries(family.features), "events", "events", dayAhead));
  }
  const times: Record<Moment, string> = {
    schedule: dayAhead,
    boarding: `scheduled - ${HOUR}`,
    departure: "scheduled + depdelay",
    takeoff: "scheduled + depdelay + coalesce(taxiout, 0)",
    arrival: "scheduled + depdelay + coalesce(taxiout, 0)",
  };
  const known = (at: Moment, column: string): string => (isKnownBy(at, moment) ? column : "NULL");
  const rest = `coalesce(trips - planned, -${USUAL_TAXI_MINUTES + 5})`;
  const joins = Object.entries(families).map(
    ([name, family]) => `LEFT JOIN ${name} ON ${windowJoin(sql, family, name, dayAhead)}`,
  );
  const rows = (
    id: string,
    where: string,
  ): string => `SELECT events.*, CAST(${id} AS INT) AS id, CAST(${times[moment]} AS INT) AS moment,
       CAST(floor(trips + 0.5e0) AS INT) AS usual_trip, CAST(floor(airs + 0.5e0) AS INT) AS usual_air,
       CAST(floor(taxis + 0.5e0) AS INT) AS usual_taxi,
       coalesce(${known("departure", "depdelay")}, 0) + coalesce(${known("takeoff", "taxiout")}, taxis, ${USUAL_TAXI_MINUTES}) + ${rest} AS expected
     FROM events ${joins.join(" ")} WHERE ${where}`;
  await engine.table("timeline", `${rows(subjectId, "_subject")} UNION ALL ${rows(otherId, "NOT _subject")}`);
  await engine.drop("events");
  return unzoned;
}

function eventQuery(sql: Dialect, kept: string): string {
  const offset = (end: string, local: string): string => offsetAtLocal(local, `${end}_`);
  const place = (end: string, code: string): string =>
    `LEFT JOIN (SELECT ${PLACE_COLUMNS.map((it) => `${it} AS ${end}_${it}`)} FROM places) ${end}
     ON ${end}_code = ${code} AND ${end}_year = year`;
  const [leaves, lands] = ["crsdeptime", "crsarrtime"].map(
    (clock) => `CASE WHEN ${clock} BETWEEN 0 AND 2999 THEN ${clockMinutes(sql, clock)} END`,
  );
  const midnight = `CASE WHEN ${TIMED} THEN CAST(${sql.epochDay("flightdate")} AS BIGINT) * ${DAY} END`;
  // There is no arrival date. A clock far earlier than the departure's is on the next day; a little earlier, further west.
  const local = `SELECT *, ${midnight} + ${leaves} AS leaves,
      ${midnight} + ${lands} + CASE WHEN ${lands} < ${leaves} - 300 THEN ${DAY} ELSE 0 END AS lands,
      (d_lon - o_lon) * cos(radians((o_lat + d_lat) / 2)) AS dx, d_lat - o_lat AS dy
    FROM candidates ${place("o", "origin")} ${place("d", "dest")}`;
  const zoned = `SELECT *, leaves - coalesce(${offset("o", "leaves")}, 0) AS scheduled,
      coalesce(crselapsedtime, ((lands - leaves - coalesce(${offset("d", "lands")} - ${offset("o", "leaves")}, 0)) % ${DAY} + ${DAY}) % ${DAY}) AS planned
    FROM (${local}) t`;
  // No event is put before boarding or before the one that leads to it, so that odd data cannot show a flight its own future.
  const departed = `scheduled + CASE WHEN depdelay < -${HOUR} THEN -${HOUR} ELSE depdelay END`;
  const timed = `SELECT *, leaves - scheduled AS utc_offset, ${departed} AS departed, ${departed} + CASE WHEN taxiout < 0 THEN 0 ELSE taxiout END AS took_off,
      scheduled + planned + arrdelay AS at_gate FROM (${zoned}) t`;
  const int = (value: string, name: string): string => `CAST(${value} AS INT) AS ${name}`;
  return `SELECT ${kept}, CASE WHEN o_first_offset IS NULL THEN origin ELSE '' END AS realm, ${[
    ...["scheduled", "planned", "departed", "took_off", "utc_offset"].map((name) => int(name, name)),
    int(`CASE WHEN at_gate IS NOT NULL THEN greatest(at_gate, took_off, departed, scheduled - ${HOUR}) END`, "arrived"),
    int(
      `CASE WHEN scheduled IS NOT NULL THEN planned + arrdelay - depdelay - coalesce(taxiout, ${USUAL_TAXI_MINUTES}) END`,
      "trip",
    ),
    int(`${sql.div(leaves, HOUR)} % 24`, "leaving_hour"),
    int(`${sql.div(lands, 30)} % 48`, "arriving_slot"),
    int("floor(atan2(dy, dx) / pi() * 4 + 8.5e0) % 8", "sector"),
    int("floor((o_lat + d_lat) / 12) * 100 + floor((o_lon + d_lon) / 20)", "cell"),
    "floor(100 * cos(atan2(dy, dx))) / 100e0 AS east",
  ]} FROM (${timed}) t`;
}
