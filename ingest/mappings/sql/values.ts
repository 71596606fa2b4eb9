import { FLAG_WORDS, NULL_WORDS } from "../../../schemas/values.js";
import { unixMs } from "../../formats/logical-types.js";
import { UnknownType } from "../../formats/record-format.js";
import { Interval, parseIsoTime, Time } from "./time.js";

// A record's fields have no declared types, and all of CSV's are text. So each value becomes the type that its place needs.

/** A value in a mapping's SQL. An object is a `Time`, an `Interval`, or a record's own list or nested fields. */
export type SqlValue = string | number | boolean | object | null;

/** A value that cannot be worked out. The message becomes a reject's reason, so it never has the value in it. */
export class BadValue extends Error {}

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** Whether a text that is not of the type that is needed means null, as NA does. */
function spellsNull(text: string): boolean {
  return text === "" || NULL_WORDS.includes(text.toUpperCase());
}

export function toText(value: SqlValue): string | null {
  if (value === null || typeof value === "string") return value;
  if (typeof value !== "object" || value instanceof Time) return String(value);
  throw new BadValue(`${kindOf(value)} is not text`);
}

export function toNumber(value: SqlValue): number | null {
  if (value === null || typeof value === "number") return value;
  if (typeof value === "boolean") return Number(value);
  if (typeof value !== "string") throw new BadValue(`${kindOf(value)} is not a number`);

  const text = value.trim();
  if (DECIMAL.test(text)) return finite(Number(text));
  if (spellsNull(text)) return null;
  throw new BadValue("a text is not a number");
}

export function finite(number: number): number {
  if (Number.isFinite(number)) return number;
  throw new BadValue("a result is not a finite number");
}

export function toBoolean(value: SqlValue): boolean | null {
  if (value === null || typeof value === "boolean") return value;
  if (typeof value === "number") return value !== 0;
  if (typeof value !== "string") throw new BadValue(`${kindOf(value)} is not true or false`);

  const word = value.trim().toUpperCase();
  if (FLAG_WORDS.yes.includes(word)) return true;
  if (FLAG_WORDS.no.includes(word)) return false;
  if (DECIMAL.test(word)) return Number(word) !== 0;
  if (spellsNull(word)) return null;
  throw new BadValue("a text is not true or false");
}

/** A time from itself, from ISO 8601, or from a Unix time whose size tells its unit. */
export function toTime(value: SqlValue): Time | null {
  if (value === null || value instanceof Time) return value;
  if (typeof value !== "string" && typeof value !== "number") throw new BadValue(`${kindOf(value)} is not a time`);

  const text = String(value).trim();
  const time = parseIsoTime(text);
  if (time) return time;
  const ms = DECIMAL.test(text) ? unixMs(Number(text)) : undefined;
  if (ms !== undefined) return Time.utc(ms);
  if (spellsNull(text)) return null;
  throw new BadValue(`${kindOf(value)} is not a time`);
}

const FIRST_MS = Date.UTC(1600, 0, 1);
const LAST_MS = Date.UTC(9999, 0, 1);

export function inCalendar(time: Time): Time {
  if (time.clock >= FIRST_MS && time.clock < LAST_MS) return time;
  throw new BadValue("a time is not between the years 1600 and 9999");
}

export function toList(value: SqlValue): SqlValue[] | null {
  if (value === null || Array.isArray(value)) return value;
  throw new BadValue(`${kindOf(value)} is not a list`);
}

/** Negative, zero or positive as `a` is less, the same or more. Text takes the type of what it is compared with. */
export function compare(a: SqlValue, b: SqlValue): number | null {
  if (a === null || b === null) return null;
  if (typeof a === "string" && typeof b === "string") return Number(a > b) - Number(a < b);
  if (a instanceof Interval && b instanceof Interval) return a.ms - b.ms;

  const measure = commonMeasure(a, b);
  const first = measure(a);
  const second = measure(b);
  return first === null || second === null ? null : first - second;
}

function commonMeasure(a: SqlValue, b: SqlValue): (value: SqlValue) => number | null {
  if (a instanceof Time || b instanceof Time) return (value) => toTime(value)?.epochMs ?? null;
  if (typeof a === "boolean" || typeof b === "boolean") return (value) => toNumber(toBoolean(value));
  return toNumber;
}

export function kindOf(value: SqlValue): string {
  if (typeof value === "string") return "a text";
  if (typeof value === "number") return "a number";
  if (typeof value === "boolean") return "a flag";
  if (value instanceof Time) return "a time";
  if (value instanceof Interval) return "an interval";
  if (value instanceof UnknownType) return `a value of the type ${value.name}`;
  return Array.isArray(value) ? "a list" : "an object";
}
