import { FlightlakeError } from "../../runtime/error.js";
import { bind } from "../../schemas/layout.js";
import type { Table } from "../detect/evidence/table.js";
import { columnLine } from "../mappings/sql/as-text.js";
import { type Formulas, fieldOf } from "./contradiction.js";
import { countedClocks, minutesAsPartsOfDay } from "./wrong-units.js";
import { datesAtForeignMidnight, datesInUtc, departuresInUtc } from "./wrong-zones.js";

// Times whose values contradict how they would be read. Values are no proof, so the file is refused, with the mapping
// that reads it the other way.

const CHECKS = [departuresInUtc, datesInUtc, datesAtForeignMidnight, countedClocks, minutesAsPartsOfDay];

/** Throws if the first rows of a file of flights contradict the reading of its times. */
export function checkTimes(where: string, table: Table): void {
  if (table.layout.dataset.name !== "flights") return;
  for (const check of CHECKS) {
    const found = check(table);
    if (!found) continue;
    throw new FlightlakeError("input", `${where}: ${found.problem}.`, [
      "If so, save this as times.yaml, and give --mapping times.yaml:",
      ...mappingLines(table, found.formulas).map((line) => `  ${line}`),
    ]);
  }
}

function mappingLines(table: Table, changes: Formulas): string[] {
  const asRead = [...bind(table.layout).fields.keys()].map((column) => [column, fieldOf(table, column)]);
  const formulas: Formulas = { ...Object.fromEntries(asRead), ...changes };
  const lines = Object.entries(formulas).flatMap(([column, sql]) => (sql ? `  ${columnLine(column, sql)}` : []));
  return ["dataset: flights", "columns:", ...lines];
}
