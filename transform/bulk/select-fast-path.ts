import { CANONICAL_SUFFIX } from "../../engine/segments/segment-access.js";
import type { ScratchColumn } from "../../lake/parquet/scratch-column.js";
import type { RowRun } from "../../lake/parquet/split-column.js";
import { MALFORMED } from "../../schemas/avro-schema.js";
import type { TableSchema } from "../../schemas/column.js";
import { LINEAGE } from "../../schemas/column.js";
import { DATE_PARTS, flights } from "../../schemas/flights.js";
import { bind, hasFieldsByColumn, type Layout } from "../../schemas/layout.js";
import { DAY_MS } from "../../schemas/moments.js";
import { YEARS } from "../rules/date-rules.js";
import { derivable } from "../rules/row-rules.js";

// A fast-path flight is a record to which the rules would do nothing but give it its `flightdate`: all of its values are
// canonical, it lacks none that is needed or would be derived, its date exists, and its outcome is published.
// Nearly all records of a download are such. A test checks that the rules make the same rows of them.

/** The columns that a fast-path flight needs: the parts of its key, and those that would otherwise be derived. */
const NEEDED = [...DATE_PARTS, ...flights.key.filter((name) => name !== "flightdate"), ...derivable("flights")];

/** The part for the records that are left to the rules. Each other part is a row group of one month's fast-path flights. */
export const REST = 0;

/** The least sizes: a shorter run takes longer to copy than the rules take, and a smaller row group is slow to read. */
const SHORTEST_RUN = 64;
const SMALLEST_GROUP = 1024;
/** The most rows in a row group. If one of its keys repeats, all of the group goes through the rules after all. */
const LARGEST_GROUP = 32_768;

export interface Selection {
  runs: RowRun[];
  /** The number of rows in each part. */
  partRows: number[];
  /** By record: the days since 1970 of a fast-path flight's date. */
  days: Int32Array;
}

/** Shares decomposed records of flights out to row groups and the rest. */
export function selectFastPath(columns: ScratchColumn[], table: TableSchema): Selection {
  const { months, days } = dateFastPathFlights(columns, table);
  const stretches = findStretches(months);
  const totals = new Map<number, number>();
  for (const { month, rows } of stretches) totals.set(month, (totals.get(month) ?? 0) + rows);

  const runs: RowRun[] = [];
  const partRows = [0];
  const addRun = (part: number, rows: number): void => {
    const last = runs.at(-1);
    if (last?.part === part) last.rows += rows;
    else runs.push({ part, rows });
    partRows[part] += rows;
  };

  const filling = new Map<number, number>();
  for (const { month, rows } of stretches) {
    const total = totals.get(month) ?? 0;
    if (month === NOT_CANONICAL || total < SMALLEST_GROUP) {
      addRun(REST, rows);
      continue;
    }
    const groupRows = Math.ceil(total / Math.ceil(total / LARGEST_GROUP));
    for (let left = rows; left > 0; ) {
      let part = filling.get(month);
      if (part === undefined || partRows[part] === groupRows) part = partRows.push(0) - 1;
      filling.set(month, part);
      const taken = Math.min(left, groupRows - partRows[part]);
      addRun(part, taken);
      left -= taken;
    }
  }
  return { runs, partRows, days };
}

const NOT_CANONICAL = -1;

/** Runs of consecutive records that are of one month, or `NOT_CANONICAL`. A run that is too short counts as that. */
function findStretches(months: Int32Array): { month: number; rows: number }[] {
  const stretches: { month: number; rows: number }[] = [];
  for (let start = 0, end = 0; start < months.length; start = end) {
    while (end < months.length && months[end] === months[start]) end++;
    stretches.push({ month: end - start < SHORTEST_RUN ? NOT_CANONICAL : months[start], rows: end - start });
  }
  return stretches;
}

/** By record: a number for its month, or `NOT_CANONICAL`; and its date. */
function dateFastPathFlights(columns: ScratchColumn[], table: TableSchema): { months: Int32Array; days: Int32Array } {
  const { rows, present: anyBits } = columns[0];
  const canonical = (name: string): ScratchColumn | undefined =>
    columns.find((it) => it.name === name + CANONICAL_SUFFIX);
  const bitsOf = (name: string): Uint8Array => canonical(name)?.present ?? new Uint8Array(anyBits.length);
  const intsOf = (name: string): Int32Array => intsByRow(canonical(name), rows);

  // One bit a record.
  const hasOutcome = bitsOf("arrtime").slice();
  addBits(hasOutcome, bitsOf("arrdelay"));
  addBits(hasOutcome, bitsOfFlag(intsOf("cancelled")));
  addBits(hasOutcome, bitsOfFlag(intsOf("diverted")));

  const isForRules = inverted(hasOutcome);
  for (const name of NEEDED) addBits(isForRules, inverted(bitsOf(name)));
  for (const column of columns) if (hasTextsForRules(column, table)) addBits(isForRules, column.present);

  return dateRecords(isForRules, intsOf("year"), intsOf("month"), intsOf("dayofmonth"));
}

function hasTextsForRules({ name, isEmpty }: ScratchColumn, { columns }: TableSchema): boolean {
  // Beside its three parts, a date is not read.
  const isTyped = Object.hasOwn(columns, name) && !Object.hasOwn(LINEAGE, name) && name !== "flightdate";
  return !isEmpty && (name === MALFORMED || isTyped);
}

function dateRecords(
  isForRules: Uint8Array,
  year: Int32Array,
  month: Int32Array,
  day: Int32Array,
): { months: Int32Array; days: Int32Array } {
  const months = new Int32Array(year.length).fill(NOT_CANONICAL);
  const days = new Int32Array(year.length);
  // Records mostly have the month of the one before.
  let known = NOT_CANONICAL;
  let firstDay = 0;
  let length = 0;

  for (let row = 0; row < months.length; row++) {
    const monthExists = year[row] >= YEARS.first && year[row] <= YEARS.last && month[row] >= 1 && month[row] <= 12;
    if (isSet(isForRules, row) || !monthExists) continue;

    const number = year[row] * 12 + month[row];
    if (number !== known) {
      known = number;
      firstDay = firstDayOf(year[row], month[row]);
      length = firstDayOf(year[row], month[row] + 1) - firstDay;
    }
    if (day[row] < 1 || day[row] > length) continue;
    months[row] = number;
    days[row] = firstDay + day[row] - 1;
  }
  return { months, days };
}

function firstDayOf(year: number, month: number): number {
  return (Date.UTC(year, month - 1) / DAY_MS) | 0;
}

/** A column's integers by row, with 0 for null. */
function intsByRow(column: ScratchColumn | undefined, rows: number): Int32Array {
  const ints = new Int32Array(rows);
  if (!column) return ints;
  const { present, view, filled, values } = column;
  if (filled === rows) {
    new Uint8Array(ints.buffer).set(values);
    return ints;
  }

  for (let row = 0, at = 0; row < rows; row++) {
    if (!isSet(present, row)) continue;
    ints[row] = view.getInt32(at, true);
    at += 4;
  }
  return ints;
}

function isSet(bits: Uint8Array, place: number): boolean {
  return ((bits[place >>> 3] >>> (place & 7)) & 1) === 1;
}

function bitsOfFlag(flags: Int32Array): Uint8Array {
  const bits = new Uint8Array((flags.length + 7) >>> 3);
  for (let row = 0; row < flags.length; row++) bits[row >>> 3] |= flags[row] << (row & 7);
  return bits;
}

function addBits(bits: Uint8Array, others: Uint8Array): void {
  for (let byte = 0; byte < bits.length; byte++) bits[byte] |= others[byte];
}

function inverted(bits: Uint8Array): Uint8Array {
  return bits.map((byte) => ~byte);
}

export function maySuitFastPath(layout: Layout): boolean {
  const { present } = bind(layout);
  // A feed's records mostly merge with others, and a quirk changes canonical values too.
  const isUsual = layout.dataset.name === "flights" && !hasFieldsByColumn(layout) && !layout.quirks;
  return isUsual && NEEDED.every((name) => present.has(name));
}
