import { withLocalEngine } from "../engine/open.js";
import { type Literal, literalRows } from "../engine/relation.js";
import type { Lake } from "../lake/lake.js";
import type { LakeFlight } from "../model/features/history/recent-history.js";
import { runwayTimes } from "../model/features/history/runway-times.js";
import type { Timed } from "../model/features/history/timed-flights.js";
import { inSlices } from "../runtime/async/concurrency.js";
import { groupBy } from "../runtime/grouping.js";
import { USUAL_TAXI_MINUTES } from "../schemas/flights.js";
import { dateOfDay, HOUR } from "../schemas/moments.js";
import { filesOn } from "./days.js";
import type { RecentLake } from "./memory/recent-lake.js";

export interface StoredPrediction {
  model: string;
  version: number;
  moment: string;
  prediction: number;
  low: number | null;
  high: number | null;
  note: string | null;
}

export interface BoardFlight {
  uuid: string;
  flightdate: string;
  uniquecarrier: string | null;
  flightnum: number | null;
  origin: string;
  dest: string;
  crsdeptime: number | null;
  depdelay: number | null;
  arrdelay: number | null;
  cancelled: number | null;
  wheelsoff: number | null;
  wheelson: number | null;
  /** The flight's predictions, in the order in which they were made. */
  predictions: StoredPrediction[];
}

/** What is going on at the feed's clock. */
export interface Board {
  /** The mean delay of the flights that left or reached each airport in the last two hours. */
  airports: { code: string; flights: number; delay: number }[];
  /** All flights in the air, each with the share of its way that it should have flown. */
  positions: { origin: string; dest: string; progress: number }[];
  /** Short lists of flights: the next to leave, the next to arrive, and the last to have ended. */
  departing: BoardFlight[];
  flying: BoardFlight[];
  ended: BoardFlight[];
}

const ROWS = 25;
const RECENT_MINUTES = 2 * HOUR;

/** How overdue a flight with no event may be before it is no longer shown as about to leave, or as in the air. */
const OVERDUE_MINUTES = 3 * HOUR;

/** A flight with the time by which it is sorted. */
interface Placed {
  flight: LakeFlight;
  time: number;
}

export async function readBoard(
  lake: Lake,
  recent: RecentLake,
  clock: number,
  isWanted: (flight: LakeFlight) => boolean,
): Promise<Board> {
  const survey = new Survey(clock);
  await inSlices(recent.flights.values(), (flight) => {
    const timed = isWanted(flight) && recent.timeline.timed(flight.uuid);
    if (timed) survey.add(flight, timed);
  });

  const first = (all: Placed[], direction: 1 | -1): LakeFlight[] =>
    all
      .sort((a, b) => direction * (a.time - b.time) || (a.flight.uuid < b.flight.uuid ? -1 : 1))
      .slice(0, ROWS)
      .map(({ flight }) => flight);
  const departing = first(survey.departing, 1);
  const flying = first(survey.flying, 1);
  const ended = first(survey.ended, -1);
  const shown = new Map((await withPredictions(lake, [...departing, ...flying, ...ended])).map((it) => [it.uuid, it]));
  const show = (flights: LakeFlight[]): BoardFlight[] => flights.flatMap(({ uuid }) => shown.get(uuid) ?? []);
  return {
    airports: survey.airports(),
    positions: survey.positions,
    departing: show(departing),
    flying: show(flying),
    ended: show(ended),
  };
}

/** A flight's sort key. Overdue flights follow the next hour's, so as not to crowd them out, the least late first. */
function placeInQueue(scheduled: number, clock: number): number {
  return scheduled < clock ? clock + HOUR + (clock - scheduled) : scheduled;
}

class Survey {
  readonly departing: Placed[] = [];
  readonly flying: Placed[] = [];
  readonly ended: Placed[] = [];
  readonly positions: Board["positions"] = [];
  private readonly delays: { code: string; delay: number }[] = [];

  constructor(private readonly clock: number) {}

  add(flight: LakeFlight, { origin, dest, scheduled, planned, departed, took_off, arrived, called_off }: Timed): void {
    const { clock } = this;
    const isRecent = (time: number | null): time is number =>
      time !== null && time <= clock && time > clock - RECENT_MINUTES;
    if (isRecent(departed)) this.delays.push({ code: origin, delay: Number(flight.depdelay) });
    if (isRecent(arrived)) this.delays.push({ code: dest, delay: Number(flight.arrdelay) });

    const { wheelsOff, wheelsOn } = runwayTimes(flight, { scheduled, planned: planned as number | null });
    const end = arrived ?? (called_off as number | null) ?? wheelsOn;
    const start = took_off ?? wheelsOff ?? (departed === null ? null : departed + USUAL_TAXI_MINUTES);
    if (end !== null || flight.arrtime !== null || flight.wheelson !== null || flight.diverted === 1) {
      if (isRecent(end)) this.ended.push({ flight, time: end });
    } else if (start !== null) {
      const minutes = Math.max(1, Number(planned ?? HOUR) - USUAL_TAXI_MINUTES);
      if (start + minutes < clock - OVERDUE_MINUTES) return;
      this.flying.push({ flight, time: start + minutes });
      const progress = (clock - start) / minutes;
      this.positions.push({ origin, dest, progress: Math.round(1000 * Math.max(0, Math.min(1, progress))) / 1000 });
    } else if (scheduled !== null && scheduled > clock - OVERDUE_MINUTES) {
      this.departing.push({ flight, time: placeInQueue(scheduled, clock) });
    }
  }

  airports(): Board["airports"] {
    return groupBy(this.delays, ({ code }) => code).map((own) => ({
      code: own[0].code,
      flights: own.length,
      delay: own.reduce((sum, { delay }) => sum + delay, 0) / own.length,
    }));
  }
}

const KEY_TYPES = { _day: "int", _carrier: "text", _number: "int", _origin: "text", _dest: "text" } as const;

export async function withPredictions(lake: Lake, flights: LakeFlight[]): Promise<BoardFlight[]> {
  const days = flights.map(({ flightdate }) => flightdate);
  const { files } = await lake.table("predictions").read();
  const near = flights.length > 0 ? filesOn(files, { first: Math.min(...days), last: Math.max(...days) }) : [];

  const found = await withLocalEngine(lake, "bounded", async (engine) => {
    const rows = flights.map((it, place) => [it.flightdate, it.uniquecarrier, it.flightnum, it.origin, it.dest, place]);
    const wanted = literalRows(engine.sql, { ...KEY_TYPES, place: "int" }, rows as Literal[][]);
    const isSame = `${engine.sql.epochDay("flightdate")} = _day AND uniquecarrier = _carrier AND flightnum = _number AND origin = _origin AND dest = _dest`;
    const own = (await engine.tables.read("predictions", near)).join(wanted, isSame);
    const columns = ["place", "model", "version", "moment", "prediction", "low", "high", "note"];
    return engine.rows<StoredPrediction & { place: number }>(
      `SELECT ${columns} FROM ${own} ORDER BY moment_time, model`,
    );
  });

  return flights.map((flight, at) => {
    const { uuid, uniquecarrier, flightnum, origin, dest, crsdeptime, depdelay, arrdelay, cancelled } = flight;
    const predictions = found.filter(({ place }) => place === at).map(({ place: _, ...prediction }) => prediction);
    const flightdate = dateOfDay(flight.flightdate);
    return {
      uuid,
      flightdate,
      uniquecarrier,
      flightnum,
      origin,
      dest,
      crsdeptime,
      depdelay,
      arrdelay,
      cancelled,
      wheelsoff: flight.wheelsoff,
      wheelson: flight.wheelson,
      predictions,
    } as BoardFlight;
  });
}
