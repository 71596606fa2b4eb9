import { clockMinutes, clockOfMinutes, type Dialect } from "../../engine/dialect.js";
import type { DatasetName } from "../../schemas/column.js";
import { DAY } from "../../schemas/moments.js";
import { calendarDate } from "./date-rules.js";

/** What a dataset makes of a record's typed values, as SQL over them. */
export interface RowRules {
  /** Columns that are worked out from the typed values, in steps of which each sees the one before. */
  steps: Record<string, string>[];
  /** Conditions that reject the record, with their reasons. */
  rejects: { when: string; reason: string }[];
  /** Values for columns that the layout lacks. In a merge they give way to any published value. */
  derived: Record<string, string>;
}

/** The columns that can have a derived value. */
export function derivable(dataset: DatasetName): string[] {
  return dataset === "flights" ? ["dayofweek", "crsdeptime", "crsarrtime", "cancelled"] : [];
}

export function derivedName(column: string): string {
  return `${column}__derived`;
}

export const DATE_PARTS = ["year", "month", "dayofmonth"];

export function rowRules(sql: Dialect, dataset: DatasetName, present: ReadonlySet<string>): RowRules {
  if (dataset === "flights") return flightRules(sql, present);
  const step: Record<string, string> = {};
  if (dataset === "planes") step.year = "nullif(year, 0)";
  if (dataset === "airports" && present.has("description")) Object.assign(step, splitDescription(sql));
  return { steps: [step], rejects: [], derived: {} };
}

function flightRules(sql: Dialect, present: ReadonlySet<string>): RowRules {
  const parts = {
    year: "coalesce(year, CAST(year(flightdate) AS INT))",
    month: "coalesce(month, CAST(month(flightdate) AS INT))",
    dayofmonth: "coalesce(dayofmonth, CAST(day(flightdate) AS INT))",
  };
  const scheduled = (clock: string, delay: string): string =>
    clockOfMinutes(sql, `${clockMinutes(sql, clock)} - ${delay} % ${DAY}`);
  const derived: Record<string, string> = { dayofweek: sql.weekday("flightdate") };
  if (!present.has("crsdeptime")) derived.crsdeptime = scheduled("deptime", "depdelay");
  if (!present.has("crsarrtime")) derived.crsarrtime = scheduled("arrtime", "arrdelay");
  if (!present.has("cancelled") && present.has("deptime")) derived.cancelled = "CAST(deptime IS NULL AS INT)";
  return {
    steps: [present.has("flightdate") ? parts : {}, { flightdate: calendarDate(sql, "year", "month", "dayofmonth") }],
    rejects: [
      { when: DATE_PARTS.map((part) => `${part} IS NULL`).join(" OR "), reason: "the date is missing" },
      { when: "flightdate IS NULL", reason: "the date is impossible" },
      { when: "origin IS NULL", reason: "origin is missing" },
      { when: "dest IS NULL", reason: "dest is missing" },
    ],
    derived,
  };
}

/** BTS writes `Boston, MA: Logan International`, and `Paris, France: Orly` abroad. */
function splitDescription(sql: Dialect): Record<string, string> {
  const part = (pattern: string): string => `nullif(regexp_extract(description, ${sql.text(pattern)}, 1), '')`;
  return {
    name: `coalesce(name, ${part("^[^:]*: +(.+)")}, description)`,
    city: `coalesce(city, ${part("^([^:]+), [^,:]+: ")})`,
    state: `coalesce(state, ${part("^[^:]+, ([A-Z]{2}): ")})`,
    country: `coalesce(country, ${part("^[^:]+, ([^,:]{3,}): ")})`,
  };
}
