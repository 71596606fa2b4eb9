import { DAY, HOUR } from "../../schemas/moments.js";
import { isRounded } from "../../schemas/values.js";
import { type Finding, shareOf, type Table } from "../detect/evidence/table.js";
import { CLOCKS, type Contradiction, fieldOf } from "./contradiction.js";

/** A column's numbers if all of them pass a test, and else none. Most columns fail on one of their first rows. */
function numbersIfAll(table: Table, column: string, test: (number: number) => boolean): number[] {
  const passes = (text: string | undefined): boolean => text === undefined || test(Number(text));
  const allPass = table.has(column) && table.rows.every((row) => passes(table.value(row, column)));
  return allPass ? table.values(column).map(Number) : [];
}

/** The ways to count from midnight, each with what gives it away. Of the minutes of a day, two in five end in 60 to 99. */
const COUNTS = [
  { unit: "minutes", perMinute: 1, isNoClock: (count: number) => count % 100 >= HOUR, tellingShare: 0.2 },
  { unit: "seconds", perMinute: 60, isNoClock: (count: number) => count > 2400, tellingShare: 0.5 },
];

/** The fewest different values that can contradict a reading. */
const FEWEST_VALUES = 3;

/** Finds clocks that count the minutes or the seconds since midnight. */
export function countedClocks(table: Table): Contradiction | undefined {
  const clocks = CLOCKS.filter((column) => table.has(column));
  for (const { unit, perMinute, isNoClock, tellingShare } of COUNTS) {
    const telling = clocks.find((column) => {
      const counts = numbersIfAll(table, column, (count) => count % perMinute === 0 && count <= DAY * perMinute);
      return new Set(counts).size >= FEWEST_VALUES && shareOf(counts, isNoClock) > tellingShare;
    });
    if (!telling) continue;

    const asHhmm = (column: string): string => {
      const minutes = fieldOf(table, column) + (perMinute > 1 ? ` // ${perMinute}` : "");
      return `${minutes} // 60 * 100 + ${minutes} % 60`;
    };
    return {
      problem: `"${table.headerOf(telling)}" holds no clocks as hhmm, and seems to count the ${unit} since midnight`,
      formulas: Object.fromEntries(clocks.map((column) => [column, asHhmm(column)])),
    };
  }
  return undefined;
}

/** Finds minutes that are all less than one, and so would be rounded to nothing. */
export function minutesAsPartsOfDay(table: Table): Contradiction | undefined {
  const { columns } = table.layout.dataset;
  const areTiny = (column: string): boolean =>
    new Set(numbersIfAll(table, column, (minutes) => Math.abs(minutes) < 1)).size >= FEWEST_VALUES;
  const tiny = Object.keys(columns).filter((column) => columns[column].unit === "minutes" && areTiny(column));
  if (tiny.length === 0) return undefined;
  return {
    problem: `"${table.headerOf(tiny[0])}" has only fractions of a minute, and may hold parts of a day, as a spreadsheet does`,
    formulas: Object.fromEntries(tiny.map((column) => [column, `${fieldOf(table, column)} * ${DAY}`])),
  };
}

/** Says which columns have fractions, since the rules round them. */
export function roundedFractions(table: Table): Finding[] {
  const { dataset, decimalComma } = table.layout;
  const fraction = decimalComma ? /,\d*[1-9]/ : /\.\d*[1-9]/;
  const rounded = Object.keys(dataset.columns).filter(
    (it) => isRounded(dataset.columns[it]) && table.hasAny(it, fraction),
  );
  if (rounded.length === 0) return [];
  return [
    { note: `The fractions in ${rounded.map((column) => `"${table.headerOf(column)}"`).join(", ")} are rounded.` },
  ];
}
