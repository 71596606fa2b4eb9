import type { LakeFlight } from "../../model/features/history/recent-history.js";
import { runwayTimes } from "../../model/features/history/runway-times.js";
import type { Timed } from "../../model/features/history/timed-flights.js";
import { USUAL_TAXI_MINUTES } from "../../schemas/flights.js";
import { HOUR } from "../../schemas/moments.js";

/** How far a flight has got by its row. Times are minutes of UTC since 1970, and null where they cannot be told. */
export type Progress =
  | { stage: "waiting"; scheduled: number | null }
  | { stage: "under way"; takesOff: number; lands: number }
  | { stage: "ended"; at: number | null };

/** How overdue a flight with no event may be before it is no longer shown as about to leave, or as under way. */
const OVERDUE_MINUTES = 3 * HOUR;

/** A flight that is cancelled ahead of its time is still `waiting`, so that it keeps its place among the departures. */
export function progressOf(flight: LakeFlight, timed: Timed, clock: number): Progress {
  const { scheduled, departed, took_off, arrived } = timed;
  const planned = timed.planned as number | null;
  const calledOff = timed.called_off as number | null;
  const { wheelsOff, wheelsOn } = runwayTimes(flight, { scheduled, planned });
  const takesOff = took_off ?? wheelsOff ?? (departed === null ? null : departed + USUAL_TAXI_MINUTES);
  const airMinutes = Math.max(1, (planned ?? HOUR) - USUAL_TAXI_MINUTES);

  if (calledOff !== null && calledOff > clock) return { stage: "waiting", scheduled };
  const end = arrived ?? calledOff ?? wheelsOn;
  if (end !== null) return { stage: "ended", at: end };
  if (flight.diverted === 1 || flight.arrtime !== null || flight.wheelson !== null || flight.cancelled === 1) {
    // No source says when a flight was diverted. It counts as having just ended until it was due in.
    const start = takesOff ?? scheduled;
    return { stage: "ended", at: start === null ? null : Math.max(start, Math.min(clock, start + airMinutes)) };
  }
  if (takesOff === null) return { stage: "waiting", scheduled };
  return { stage: "under way", takesOff, lands: takesOff + airMinutes };
}

/** Whether an unfinished flight's next event is so late that the feed has probably lost it. */
export function isLongOverdue(due: number, clock: number): boolean {
  return due < clock - OVERDUE_MINUTES;
}
