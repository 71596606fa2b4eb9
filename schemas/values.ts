import type { Column, ColumnType } from "./column.js";

// The rules for values, as data. Detection applies them in TypeScript, and promotion and reports in SQL.

/** What Debezium sends for a value that the database did not give it. */
const NOT_SENT = "__DEBEZIUM_UNAVAILABLE_VALUE";

/** The words for null, in any case. A blank is null too. A column's `literals` are its exceptions. */
export const NULL_WORDS = ["NA", "N/A", "#N/A", "<NA>", "\\N", "NULL", "NONE", "NAN", "NAT", ".", NOT_SENT];

export function isNullWord(column: Column, value: string): boolean {
  // Most values are numbers, and this is asked of each that detection looks at.
  if (value[0] >= "0" && value[0] <= "9") return false;
  return value === "" || (NULL_WORDS.includes(value.toUpperCase()) && !column.literals?.includes(value));
}

/** The words for a flag, in any case, beside 1 and 0. */
export const FLAG_WORDS = { yes: ["TRUE", "T", "YES", "Y"], no: ["FALSE", "F", "NO", "N"] };

export function isFlagWord(value: string): boolean {
  return [...FLAG_WORDS.yes, ...FLAG_WORDS.no].includes(value.toUpperCase());
}

export const MONTH_NAMES =
  "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER".split(" ");
export const WEEKDAY_NAMES = "MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY".split(" ");

/** A cache for `wordValues`, which detection calls for each value that it looks at. */
const WORD_VALUES = new WeakMap<Column, ReadonlyMap<string, number>>();

/** Each way to write one of a column's `words`, in upper case, with its number. */
export function wordValues(column: Column): ReadonlyMap<string, number> {
  const known = WORD_VALUES.get(column);
  if (known) return known;
  const spellings = (word: string): string[] => [word, word.slice(0, 3), word.slice(0, 4)];
  const { words = [] } = column;
  const values = new Map(words.flatMap((word, index) => spellings(word).map((it) => [it, index + 1] as const)));
  WORD_VALUES.set(column, values);
  return values;
}

// Patterns that JavaScript, DuckDB and Spark read alike.

/** BTS's `AIRPORT_ID`, or its `AIRPORT_SEQ_ID`, which adds two digits. */
export const AIRPORT_ID = "1[0-9]{4}(?:[0-9]{2})?(?:\\.0+)?";
/** Seconds since 1970, perhaps with three, six or nine more digits. From 1979 to 2032, so that none starts like a year. */
export const UNIX_TIME = "([3-9][0-9]{8}|1(?:[0-8][0-9]|9[0-7])[0-9]{7})(?:[0-9]{3}){0,3}(?:\\.0+)?";
/** The latest hour of UTC that is midnight in the United States. An instant that is no midnight has no one date. */
export const LAST_MIDNIGHT_HOUR = 11;
/** What programs put before a clock: a date, or `0 days`. */
export const BEFORE_CLOCK = "(?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[ T]|[01] days? )";
/**
 * A length of time as SQL, pandas or ISO 8601 write it: `-00:04:00`, `-1 days +23:56:00` or `P0DT0H12M0S`. Its groups are
 * the days, the sign, the hours, the minutes and the seconds.
 */
export const DURATION =
  "(?:P?(-?[0-9]{1,2})(?:DT| days? [+]?)|(-))?([0-9]{1,4})[:H]([0-9]{1,2})[:M]([0-9]{1,2}(?:[.][0-9]+)?)S?";
/** A time of day as a spreadsheet holds it: the part of the day that has passed. */
export const DAY_FRACTION = "0[.,][0-9]+|[1-9](?:[.,][0-9]+)?[eE]-0?[1-4]";
/** The label of the totals row that ends a spreadsheet. */
export const TOTAL_WORD = "(?:GRAND ?|SUB ?)?TOTALS?:?";

/** The first of the hundred years that a two-digit year can mean. */
export const FIRST_SHORT_YEAR = 1969;

export function fullYear(year: number): number {
  return year > 99 ? year : FIRST_SHORT_YEAR + ((year + 2000 - FIRST_SHORT_YEAR) % 100);
}

/** A column's usual range. A number outside it is odd: it is kept, and counted by the quality report. */
export interface UsualNumbers {
  least: number;
  most: number;
  /** The most that its last two digits may be. */
  lastDigits?: number;
}

export function usualNumbers({ type, usual }: Column): UsualNumbers | undefined {
  if (type === "clock") return { least: 0, most: 2400, lastDigits: 59 };
  if (type === "flag") return { least: 0, most: 1 };
  return usual && { least: usual[0], most: usual[1] };
}

export function isOddNumber(column: Column, value: number): boolean {
  const { least = -Infinity, most = Infinity, lastDigits = Infinity } = usualNumbers(column) ?? {};
  return value < least || value > most || value % 100 > lastDigits;
}

/** Whether a column holds a measurement in whole units, so that a value with a fraction is rounded. */
export function isRounded({ type, unit, custom }: Column): boolean {
  return type === "int" && unit !== undefined && !custom;
}

/** Minutes since midnight of an `hhmm` clock. */
export function minutesOfClock(clock: number): number {
  return Math.trunc(clock / 100) * 60 + (clock % 100);
}

export const AIRPORT_CODE = /^[A-Z0-9]{3}$/;
export const CARRIER_CODE = /^([A-Z][A-Z0-9]{1,2}|[0-9][A-Z][A-Z0-9]?|[0-9]{2}[A-Z])( \([0-9]\))?$/;
export const TAIL_NUMBER = /^[A-Z0-9-]{3,7}$/;

/** Each type in words, for a reject's reason. `code` and `text` have none, since any text is valid for them. */
export const TYPE_WORDS: Partial<Record<ColumnType, string>> = {
  int: "a whole number",
  long: "a whole number",
  double: "a number",
  clock: "a clock time",
  flag: "true or false",
  date: "a date",
  timestamp: "a date and time",
};

/** Whether a column's text can be a reason to reject its record. */
export function mayReject({ type, lenient }: Column): boolean {
  return TYPE_WORDS[type] !== undefined && !lenient;
}

export function isoWeekday(year: number, month: number, day: number): number {
  return new Date(Date.UTC(year, month - 1, day)).getUTCDay() || 7;
}
