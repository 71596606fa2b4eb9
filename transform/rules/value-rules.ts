import { clockOfMinutes, type Dialect, double } from "../../engine/dialect.js";
import type { Column } from "../../schemas/column.js";
import type { Layout } from "../../schemas/layout.js";
import { DAY } from "../../schemas/moments.js";
import {
  BEFORE_CLOCK,
  DAY_FRACTION,
  DURATION,
  FLAG_WORDS,
  isRounded,
  NULL_WORDS,
  wordValues,
} from "../../schemas/values.js";
import { airportCode, iataOfIcao } from "./airport-rules.js";
import { dateValue, timestampValue, unixDate, unixSeconds } from "./date-rules.js";

// How text becomes a value of each type, as SQL for either engine.

export const BLANKS = " \t\n\u00a0\u202f\ufeff";

/** The text without the blanks around it, or null where it spells null. */
export function cleanText(sql: Dialect, column: Column, text: string): string {
  const trimmed = sql.trim(text, BLANKS);
  const literal = column.literals ? ` AND ${trimmed} NOT IN (${column.literals.map(sql.text)})` : "";
  return `CASE WHEN upper(${trimmed}) IN ('', ${NULL_WORDS.map(sql.text)})${literal} THEN NULL ELSE ${trimmed} END`;
}

/** The value of clean text, or null if it is not of the column's type. */
export function typedValue(sql: Dialect, column: Column, layout: Layout, text: string): string {
  switch (column.type) {
    case "code":
      return codeValue(sql, column, `upper(${text})`);
    case "text":
      return text;
    case "double":
      return fraction(sql, layout, text);
    case "int":
    case "long":
      if (isRounded(column)) return measurement(sql, column, layout, text);
      return column.words ? wordOrNumber(sql, column, layout, text) : wholeNumber(sql, layout, text);
    case "clock":
      return clockValue(sql, layout, text);
    case "flag":
      return `CASE WHEN upper(${text}) IN (${FLAG_WORDS.yes.map(sql.text)}) THEN 1
        WHEN upper(${text}) IN (${FLAG_WORDS.no.map(sql.text)}) THEN 0
        ELSE CASE ${wholeNumber(sql, layout, text)} WHEN 1 THEN 1 WHEN 0 THEN 0 END END`;
    case "date":
      return `coalesce(${dateValue(sql, layout.dateOrder, text)}, ${unixDate(sql, text)})`;
    case "timestamp":
      return `coalesce(${timestampValue(sql, layout.dateOrder, text)}, ${sql.fromEpochSeconds(unixSeconds(sql, text))})`;
  }
}

function codeValue(sql: Dialect, { airportIds, icao }: Column, text: string): string {
  const code = airportIds ? airportCode(sql, airportIds, text) : text;
  return icao ? `coalesce(${iataOfIcao(sql, icao, text)}, ${code})` : code;
}

/** The pattern of a number in the layout's spelling, and the value of a text that matches it. */
function spelledNumber(sql: Dialect, { decimalComma }: Layout, text: string): { pattern: string; number: string } {
  const point = decimalComma ? "," : "\\.";
  const thousands = `[${decimalComma ? "." : ","} '\u2019\u00a0\u202f]`;
  const digits = `(?:[0-9]+|[1-9][0-9]{0,2}(?:${thousands}[0-9]{3})+)`;
  const unsigned = `(?:${digits}(?:${point}[0-9]*)?|${point}[0-9]+)(?:[eE][-+]?[0-9]{1,2})?`;
  // Accountants write a negative number in brackets, or with its minus after it.
  const sign = `CASE WHEN substr(${text}, -1) IN (')', '-') THEN -1 ELSE 1 END`;
  const bare = sql.replace(text, `${thousands}|[()]|-$`, "");
  return {
    pattern: `[-+\u2212]?${unsigned}|\\(${unsigned}\\)|${unsigned}-`,
    number: `(${sign} * TRY_CAST(translate(${bare}, ${sql.text(",\u2212")}, '.-') AS DOUBLE))`,
  };
}

function fraction(sql: Dialect, layout: Layout, text: string): string {
  const { pattern, number } = spelledNumber(sql, layout, text);
  return `CASE WHEN ${sql.matches(text, pattern)} THEN CASE WHEN abs(${number}) < ${double(1e300)} THEN ${number} END END`;
}

/** SQL for a whole number. A fraction is null, or with `isRounded` goes to the nearest. */
function wholeNumber(sql: Dialect, layout: Layout, text: string, { isRounded = false } = {}): string {
  const { pattern, number } = spelledNumber(sql, layout, text);
  const fits = `abs(${number}) < 2e9${isRounded ? "" : ` AND ${number} = floor(${number})`}`;
  return `CASE WHEN ${sql.matches(text, "-?[0-9]{1,9}")} THEN CAST(${text} AS INT)
    WHEN ${sql.matches(text, pattern)} THEN CASE WHEN ${fits} THEN CAST(round(${number}) AS INT) END END`;
}

/** The nearest whole number of the column's unit. Minutes may also be written as a length of time. */
function measurement(sql: Dialect, { unit }: Column, layout: Layout, text: string): string {
  const number = wholeNumber(sql, layout, text, { isRounded: true });
  const duration = `CASE WHEN ${sql.matches(text, DURATION)} THEN CAST(round(${durationMinutes(sql, text)}) AS INT) END`;
  return unit === "minutes" ? `coalesce(${number}, ${duration})` : number;
}

function durationMinutes(sql: Dialect, text: string): string {
  const part = (group: number): string => `regexp_extract(${text}, ${sql.text(DURATION)}, ${group})`;
  const [days, hours, minutes, seconds] = [1, 3, 4, 5].map((group) => `TRY_CAST(${part(group)} AS DOUBLE)`);
  const sign = `CASE ${part(2)} WHEN '-' THEN -1 ELSE 1 END`;
  return `${sign} * (coalesce(${days}, 0) * ${DAY} + ${hours} * 60 + ${minutes} + ${seconds} / 60)`;
}

function wordOrNumber(sql: Dialect, column: Column, layout: Layout, text: string): string {
  const words = [...wordValues(column)].map(([word, value]) => `WHEN '${word}' THEN ${value}`);
  return `CASE upper(${text}) ${words.join(" ")} ELSE ${wholeNumber(sql, layout, text)} END`;
}

/** SQL for a clock's value as hhmm. A clock with a date before it is local, unless it says that it is UTC. */
function clockValue(sql: Dialect, layout: Layout, text: string): string {
  const part = (group: number): string =>
    `TRY_CAST(regexp_extract(${text}, ${sql.text("([0-9]+):([0-9]+)")}, ${group}) AS INT)`;
  const hour = part(1);
  const minute = part(2);
  const minutes = ":[0-9]{2}(?::[0-9]{2}(?:\\.[0-9]+)?)?";
  const localOffset = "(?:[-+](?:0[1-9]|1[0-4]):?[0-9]{2})?";
  const minuteOfDay = `CAST(round(TRY_CAST(translate(${text}, ',', '.') AS DOUBLE) * ${DAY}) AS INT)`;
  return `CASE WHEN ${sql.matches(text, DAY_FRACTION)} THEN ${clockOfMinutes(sql, minuteOfDay)}
    WHEN instr(${text}, ':') = 0 THEN ${wholeNumber(sql, layout, text)}
    WHEN ${sql.matches(text, `[0-9]{1,2}${minutes}|${BEFORE_CLOCK}[0-9]{1,2}${minutes}${localOffset}`)} THEN ${hour} * 100 + ${minute}
    WHEN ${sql.matches(text, `${BEFORE_CLOCK}?(?:0?[0-9]|1[0-2])${minutes}[ \u202f]?[AaPp][Mm]`)}
    THEN (${hour} % 12 + CASE WHEN upper(${text}) LIKE '%PM' THEN 12 ELSE 0 END) * 100 + ${minute} END`;
}
