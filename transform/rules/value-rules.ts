import { type Dialect, double } from "../../engine/dialect.js";
import { type Column, type ColumnType, NULL_WORDS } from "../../schemas/column.js";
import type { Layout } from "../../schemas/layout.js";
import { dateValue, timestampValue } from "./date-rules.js";

// How text becomes a value of each type, as SQL for either engine.

const BLANKS = " \t\n\u00a0\u202f\ufeff";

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
      return `upper(${text})`;
    case "text":
      return text;
    case "double":
      return numberValue(sql, layout, text, false);
    case "int":
    case "long":
      return numberValue(sql, layout, text, true);
    case "clock":
      return clockValue(sql, layout, text);
    case "flag":
      return `CASE WHEN upper(${text}) IN ('TRUE', 'T', 'YES', 'Y') THEN 1
        WHEN upper(${text}) IN ('FALSE', 'F', 'NO', 'N') THEN 0
        ELSE CASE ${numberValue(sql, layout, text, true)} WHEN 1 THEN 1 WHEN 0 THEN 0 END END`;
    case "date":
      return dateValue(sql, layout.dateOrder, text);
    case "timestamp":
      return timestampValue(sql, layout.dateOrder, text);
  }
}

/** What a reject's reason says that the value is not. Any text is a code or a text. */
export const TYPE_WORDS: Partial<Record<ColumnType, string>> = {
  int: "a whole number",
  long: "a whole number",
  double: "a number",
  clock: "a clock time",
  flag: "true or false",
  date: "a date",
  timestamp: "a date and time",
};

function numberValue(sql: Dialect, layout: Layout, text: string, whole: boolean): string {
  const [point, group] = layout.decimalComma ? [",", "[. '\u2019\u00a0\u202f]"] : ["\\.", "[, '\u2019\u00a0\u202f]"];
  const digits = `(?:[0-9]+|[1-9][0-9]{0,2}(?:${group}[0-9]{3})+)`;
  const pattern = `[-+\u2212]?(?:${digits}(?:${point}[0-9]*)?|${point}[0-9]+)(?:[eE][-+]?[0-9]{1,2})?`;
  const number = `TRY_CAST(translate(${sql.replace(text, group, "")}, ${sql.text(",\u2212")}, '.-') AS DOUBLE)`;
  const fits = whole ? `${number} = floor(${number}) AND abs(${number}) < 2e9` : `abs(${number}) < ${double(1e300)}`;
  const shortcut = whole ? `WHEN ${sql.matches(text, "-?[0-9]{1,9}")} THEN CAST(${text} AS INT)` : "";
  return `CASE ${shortcut} WHEN ${sql.matches(text, pattern)}
    THEN CASE WHEN ${fits} THEN ${whole ? `CAST(${number} AS INT)` : number} END END`;
}

function clockValue(sql: Dialect, layout: Layout, text: string): string {
  const part = (pattern: string): string => `TRY_CAST(regexp_extract(${text}, ${sql.text(pattern)}, 1) AS INT)`;
  const [hour, minute] = [part("^([0-9]+)"), part("^[0-9]+:([0-9]+)")];
  const minutes = ":[0-9]{2}(?::[0-9]{2})?";
  return `CASE WHEN instr(${text}, ':') = 0 THEN ${numberValue(sql, layout, text, true)}
    WHEN ${sql.matches(text, `[0-9]{1,2}${minutes}`)} THEN ${hour} * 100 + ${minute}
    WHEN ${sql.matches(text, `(?:0?[0-9]|1[0-2])${minutes}[ \u202f]?[AaPp][Mm]`)}
    THEN (${hour} % 12 + CASE WHEN upper(${text}) LIKE '%PM' THEN 12 ELSE 0 END) * 100 + ${minute} END`;
}
