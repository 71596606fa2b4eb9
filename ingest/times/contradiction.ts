import { flights } from "../../schemas/flights.js";
import type { Table } from "../detect/evidence/table.js";
import { MADE_FROM } from "../mappings/instants/flight-times.js";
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

export const CLOCKS = Object.keys(MADE_FROM).filter((column) => flights.columns[column].type === "clock");

/** The instant that a mapping has for a clock. */
export function instantOf(clock: string): string {
  return MADE_FROM[clock as keyof typeof MADE_FROM][0];
}
