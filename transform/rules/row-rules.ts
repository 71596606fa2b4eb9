import { clockMinutes, type Dialect } from "../../engine/dialect.js";
import type { DatasetName } from "../../schemas/column.js";
import { calendarDate } from "./date-rules.js";

/** What a dataset makes of a record's typed values, as SQL over them. */
export interface RowRules {
  /** Columns that are worked out from the typed values, in steps of which each sees the one before. */
  steps: Record<string, string>[];
  /** Conditions that reject the record, with their reasons. */
  rejects: [condition: string, reason: string][];
  /** Values for columns that the layout lacks. In a merge they give way to any published value. */
  derived: Record<string, string>;
}

/** The columns that can have a derived value. */
export const DERIVABLE: Partial<Record<DatasetName, string[]>> = {
  flights: ["dayofweek", "crsdeptime", "crsarrtime", "cancelled"],
};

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
  const scheduled = (clock: string, delay: string): string => {
    const minutes = `((${clockMinutes(sql, clock)} % 1440 - ${delay} % 1440 + 2880) % 1440)`;
    return `CAST(${sql.div(minutes, 60)} * 100 + ${minutes} % 60 AS INT)`;
  };
  const derived: Record<string, string> = { dayofweek: sql.weekday("flightdate") };
  if (!present.has("crsdeptime")) derived.crsdeptime = scheduled("deptime", "depdelay");
  if (!present.has("crsarrtime")) derived.crsarrtime = scheduled("arrtime", "arrdelay");
  if (!present.has("cancelled") && present.has("deptime")) derived.cancelled = "CAST(deptime IS NULL AS INT)";
  return {
    steps: [present.has("flightdate") ? parts : {}, { flightdate: calendarDate(sql, "year", "month", "dayofmonth") }],
    rejects: [
      [DATE_PARTS.map((part) => `${part} IS NULL`).join(" OR "), "the date is missing"],
      ["flightdate IS NULL", "the date is impossible"],
      ["origin IS NULL", "origin is missing"],
      ["dest IS NULL", "dest is missing"],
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
