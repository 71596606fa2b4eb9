import { DAY_MS } from "../../../../schemas/moments.js";
import { LOGICAL_TYPES, type Reader } from "../../../formats/logical-types.js";
import type { TimeFormat } from "./number-formats.js";
import type { Workbook } from "./workbook.js";
import { cleanText } from "./xml.js";

/** A cell as its sheet stores it. */
export interface StoredCell {
  /** Its column and row, as in `B7`. */
  address: string;
  type: string;
  style: number;
  value: string;
}

/** The serial numbers of 1970-01-01. */
const UNIX_EPOCH = { from1900: 25_569, from1904: 24_107 };
/** The days from which a number is a date, even where its format shows it as hours. */
const LONGEST_DURATION = 400;
/** The furthest from 1970 that a `Date` can be. */
const MOST_MS = 8.64e15;

const readDate = LOGICAL_TYPES.get("xlsx.date") as Reader;
const readDuration = LOGICAL_TYPES.get("xlsx.duration") as Reader;

/** A cell's value as text. Empty for a cell with no value, or with an error such as `#DIV/0!`. */
export function cellText({ address, type, style, value }: StoredCell, workbook: Workbook): string {
  if (value === "" || type === "e") return "";
  if (type === "inlineStr") return value;
  if (type === "str") return cleanText(value);

  const format = workbook.timeFormats[style];
  if (type === "n" && !format) return value;
  const text =
    type === "n" && format ? timeText(Number(value), format, workbook) : lookUpOrConvert(type, value, workbook);
  if (text === undefined) throw new Error(`cell ${address} has a value that does not fit its type`);
  return text;
}

function lookUpOrConvert(type: string, value: string, workbook: Workbook): string | undefined {
  if (type === "s") return workbook.sharedStrings[Number(value)];
  if (type === "b") return ["false", "true"][Number(value)];
  return type === "d" ? isoCellText(value) : undefined;
}

/** The text of a cell in ISO 8601, which may be a time of day alone. */
function isoCellText(value: string): string | undefined {
  const dated = /^T?\d\d:/.test(value) ? `1899-12-30T${value.replace("T", "")}` : value;
  return dateText(Date.parse(/T[\d:.]+$/.test(dated) ? `${dated}Z` : dated));
}

function timeText(days: number, format: TimeFormat, { isFrom1904 }: Workbook): string | undefined {
  // No time of day is negative, and a whole day is 24:00.
  const isDuration = format === "elapsed" || (format === "clock" && (days < 0 || days === 1));
  if (isDuration && Math.abs(days) < LONGEST_DURATION) return readDuration(days * DAY_MS);
  return dateText(Math.floor((days - (isFrom1904 ? UNIX_EPOCH.from1904 : UNIX_EPOCH.from1900)) * DAY_MS));
}

function dateText(ms: number): string | undefined {
  return Math.abs(ms) < MOST_MS ? readDate(ms) : undefined;
}

/** The number of a column, from 1 for A. */
export function columnNumber(letters: string): number {
  let number = 0;
  for (const letter of letters) number = 26 * number + letter.charCodeAt(0) - "A".charCodeAt(0) + 1;
  return number;
}
