import type { Engine, Row } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Lake } from "../../lake/lake.js";
import type { TableName } from "../../schemas/column.js";
import { LATE_MINUTES } from "../../schemas/flights.js";
import { HAS_LEFT, HAS_OUTCOME } from "../../schemas/outcome.js";

export interface ReportFlags {
  by?: string;
  minFlights?: number;
  columns?: string[];
}

export type ReportTables = Record<TableName, Relation>;

export interface ReportContext extends ReportFlags {
  lake: Lake;
  engine: Engine;
  /** The table that `--where` has filtered, and the others that the report names. */
  tables: ReportTables;
  note(text: string): void;
}

/** The definition of a report. Its SQL keeps to what both engines read, and takes the rest from `engine.sql`. */
export interface ReportSpec {
  title: string;
  /** Columns of flights that must have a value somewhere. In a nested list, any one column is enough. */
  needs: (string | string[])[];
  /** The only flights that can have those values, and what to say if there are none such. */
  onlyWhere?: { sql: string; otherwise: string };
  /** The table that `--where` filters, if it is not flights, and the other tables that the report reads. */
  table?: TableName;
  tables?: TableName[] | "every dataset";
  /** Whether its tables have the user's own columns too. Its SQL must then allow for those having any name. */
  customColumns?: true;
  /** What `--by` can be, the default first. */
  by?: string[];
  /** Whether the report also runs on a lake without flights. */
  anyLake?: true;
  rows(context: ReportContext): Promise<Row[]>;
}

/** Thrown when the data cannot answer a report. The message says why, and is shown in place of the rows. */
export class Lacking extends Error {}

/** The share of flights with an arrival delay that were late. */
export const LATE_SHARE = `avg(CAST(arrdelay > ${LATE_MINUTES} AS INT))`;

/** SQL for whether a flight has left or has an outcome. One that is only in the timetable is still undecided. */
export const IS_DECIDED = `(${HAS_LEFT} OR ${HAS_OUTCOME})`;

/** SQL for whether a flight is neither cancelled nor diverted. The others lack values that no source could give. */
export const MAY_ARRIVE = "(coalesce(cancelled, 0) <> 1 AND coalesce(diverted, 0) <> 1)";

/** The share of the decided flights that have a flag set. Null if no flight has the flag at all. */
export function flagShare(flag: "cancelled" | "diverted"): string {
  return `sum(${flag}) / nullif(count(CASE WHEN ${IS_DECIDED} THEN 1 END), 0)`;
}

/** The SQL aggregates that most reports give for a group of flights. */
export const DELAYS = `count(*) AS flights, avg(depdelay) AS mean_depdelay, avg(arrdelay) AS mean_arrdelay, ${LATE_SHARE} AS late_share`;

export function atLeast({ minFlights = 0 }: ReportFlags): string {
  return `HAVING count(*) >= ${Number(minFlights)}`;
}
