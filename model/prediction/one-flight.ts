import { clockMinutes, clockOfMinutes } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { select } from "../../engine/relation.js";
import { FlightlakeError } from "../../runtime/error.js";
import { flights } from "../../schemas/flights.js";
import { DAY } from "../../schemas/moments.js";

export type Flight = Record<string, string | number>;

/** Gives a flight that has no date the lake's last day, and says so. */
export async function withDate(
  engine: Engine,
  known: Relation,
  given: Flight,
): Promise<{ flight: Flight; notes: string[] }> {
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
    `SELECT coalesce(max(flightdate), current_date) AS last FROM ${known}`,
  );
  return { flight: { ...flight, flightdate: last }, notes: [`the date is taken as ${last}`] };
}

/**
 * The one flight of `given`, with what follows from the rest filled in: the route's distance and planned time as the
 * `known` flights have them, and the clocks from each other.
 */
export async function completeFlight(
  engine: Engine,
  known: Relation,
  given: Relation,
): Promise<{ rows: Relation; notes: string[] }> {
  const { sql } = engine;
  const leaves = clockMinutes(sql, "crsdeptime");
  const usual = {
    usual_distance: "CAST(median(distance) AS INT)",
    usual_time: "CAST(median(crselapsedtime) AS INT)",
    usual_gap: `CAST(median((${clockMinutes(sql, "crsarrtime")} - ${leaves} + ${DAY}) % ${DAY}) AS INT)`,
  };
  const route = await engine.hold(select([usual], `FROM ${known} SEMI JOIN ${given} USING (origin, dest)`));
  const flight = given.join(route, "true");

  const takesDistance = "distance IS NULL AND usual_distance IS NOT NULL";
  const takesTime = "crsdeptime IS NOT NULL AND crsarrtime IS NULL AND usual_gap IS NOT NULL";
  const [{ filled }] = await engine.rows<{ filled: boolean }>(
    `SELECT (${takesDistance}) OR (${takesTime}) AS filled FROM ${flight}`,
  );
  const completed = flight.pick(...given.columns, {
    distance: "coalesce(distance, usual_distance)",
    crselapsedtime: "coalesce(crselapsedtime, usual_time)",
    crsarrtime: `coalesce(crsarrtime, ${clockOfMinutes(sql, `${leaves} + usual_gap`)})`,
    deptime: `coalesce(deptime, ${clockOfMinutes(sql, `${leaves} + depdelay`)})`,
  });
  const notes = filled ? ["the route's usual distance and planned time fill in for those not given"] : [];
  return { rows: await engine.hold(completed), notes };
}
