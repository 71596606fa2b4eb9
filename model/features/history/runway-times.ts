import { DAY, HOUR } from "../../../schemas/moments.js";
import { minutesOfClock } from "../../../schemas/values.js";

/** When a flight was due to leave, in minutes of UTC since 1970, and its scheduled minutes from gate to gate. */
export interface Timetable {
  scheduled: number | null;
  planned: number | null;
}

/** When a flight left the runway and touched down, by `wheelsoff` and `wheelson`. Null where that cannot be told. */
export function runwayTimes(
  flight: Record<string, unknown>,
  { scheduled, planned }: Timetable,
): { wheelsOff: number | null; wheelsOn: number | null } {
  if (scheduled === null) return { wheelsOff: null, wheelsOn: null };

  const off = minutesBehind(flight.wheelsoff, flight.crsdeptime, Number(flight.depdelay ?? flight.estdepdelay ?? 0));
  const on = minutesBehind(flight.wheelson, flight.crsarrtime, Number(flight.arrdelay ?? off ?? flight.depdelay ?? 0));
  return {
    wheelsOff: off === null ? null : scheduled + off,
    wheelsOn: on === null || planned === null ? null : scheduled + planned + on,
  };
}

/** The most minutes by which a time on the runway is taken to come before what the flight's delay suggests. */
const EARLIEST = 6 * HOUR;

/** How far a clock is behind its scheduled one. Clocks repeat each day, so the flight's `delay` picks the day. */
function minutesBehind(clock: unknown, scheduled: unknown, delay: number): number | null {
  if (typeof clock !== "number" || typeof scheduled !== "number") return null;
  const least = delay - EARLIEST;
  const beyondLeast = minutesOfClock(clock) - minutesOfClock(scheduled) - least;
  return least + (((beyondLeast % DAY) + DAY) % DAY);
}
