import { type Dialect, DUCKDB, SPARK } from "../engine/dialect.js";
import type { EngineOptions } from "../engine/engine.js";
import { usage } from "../runtime/error.js";
import { isIsoDate } from "../schemas/moments.js";

const CODES = { carrier: "uniquecarrier", origin: "origin", dest: "dest" };
const DATES = { from: ">=", to: "<=" };

export const FILTER_NAMES = [...Object.keys(CODES), ...Object.keys(DATES)];

/** The condition on flights that a request's parameters ask for, if any. Their values are only ever literals. */
export function filterCondition(parameters: Record<string, string>, { engine }: EngineOptions): string | undefined {
  const sql: Dialect = engine === "spark" ? SPARK : DUCKDB;
  const conditions: string[] = [];
  for (const [name, column] of Object.entries(CODES)) {
    if (parameters[name]) conditions.push(`${column} = ${sql.text(parameters[name].trim().toUpperCase())}`);
  }
  for (const [name, comparison] of Object.entries(DATES)) {
    const date = parameters[name];
    if (!date) continue;
    if (!isIsoDate(date)) throw usage(`${name} is no date.`, "Write it like 2008-03-01.");
    conditions.push(`flightdate ${comparison} DATE '${date}'`);
  }
  return conditions.join(" AND ") || undefined;
}
