import { DAY, HOUR, LEAD_MINUTES } from "../../schemas/moments.js";
import type { FeedState } from "./feed-log.js";
import { type FlightTimes, hasLeft, lastEventOf, toldBy } from "./flight-times.js";
import type { Gap } from "./gaps.js";
import type { Situation } from "./outlook.js";

/** How far ahead flights are forecast, unless something else is asked. */
export const AHEAD_MINUTES = 6 * HOUR;

/** For how many minutes a flight whose news has stopped is still forecast. Under way, its planned time is added. */
const PATIENCE = { atGate: DAY, taxiing: 8 * HOUR, airborne: 3 * HOUR, landed: 3 * HOUR, landedWithoutGateTimes: 20 };

/**
 * How a flight stood at the end of the minute `asOf`. Undefined if it was not yet announced, was over, or had been given up.
 * Silence is no delay, so while the feed is silent, the flight is taken as it stood at the feed's last news.
 */
export function situationOf(
  { origin, dest }: { origin: string; dest: string },
  life: FlightTimes,
  feed: FeedState,
  asOf: number,
): Situation | undefined {
  const times = toldBy(life, asOf);
  const announced = times.scheduled - LEAD_MINUTES.schedule;
  if (asOf < announced || times.ended !== null || asOf > givenUpAt(times)) return undefined;

  const gaps: Gap[] = [];
  if (feed.toldUntil === -Infinity) gaps.push("news");
  if (hasLeft(times) ? times.departed === null : !feed.hasGateTimes) gaps.push("gate");
  if (times.tookOff === null && !feed.hasTakeoffs) gaps.push("takeoff");
  return { origin, dest, now: Math.max(feed.toldUntil, lastEventOf(times), announced), times, gaps };
}

/** The last minute at which a flight is forecast, if no more is heard of it. */
export function givenUpAt({ scheduled, planned, departed, tookOff, landed }: FlightTimes): number {
  if (landed !== null) return landed + (departed === null ? PATIENCE.landedWithoutGateTimes : PATIENCE.landed);
  if (tookOff !== null) return tookOff + planned + PATIENCE.airborne;
  return departed === null ? scheduled + PATIENCE.atGate : departed + planned + PATIENCE.taxiing;
}
