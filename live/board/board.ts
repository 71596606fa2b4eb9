import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { Timed } from "../../model/features/history/timed-flights.js";
import { inSlices } from "../../runtime/async/concurrency.js";
import { groupBy } from "../../runtime/grouping.js";
import { HOUR } from "../../schemas/moments.js";
import { asBoardFlights, type BoardFlight, type BoardSource } from "./board-flight.js";
import { isLongOverdue, progressOf } from "./progress.js";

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

/** A flight with the number by which it is sorted. */
export interface Placed {
  flight: LakeFlight;
  order: number;
}

export function firstOf(placed: Placed[], count: number): LakeFlight[] {
  const sorted = placed.sort((a, b) => a.order - b.order || (a.flight.uuid < b.flight.uuid ? -1 : 1));
  return sorted.slice(0, count).map(({ flight }) => flight);
}

/** Calls `visit` for each flight in memory that is wanted, and lets other work have its turns meanwhile. */
export function eachFlight(
  { recent }: BoardSource,
  isWanted: (flight: LakeFlight) => boolean,
  visit: (flight: LakeFlight, timed: Timed) => void,
): Promise<void> {
  return inSlices(recent.flights.values(), (flight) => {
    const timed = isWanted(flight) && recent.timeline.timed(flight.uuid);
    if (timed) visit(flight, timed);
  });
}

export function isRecent(time: number | null, clock: number): time is number {
  return time !== null && time <= clock && time > clock - RECENT_MINUTES;
}

export async function readBoard(source: BoardSource, isWanted: (flight: LakeFlight) => boolean): Promise<Board> {
  const survey = new Survey(source.clock);
  await eachFlight(source, isWanted, (flight, timed) => survey.add(flight, timed));

  const lists = await asBoardFlights(source, {
    departing: firstOf(survey.departing, ROWS),
    flying: firstOf(survey.flying, ROWS),
    ended: firstOf(survey.ended, ROWS),
  });
  return { airports: survey.airports(), positions: survey.positions, ...lists };
}

/** A flight's sort key. Overdue flights follow the next hour's, so as not to crowd them out, the least late first. */
function placeInQueue(due: number, clock: number): number {
  return due < clock ? clock + HOUR + (clock - due) : due;
}

class Survey {
  readonly departing: Placed[] = [];
  readonly flying: Placed[] = [];
  readonly ended: Placed[] = [];
  readonly positions: Board["positions"] = [];
  private readonly delays: { code: string; delay: number }[] = [];

  constructor(private readonly clock: number) {}

  add(flight: LakeFlight, timed: Timed): void {
    const { clock } = this;
    const { origin, dest } = timed;
    if (isRecent(timed.departed, clock)) this.delays.push({ code: origin, delay: Number(flight.depdelay) });
    if (isRecent(timed.arrived, clock)) this.delays.push({ code: dest, delay: Number(flight.arrdelay) });

    const progress = progressOf(flight, timed, clock);
    if (progress.stage === "ended") {
      if (isRecent(progress.at, clock)) this.ended.push({ flight, order: -progress.at });
    } else if (progress.stage === "under way") {
      const { takesOff, lands } = progress;
      if (isLongOverdue(lands, clock)) return;
      this.flying.push({ flight, order: lands });
      const flown = Math.max(0, Math.min(1, (clock - takesOff) / (lands - takesOff)));
      this.positions.push({ origin, dest, progress: Math.round(1000 * flown) / 1000 });
    } else if (progress.scheduled !== null && !isLongOverdue(progress.scheduled, clock)) {
      this.departing.push({ flight, order: placeInQueue(progress.scheduled, clock) });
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
