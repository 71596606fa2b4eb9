import type { Dialect } from "../../engine/dialect.js";
import type { Relation } from "../../engine/relation.js";
import type { DatasetName } from "../../schemas/column.js";
import { FLAG_WORDS } from "../../schemas/values.js";

// Codes pass from one airline or airport to another, and history tables list every holder. Today's must win.

const TODAY = 9999;
const YES = ["1", "1.0", ...FLAG_WORDS.yes];

/**
 * SQL for how lately a record's airline or airport held its code, or undefined for a dataset with no such thing.
 * In a merge the greater wins, and only then the later. It reads whichever of its columns `records` has, so it
 * serves for stored rows too.
 */
export function tenure(sql: Dialect, dataset: DatasetName, records: Relation): string | undefined {
  const says = (column: string, words: string[]): string =>
    records.has(column) ? `upper(${column}) IN (${words.map(sql.text)})` : "false";
  const no = (column: string): string => says(column, ["0", "0.0", ...FLAG_WORDS.no]);
  const yearIn = (column: string, pattern: string): string =>
    records.has(column) ? `TRY_CAST(nullif(regexp_extract(${column}, ${sql.text(pattern)}, 1), '') AS INT)` : "NULL";

  if (dataset === "airports") {
    const isClosed = says("airport_is_closed", [...YES, "CLOSED", "CLOSED_AIRPORT"]);
    return `CASE WHEN ${no("airport_is_latest")} THEN 0 WHEN ${isClosed} THEN 1 ELSE ${TODAY} END`;
  }
  if (dataset !== "carriers") return undefined;

  // BTS writes `Pinnacle Airlines Inc. (2002 - 2013)`.
  const lastYears = [yearIn("description", "\\([0-9]{4} ?- ?([0-9]{4})\\)$"), yearIn("thru_date_source", "([0-9]{4})")];
  return `coalesce(${lastYears}, CASE WHEN ${no("active")} THEN 0 ELSE ${TODAY} END)`;
}
