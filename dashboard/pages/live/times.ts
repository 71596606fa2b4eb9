import type { Due } from "../../../live/board/board-flight.js";
import { TimeZone } from "../../../runtime/time-zone.js";
import { DAY, HOUR } from "../../../schemas/moments.js";
import { minutesOfClock } from "../../../schemas/values.js";
import { clockText, signed } from "../../widgets/elements.js";

function ofDay(minutes: number): string {
  const since = ((Math.round(minutes) % DAY) + DAY) % DAY;
  return clockText(100 * Math.floor(since / HOUR) + (since % HOUR));
}

/** A minute of UTC on the clocks of a zone, or of UTC if that is not known. */
export function timeIn(zone: string | null, minute: number): string {
  return ofDay(minute + ((zone && TimeZone.named(zone)?.offsetAt(minute)) || 0));
}

/** The time at an airport when a flight is so many minutes late there. Undefined if either is not known. */
export function localTime({ minute, zone, clock }: Due, delay: number | null | undefined): string | undefined {
  if (typeof delay !== "number") return undefined;
  if (minute !== null && zone !== null) return timeIn(zone, minute + Math.round(delay));
  return clock === null ? undefined : ofDay(minutesOfClock(clock) + Math.round(delay));
}

export function wholeMinutes(value: number): string {
  return signed(Math.round(value)).replace(/\.0$/, "");
}

/** A delay as a time or, for a flight with no timetable, in minutes. */
export function timeOrDelay(due: Due, delay: number | null | undefined): string | undefined {
  return localTime(due, delay) ?? (typeof delay === "number" ? `${wholeMinutes(delay)} min` : undefined);
}
