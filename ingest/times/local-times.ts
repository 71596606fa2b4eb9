import { flights } from "../../schemas/flights.js";
import { DAY, DAY_MS, HOUR, MINUTE_MS } from "../../schemas/moments.js";
import { LAST_MIDNIGHT_HOUR, mayReject, minutesOfClock } from "../../schemas/values.js";
import { atAirport, shippedZone } from "../mappings/instants/airport-times.js";
import { parseIsoTime, Time } from "../mappings/sql/time.js";

// A flight's date and clocks are local. One that says its zone is put on its airport's clock, as a mapping's instants are.

/** The columns that hold a local time, each with the column of its airport. */
export const LOCAL_AT: Record<string, "origin" | "dest"> = {
  flightdate: "origin",
  crsdeptime: "origin",
  deptime: "origin",
  wheelsoff: "origin",
  wheelson: "dest",
  crsarrtime: "dest",
  arrtime: "dest",
};

export const SHORTEST_ZONED = "2024-3-4 9:30Z".length;

/** The time of a text that has a date, a clock and a zone. */
export function zonedTime(text: string): Time | undefined {
  const time = text.length >= SHORTEST_ZONED ? parseIsoTime(text.trim()) : undefined;
  return time?.offset === undefined ? undefined : time;
}

/** Whether a time is how a program writes a date: as a midnight, or as the hour in UTC of a midnight in the United States. */
export function mayStandForDate({ clock, offset }: Time): boolean {
  const hours = (clock % DAY_MS) / MINUTE_MS / HOUR;
  return hours === 0 || (offset === 0 && Number.isInteger(hours) && hours <= LAST_MIDNIGHT_HOUR);
}

export interface LocalTimes {
  /** The new text of each column that is not on its airport's clock. */
  texts: Map<string, string>;
  /** Why the record is rejected, if it has a time that cannot be placed. */
  fault?: string;
}

/** Works out a record's local times from its columns' texts. With `areDatesInstants`, even a midnight is no mere date. */
export function localTimes(textOf: (column: string) => string, areDatesInstants: boolean): LocalTimes {
  const found: LocalTimes = { texts: new Map() };
  for (const [column, end] of Object.entries(LOCAL_AT)) {
    const time = zonedTime(textOf(column));
    if (!time) continue;
    if (column === "flightdate") {
      const isOnlyDate = !areDatesInstants && mayStandForDate(time);
      const isLocalAlready = showsClock(time, textOf("crsdeptime"));
      if (isOnlyDate || isLocalAlready) continue;
    }

    const local = onClockOf(textOf(end), time);
    if (local && (local.clock !== wholeMinutes(time) || time.offset === 0)) found.texts.set(column, local.clockText);
    if (!local && mayReject(flights.columns[column]))
      found.fault ??= `${column} is in UTC, and ${end} has no known time zone (give a mapping with ${end}_zone)`;
  }
  return found;
}

/** A time as an airport's clock shows it. Undefined if that cannot be known. */
export function onClockOf(airport: string, time: Time): Time | undefined {
  const { local } = atAirport(time, shippedZone(airport));
  return local === undefined ? undefined : new Time("local", local * MINUTE_MS);
}

/** Whether a time's clock, as it is written, is some `hhmm`. */
export function showsClock(time: Time, hhmm: string): boolean {
  return hhmm !== "" && (wholeMinutes(time) / MINUTE_MS) % DAY === minutesOfClock(Number(hhmm.replace(":", "")));
}

function wholeMinutes({ clock }: Time): number {
  return Math.floor(clock / MINUTE_MS) * MINUTE_MS;
}
