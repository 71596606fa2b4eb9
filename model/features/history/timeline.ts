import type { Engine } from "../../../engine/engine.js";
import { type Relation, unionAll } from "../../../engine/relation.js";
import { findPlaces } from "../../../query/airports/places.js";
import { airportYears } from "../../../query/airports/planned-times.js";
import { USUAL_TAXI_MINUTES } from "../../../schemas/flights.js";
import { DAY, isKnownBy, LEAD_MINUTES, type Moment } from "../../../schemas/moments.js";
import { MONTH, type Window, type WindowGroup } from "../windows/measures.js";
import { windowsFor } from "../windows/window-sql.js";
import { withEvents } from "./events.js";

/** The days of history: a 28-day window, and the 28 days behind its usual times, which end up to 2 days earlier. */
export const HISTORY_DAYS = 60;

/** The most days by which a flight's first moment, `schedule`, comes before the UTC midnight of its date. */
const DAYS_BEFORE_DATE = 2;

/** The first minute that concerns the flights of a date, which is in days since 1970. */
export function firstMinuteOf(day: number): number {
  return (day - DAYS_BEFORE_DATE) * DAY;
}

/** What history features read of a flight's own row. */
export const OWN_COLUMNS = [
  "origin",
  "dest",
  "uniquecarrier",
  "flightnum",
  "tailnum",
  "depdelay",
  "arrdelay",
  "taxiout",
  "airtime",
  "cancelled",
];

const TAKEOFF = "scheduled + depdelay + coalesce(taxiout, 0)";
/** When each moment is, as SQL over a flight's events. */
export const MOMENT_TIMES: Record<Moment, string> = {
  schedule: `(scheduled - ${LEAD_MINUTES.schedule})`,
  boarding: `scheduled - ${LEAD_MINUTES.boarding}`,
  departure: "scheduled + depdelay",
  takeoff: TAKEOFF,
  arrival: TAKEOFF,
};

/** Where a route has no usual trip, its timetable is taken to allow for the usual taxi and this much more. */
export const USUAL_PADDING_MINUTES = 5;

function monthlyMean(value: string, at: string): Window {
  return { minutes: MONTH, events: [{ at, value: `CASE WHEN ${value} BETWEEN 0 AND 1000 THEN ${value} END` }] };
}

/** The window groups behind a flight's usual times, which are read at its `schedule` moment. */
export const USUAL_GROUPS: WindowGroup[] = [
  {
    key: ["origin", "dest"],
    step: DAY,
    features: { trips: monthlyMean("trip", "arrived"), airs: monthlyMean("airtime", "arrived") },
  },
  { key: ["origin"], step: DAY, features: { taxis: monthlyMean("taxiout", "took_off") } },
];

/** The usual times that a flight keeps: the means of `USUAL_GROUPS`, rounded. */
export const USUAL_TIMES = { usual_trip: rounded("trips"), usual_air: rounded("airs"), usual_taxi: rounded("taxis") };

/** The columns of the timeline that depend on the model's moment. */
export function atMoment(moment: Moment, instant = MOMENT_TIMES[moment]): Record<"moment" | "expected", string> {
  return { moment: `CAST(${instant} AS INT)`, expected: expectedDelay(moment) };
}

export interface TimelineRequest {
  /** Flights that are marked `_subject`, `_history` or both. */
  flights: Relation;
  airports: Relation;
  moment: Moment;
  /** SQL over a flight's events and carried columns for the time of its features, in place of its moment's. */
  instant?: string;
  /** Further columns to keep. */
  carried: string[];
  /** The SQL for the `id` of the feature frame's flights (`subjects`), and for that of the others. */
  ids: { subjects: string; others: string };
}

/**
 * Materializes the flights with the time of each event, the time of the model's `moment`, and what was usual a day
 * before each was due to leave. Also gives the airports whose time zone is unknown.
 */
export async function makeTimeline(
  engine: Engine,
  request: TimelineRequest,
): Promise<{ timeline: Relation; unzoned: string[] }> {
  const { flights, airports, moment, instant, carried, ids } = request;
  const { places, unzoned } = await findPlaces(engine, airportYears(flights), airports);
  const kept = [...OWN_COLUMNS, "_history", "_subject", ...carried];
  const events = await engine.materialize(withEvents(engine.sql, flights, await engine.materialize(places), kept));

  const rows = (await withUsualTimes(engine, events)).pick(...events.columns, USUAL_TIMES, atMoment(moment, instant));
  const subjects = rows.where("_subject").with({ id: `CAST(${ids.subjects} AS INT)` });
  const others = rows.where("NOT _subject").with({ id: `CAST(${ids.others} AS INT)` });
  const timeline = await engine.materialize(unionAll([subjects, others]));
  await engine.drop(events);
  return { timeline, unzoned };
}

async function withUsualTimes(engine: Engine, events: Relation): Promise<Relation> {
  let rows = events;
  for (const group of USUAL_GROUPS) {
    const { windows, on } = windowsFor(engine.sql, group, events, events, MOMENT_TIMES.schedule);
    rows = rows.leftJoin(await engine.materialize(windows), on).pick(...rows.columns, ...Object.keys(group.features));
  }
  return rows;
}

function rounded(minutes: string): string {
  return `CAST(floor(${minutes} + 0.5e0) AS INT)`;
}

/** The arrival delay if all that is not known at the moment goes as usual, by the mean `trips` and `taxis`. */
export function expectedDelay(moment: Moment): string {
  const ifKnown = (column: string, at: Moment): string => (isKnownBy(at, moment) ? column : "NULL");
  const atGate = `coalesce(${ifKnown("depdelay", "departure")}, 0)`;
  const taxi = `coalesce(${ifKnown("taxiout", "takeoff")}, taxis, ${USUAL_TAXI_MINUTES})`;
  const tripLessPlan = `coalesce(trips - planned, -${USUAL_TAXI_MINUTES + USUAL_PADDING_MINUTES})`;
  return `${atGate} + ${taxi} + ${tripLessPlan}`;
}
