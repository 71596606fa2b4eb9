import { clockMinutes } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { FlightlakeError } from "../../runtime/error.js";
import { flights } from "../../schemas/flights.js";

export type Flight = Record<string, string | number>;

/** Gives a flight that has no date the lake's last day, and says so. */
export async function withDate(engine: Engine, given: Flight): Promise<{ flight: Flight; notes: string[] }> {
  const flight = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== "" && value !== undefined));
  const unknown = Object.keys(flight).find((name) => !Object.hasOwn(flights.columns, name));
  if (unknown)
    throw new FlightlakeError(
      "usage",
      `flights has no column "${unknown}".`,
      `Its columns are ${Object.keys(flights.columns).join(", ")}.`,
    );
  if (!flight.origin || !flight.dest)
    throw new FlightlakeError("usage", "a flight needs an origin and a destination.", "Give --origin and --dest.");
  if (flight.flightdate || (flight.year && flight.month && flight.dayofmonth)) return { flight, notes: [] };
  const [{ last }] = await engine.rows<{ last: string }>(
    "SELECT coalesce(max(flightdate), current_date) AS last FROM flights",
  );
  return { flight: { ...flight, flightdate: last }, notes: [`the date is taken as ${last}`] };
}

/**
 * Defines `given` as the one flight of `relation`, with what follows from the rest filled in: the route's distance
 * and planned time as the lake knows them, and the clocks from each other.
 */
export async function completeFlight(engine: Engine, relation: string): Promise<string[]> {
  const { sql } = engine;
  const minutes = (clock: string): string => clockMinutes(sql, clock);
  const clock = (total: string): string =>
    `${sql.div(`((${total}) % 1440 + 1440) % 1440`, 60)} * 100 + ((${total}) % 60 + 60) % 60`;
  await engine.table(
    "route",
    `SELECT CAST(median(f.distance) AS INT) AS usual_distance, CAST(median(f.crselapsedtime) AS INT) AS usual_time,
       CAST(median((${minutes("f.crsarrtime")} - ${minutes("f.crsdeptime")} + 1440) % 1440) AS INT) AS usual_gap
     FROM flights f SEMI JOIN ${relation} g ON g.origin = f.origin AND g.dest = f.dest`,
  );
  const [{ filled }] = await engine.rows<{ filled: boolean }>(
    `SELECT (distance IS NULL AND usual_distance IS NOT NULL) OR (crsdeptime IS NOT NULL AND crsarrtime IS NULL AND usual_gap IS NOT NULL) AS filled FROM ${relation}, route`,
  );
  await engine.table(
    "given",
    `SELECT g.* REPLACE (
       coalesce(distance, usual_distance) AS distance, coalesce(crselapsedtime, usual_time) AS crselapsedtime,
       coalesce(crsarrtime, ${clock(`${minutes("crsdeptime")} + usual_gap`)}) AS crsarrtime,
       coalesce(deptime, ${clock(`${minutes("crsdeptime")} + depdelay`)}) AS deptime)
     FROM ${relation} g, route`,
  );
  return filled ? ["the route's usual distance and planned time fill in for those not given"] : [];
}
