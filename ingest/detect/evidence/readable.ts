import type { Column } from "../../../schemas/column.js";
import { DAY_MS } from "../../../schemas/moments.js";
import {
  BEFORE_CLOCK,
  DAY_FRACTION,
  DURATION,
  fullYear,
  isFlagWord,
  isRounded,
  LAST_MIDNIGHT_HOUR,
  MONTH_NAMES,
  UNIX_TIME,
  wordValues,
} from "../../../schemas/values.js";
import { zonedTime } from "../../times/local-times.js";

// A quick and lenient look at values, before any SQL has run. The rules in transform/rules decide. A test holds that
// these checks never call a value unreadable that the rules would read.

export type Day = [year: number, month: number, day: number];

const IS_UNIX_TIME = new RegExp(`^${UNIX_TIME}$`);
const IS_CLOCK = new RegExp(`^${BEFORE_CLOCK}?\\d{1,2}:\\d\\d(:\\d\\d(\\.\\d+)?)?(\\s?[ap]m|[-+](?!00)[\\d:]+)?$`, "i");
const IS_DAY_FRACTION = new RegExp(`^(?:${DAY_FRACTION})$`);
const IS_DURATION = new RegExp(`^${DURATION}$`);
const IS_NUMBER = /^[-+\u2212(]?[.,]?\d[\d.,'\u2019\s]*(e[-+]?\d+)?[-)]?$/i;
/** A number with a fraction. One with three decimals is left out, since its mark may separate thousands. */
const IS_FRACTION = /^[-+\u2212]?\d*[.,](?!\d{3}$)\d*[1-9]\d*$/;
const SHORT_MONTHS = MONTH_NAMES.map((name) => name.slice(0, 3));
const EXCEL_EPOCH = Date.UTC(1899, 11, 30);

/** Each date that a text could mean. */
export function possibleDays(text: string): Day[] {
  const ofInstant = (ms: number): Day[] => {
    const date = new Date(ms);
    return [[date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()]];
  };
  const unix = IS_UNIX_TIME.exec(text)?.[1];
  if (unix) return ofInstant(1000 * Number(unix));
  if (/^(3[1-9]|[4-6]\d)\d{3}(\.\d+)?$/.test(text)) return ofInstant(EXCEL_EPOCH + Number(text) * DAY_MS);

  const upper = text.toUpperCase();
  const month = SHORT_MONTHS.findIndex((name) => upper.includes(name)) + 1;
  const packed = /^(\d{4})(\d\d)(\d\d)(?!\d)/.exec(text)?.slice(1);
  const [a, b, c] = (packed ?? text.match(/\d+/g) ?? []).map(Number);
  const days: Day[] =
    month > 0
      ? [[fullYear(b), month, a]]
      : [
          [a, b, c],
          [fullYear(c), a, b],
          [fullYear(c), b, a],
        ];
  return days.filter(([y, m, d]) => y >= 1600 && y <= 9999 && m >= 1 && m <= 12 && d >= 1 && d <= 31);
}

/** Whether a value may be read as its column's type. False only for one that is sure to be rejected. */
export function mayBeReadable(column: Column, text: string): boolean {
  const isWholeNumber = IS_NUMBER.test(text) && !IS_FRACTION.test(text);
  switch (column.type) {
    case "code":
    case "text":
      return true;
    case "double":
      return IS_NUMBER.test(text);
    case "int":
    case "long":
      if (isRounded(column)) return IS_NUMBER.test(text) || IS_DURATION.test(text);
      return isWholeNumber || wordValues(column).has(text.toUpperCase());
    case "clock":
      return isWholeNumber || IS_CLOCK.test(text) || IS_DAY_FRACTION.test(text) || zonedTime(text) !== undefined;
    case "flag":
      return isWholeNumber || isFlagWord(text);
    case "date":
      return possibleDays(text).length > 0 && !isOtherThanMidnight(text);
    case "timestamp":
      return possibleDays(text).length > 0;
  }
}

function isOtherThanMidnight(text: string): boolean {
  const hours = Number(IS_UNIX_TIME.exec(text)?.[1] ?? 0) / 3600;
  return !Number.isInteger(hours) || hours % 24 > LAST_MIDNIGHT_HOUR;
}
