import { DAY } from "../../schemas/moments.js";
import { type FlightTimes, hasLeft } from "./flight-times.js";

/** What a feed was telling at some minute. */
export interface FeedState {
  /** The minute up to which it has told what happened. It is earlier while the feed is silent, and −Infinity after a day of that. */
  toldUntil: number;
  /** Whether it says when flights leave their gates, and when they take off. */
  hasGateTimes: boolean;
  hasTakeoffs: boolean;
}

/** How far back a feed's state is looked for, in minutes. */
export const LOOK_BACK = DAY;

/** How many flights must have come due, with no event of any flight, for a lull to count as silence. */
const SILENT_FLIGHTS = 5;

/** The shortest silence, in minutes. A hub's flights come due in banks, so five can do so in a minute with no event. */
const SILENT_MINUTES = 3;

/** How many of the latest takeoffs, and of the latest arrivals, show which times a feed has. */
const WITNESSES = 50;

const COUNTS = ["events", "due", "takeoffs", "takeoffsWithoutGate", "arrivals", "arrivalsWithoutTakeoff"] as const;
type Counts = Record<(typeof COUNTS)[number], number>;

/** Counts flights' events by minute. The state at a minute depends on no later one. */
export class FeedLog {
  private readonly byMinute = new Map<number, Counts>();

  /** Adds a flight, or with a `count` of −1 removes it. */
  add(times: FlightTimes, count: 1 | -1): void {
    const { scheduled, departed, tookOff, landed, arrived, ended } = times;
    const note = (minute: number | null, kind: keyof Counts): void => {
      if (minute !== null) this.countsAt(minute)[kind] += count;
    };
    for (const minute of [departed, tookOff, landed, arrived]) note(minute, "events");
    const wasCalledOff = ended !== null && !hasLeft(times);
    if (!wasCalledOff) note(scheduled, "due");
    note(tookOff, "takeoffs");
    if (departed === null) note(tookOff, "takeoffsWithoutGate");
    note(arrived, "arrivals");
    if (tookOff === null) note(arrived, "arrivalsWithoutTakeoff");
  }

  stateAt(minute: number): FeedState {
    return {
      toldUntil: this.toldUntil(minute),
      hasGateTimes: !this.mostLack(minute, "takeoffs", "takeoffsWithoutGate"),
      hasTakeoffs: !this.mostLack(minute, "arrivals", "arrivalsWithoutTakeoff"),
    };
  }

  /** Drops what only the minutes before this one need. */
  forget(minute: number): void {
    for (const old of this.byMinute.keys()) if (old < minute - LOOK_BACK) this.byMinute.delete(old);
  }

  private toldUntil(minute: number): number {
    let due = 0;
    for (let earlier = minute; earlier > minute - LOOK_BACK; earlier--) {
      const counts = this.byMinute.get(earlier);
      if (counts?.events) return due >= SILENT_FLIGHTS && minute - earlier >= SILENT_MINUTES ? earlier : minute;
      due += counts?.due ?? 0;
    }
    return -Infinity;
  }

  private mostLack(minute: number, kind: keyof Counts, lackingKind: keyof Counts): boolean {
    let all = 0;
    let lacking = 0;
    for (let earlier = minute; earlier > minute - LOOK_BACK && all < WITNESSES; earlier--) {
      all += this.byMinute.get(earlier)?.[kind] ?? 0;
      lacking += this.byMinute.get(earlier)?.[lackingKind] ?? 0;
    }
    return lacking > all / 2;
  }

  private countsAt(minute: number): Counts {
    const counts = this.byMinute.get(minute) ?? (Object.fromEntries(COUNTS.map((kind) => [kind, 0])) as Counts);
    this.byMinute.set(minute, counts);
    return counts;
  }
}
