import type { LocalEngine } from "../../../engine/engine.js";
import { type Relation, select } from "../../../engine/relation.js";
import { readAllRows } from "../../../engine/row-functions/read-rows.js";
import { findPlaces } from "../../../query/airports/places.js";
import { airportYears } from "../../../query/airports/planned-times.js";
import { flights } from "../../../schemas/flights.js";
import { DAY, dateOfDay, HOUR, MINUTE_MS } from "../../../schemas/moments.js";
import { HAS_ARRIVED, HAS_LEFT, HAS_OUTCOME } from "../../../schemas/outcome.js";
import { withEvents } from "../../features/history/events.js";
import type { Timed } from "../../features/history/timed-flights.js";
import { holds } from "../../training/splits.js";
import { FeedLog, LOOK_BACK } from "../feed-log.js";
import type { Asked } from "../flight-forecast.js";
import { flightTimesOf, lastEventOf } from "../flight-times.js";
import { situationOf } from "../situation.js";

/** The columns that a flight's times and its forecast are made from. */
const COLUMNS = [
  ...["uuid", ...flights.key, "tailnum", "crsdeptime", "crsarrtime", "depdelay", "arrdelay", "arrtime", "taxiin"],
  ...["wheelsoff", "wheelson", "cancelled", "diverted", "estdepdelay", "estarrdelay"],
];

const TIMES = ["scheduled", "planned", "departed", "took_off", "arrived", "zone_group"];

/** The lake's flights, under the name by which a user's condition knows them, and the airports. */
export interface Source {
  engine: LocalEngine;
  flights: Relation;
  airports: Relation;
}

export interface AskedFlights {
  asked: Asked[];
  /** How many unfinished flights of the minute's date have no times in UTC, and so no forecast. */
  untimed: number;
}

/** The flights that were unfinished at the minute `asOf`, were due to leave by `until`, and meet a condition. */
export async function askedFlights(source: Source, asOf: number, until: number, where = "true"): Promise<AskedFlights> {
  // The feed's state takes a day's events, whose flights can have been due a day before, or an hour after.
  const rows = await timedRows(source, { from: asOf - LOOK_BACK - DAY, until: Math.max(until, asOf + HOUR) }, where);
  const lives = rows.map((row) => flightTimesOf(row, row));

  const log = new FeedLog();
  let lastNews = -Infinity;
  for (const life of lives.filter((it) => it !== undefined)) {
    log.add(life, 1);
    lastNews = Math.max(lastNews, lastEventOf(life));
  }
  const feed = log.stateAt(asOf);

  const found: AskedFlights = { asked: [], untimed: 0 };
  for (const [at, flight] of rows.entries()) {
    const life = lives[at];
    if (!flight._chosen) continue;
    if (!life) {
      if (!flight._has_outcome && flight.flightdate === Math.floor(asOf / DAY)) found.untimed++;
      continue;
    }
    // A cancellation counts from the scheduled departure. But where the lake's news ends before that, it is known already.
    const isKnownToEnd = life.ended !== null && life.ended > lastNews;
    const situation = isKnownToEnd || life.scheduled > until ? undefined : situationOf(flight, life, feed, asOf);
    if (situation) found.asked.push({ flight, life, asOf, situation });
  }
  return found;
}

/** The minute of the lake's last departure, takeoff, landing or arrival that is not in the future, if it has any. */
export async function lastNewsOf(source: Source): Promise<number | undefined> {
  const now = Math.floor(Date.now() / MINUTE_MS);
  const hasNews = `(${HAS_LEFT} OR ${HAS_ARRIVED}) AND flightdate <= DATE '${dateOfDay(Math.floor(now / DAY) + 1)}'`;
  const [{ day }] = await source.engine.rows<{ day: number | null }>(
    `SELECT ${source.engine.sql.epochDay("max(flightdate)")} AS day FROM ${source.flights.where(hasNews)}`,
  );
  if (day === null) return undefined;

  const rows = await timedRows(source, { from: (day - 1) * DAY, until: (day + 2) * DAY }, "true");
  const events = rows.flatMap((row) => flightTimesOf(row, row) ?? []).map(lastEventOf);
  const last = events.reduce((latest, minute) => (minute <= now ? Math.max(latest, minute) : latest), -Infinity);
  return last > -Infinity ? last : undefined;
}

/** The flights that were due to leave between two minutes, and those of their dates with no such time. */
async function timedRows(
  { engine, flights: all, airports }: Source,
  { from, until }: { from: number; until: number },
  where: string,
): Promise<Timed[]> {
  const [first, last] = [Math.floor(from / DAY) - 1, Math.floor(until / DAY) + 1].map(dateOfDay);
  const marks = { _chosen: holds(where), _has_outcome: HAS_OUTCOME };
  const rows = await engine.materialize(
    select(
      ["uuid", ...Object.keys(flights.columns), marks],
      `FROM ${all} flights WHERE flightdate BETWEEN DATE '${first}' AND DATE '${last}'`,
    ),
  );
  const { places } = await findPlaces(engine, airportYears(rows), airports);
  const kept = [...COLUMNS, ...Object.keys(marks)];
  const timed = withEvents(engine.sql, rows, await engine.materialize(places), kept).pick(...kept, ...TIMES);
  const found = await readAllRows<Timed>(engine, timed.where(`coalesce(scheduled BETWEEN ${from} AND ${until}, true)`));
  await engine.drop(rows);
  return found;
}
