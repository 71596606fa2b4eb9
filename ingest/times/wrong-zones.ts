import { DATE_PARTS } from "../../schemas/flights.js";
import { DAY, DAY_MS, HOUR, MINUTE_MS } from "../../schemas/moments.js";
import { possibleDays } from "../detect/evidence/readable.js";
import { shareOf, type Table } from "../detect/evidence/table.js";
import { parseIsoTime, Time } from "../mappings/sql/time.js";
import { CLOCKS, type Contradiction, type Formulas, fieldOf, instantOf } from "./contradiction.js";
import { LOCAL_AT, mayStandForDate, onClockOf, showsClock, zonedTime } from "./local-times.js";

/** A row's time in a column, if it has both a date and a clock. */
function timeIn(table: Table, row: string[], column: string): Time | undefined {
  const text = table.value(row, column);
  return text?.includes(":") ? parseIsoTime(text) : undefined;
}

function asIfUtc(table: Table, row: string[], column: string, { clock }: Time): Time | undefined {
  return onClockOf(table.value(row, LOCAL_AT[column]) ?? "", Time.utc(clock));
}

/** The share of departures that must fit only the other reading. In UTC, about a tenth are on another day. */
const TELLING_SHARE = 0.02;

/** Finds departures that fall on their flight's date only if they are in UTC, or that say UTC and do so only if they are not. */
export function departuresInUtc(table: Table): Contradiction | undefined {
  const column = table.has("crsdeptime") ? "crsdeptime" : "deptime";
  const readings = table.rows.flatMap((row) => readingsOfDeparture(table, row, column) ?? []);
  // Most departures are on their flight's date either way, and so tell nothing.
  const telling = readings.filter(({ fitsLocal, fitsUtc }) => fitsLocal !== fitsUtc);
  const fitsAsWritten = ({ saysUtc, fitsLocal, fitsUtc }: DepartureReadings): boolean =>
    saysUtc ? fitsUtc : fitsLocal;
  const inFavour = telling.filter(fitsAsWritten);
  const against = telling.filter((reading) => !fitsAsWritten(reading));
  if (against.length <= Math.max(TELLING_SHARE * readings.length, 2 * inFavour.length)) return undefined;

  const [{ saysUtc, text }] = against;
  const formulas: Formulas = {};
  for (const clock of CLOCKS.filter((it) => table.rows.some((row) => timeIn(table, row, it)))) {
    formulas[clock] = undefined;
    formulas[instantOf(clock)] = saysUtc
      ? `left(${fieldOf(table, clock)}, 19)`
      : `timezone('UTC', ${fieldOf(table, clock)})`;
  }
  const problem = saysUtc
    ? `says UTC, but seems to be local: only then is ${text} on its flight's date (or that date is UTC's: then leave out the date and each left() below)`
    : `has no zone, but seems to be in UTC: only then is ${text} on its flight's date`;
  return { problem: `"${table.headerOf(column)}" ${problem}`, formulas };
}

interface DepartureReadings {
  text: string;
  saysUtc: boolean;
  /** Whether the scheduled departure is on the flight's date, if its clock is local and if it is UTC's. */
  fitsLocal: boolean;
  fitsUtc: boolean;
}

function readingsOfDeparture(table: Table, row: string[], column: string): DepartureReadings | undefined {
  const written = timeIn(table, row, column);
  const delay = column === "deptime" ? table.number(row, "depdelay") : 0;
  if (!written || written.offset || Number.isNaN(delay)) return undefined;
  const scheduled = written.plus(-delay * MINUTE_MS);
  const converted = asIfUtc(table, row, column, scheduled);
  const days = daysOfFlight(table, row, scheduled);
  if (!converted || days.length === 0) return undefined;

  const fits = ({ clock }: Time): boolean => days.includes(Math.floor(clock / DAY_MS));
  return {
    text: written.clockText,
    saysUtc: written.offset === 0,
    fitsLocal: fits(scheduled),
    fitsUtc: fits(converted),
  };
}

/** The days since 1970 that a row's date could mean. None if it is a time, and so may be in UTC itself. */
function daysOfFlight(table: Table, row: string[], departure: Time): number[] {
  const parts = DATE_PARTS.map((part) => table.number(row, part));
  const hasParts = !parts.some(Number.isNaN);
  const time = hasParts ? undefined : timeIn(table, row, "flightdate");
  if (time && (!mayStandForDate(time) || time.clock === departure.clock)) return [];
  const days = hasParts ? [parts] : possibleDays(table.value(row, "flightdate") ?? "");
  return days.map(([year, month, day]) => Date.UTC(year, month - 1, day) / DAY_MS);
}

/** Finds a date with no zone that is the scheduled departure in UTC. */
export function datesInUtc(table: Table): Contradiction | undefined {
  const share = shareOf(table.rows, (row) => {
    const time = timeIn(table, row, "flightdate");
    if (!time) return undefined;
    const isUnzoned = time.offset === undefined && time.clock % DAY_MS !== 0;
    const local = isUnzoned ? asIfUtc(table, row, "flightdate", time) : undefined;
    return local !== undefined && showsClock(local, table.value(row, "crsdeptime") ?? "");
  });
  if (!(share > 0.9)) return undefined;
  return {
    problem: `"${table.headerOf("flightdate")}" has no zone, but seems to be in UTC: only then does it show "${table.headerOf("crsdeptime")}"`,
    formulas: { flightdate: undefined, scheduled_out: `timezone('UTC', ${fieldOf(table, "flightdate")})` },
  };
}

/** Finds dates that are the midnights of a zone east of UTC. They have one late hour, or two with daylight saving. */
export function datesAtForeignMidnight(table: Table): Contradiction | undefined {
  const minutes = new Set<number>();
  for (const row of table.rows) {
    const time = zonedTime(table.value(row, "flightdate") ?? "");
    if (time?.offset !== 0) return undefined;
    minutes.add((time.clock / MINUTE_MS) % DAY);
  }
  const areMidnights = minutes.size <= 2 && [...minutes].every((minute) => minute > 12 * HOUR && minute % 30 === 0);
  // One flight that leaves at the same time each day has such dates too.
  if (!areMidnights || new Set(table.values("crsdeptime")).size <= minutes.size) return undefined;
  return {
    problem: `"${table.headerOf("flightdate")}" seems to hold the midnights of a zone east of UTC, so each flight would land a day early`,
    formulas: {
      flightdate: `CAST(CAST(left(${fieldOf(table, "flightdate")}, 19) AS TIMESTAMP) + INTERVAL 12 HOUR AS DATE)`,
    },
  };
}
