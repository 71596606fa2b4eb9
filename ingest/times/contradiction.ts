import type { Table } from "../detect/evidence/table.js";
import { fieldAsSql } from "../mappings/sql/as-text.js";

/** SQL by a mapping's column. One that is undefined is left out. */
export type Formulas = Record<string, string | undefined>;

/** What speaks against the reading of a file's times, and how to read them instead. */
export interface Contradiction {
  problem: string;
  /** How the mapping differs from one that reads each column from its field. */
  formulas: Formulas;
}

export function fieldOf(table: Table, column: string): string {
  return fieldAsSql(table.headerOf(column));
}

/** The instant that a mapping has for each clock. */
export const INSTANT_OF: Record<string, string> = {
  crsdeptime: "scheduled_out",
  crsarrtime: "scheduled_in",
  deptime: "actual_out",
  wheelsoff: "actual_off",
  wheelson: "actual_on",
  arrtime: "actual_in",
};
export const CLOCKS = Object.keys(INSTANT_OF);
