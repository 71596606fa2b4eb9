import { type Dialect, DUCKDB, SPARK } from "../engine/dialect.js";
import type { EngineOptions } from "../engine/engine.js";
import type { Scalars } from "../engine/row-functions/compile.js";
import { usage } from "../runtime/error.js";
import { dayOfDate, isIsoDate } from "../schemas/moments.js";

const CODES = { carrier: "uniquecarrier", origin: "origin", dest: "dest" };

export const FILTER_NAMES = [...Object.keys(CODES), "from", "to"];

/** The flights that a request's parameters choose. */
export class FlightFilter {
  private readonly codes: [column: string, code: string][];
  private readonly from?: string;
  private readonly to?: string;

  constructor(parameters: Record<string, string>) {
    const given = Object.entries(CODES).filter(([name]) => parameters[name]);
    this.codes = given.map(([name, column]) => [column, parameters[name].trim().toUpperCase()]);
    this.from = dateOf(parameters, "from");
    this.to = dateOf(parameters, "to");
  }

  /** The filter as SQL, or undefined if it chooses all flights. The parameters' values are only ever literals. */
  condition({ engine }: EngineOptions = {}): string | undefined {
    const sql: Dialect = engine === "spark" ? SPARK : DUCKDB;
    const conditions = this.codes.map(([column, code]) => `${column} = ${sql.text(code)}`);
    if (this.from) conditions.push(`flightdate >= DATE '${this.from}'`);
    if (this.to) conditions.push(`flightdate <= DATE '${this.to}'`);
    return conditions.join(" AND ") || undefined;
  }

  /** The filter as a predicate on flights in memory. */
  matcher(): (flight: Scalars) => boolean {
    const first = this.from ? dayOfDate(this.from) : -Infinity;
    const last = this.to ? dayOfDate(this.to) : Infinity;
    return (flight) =>
      Number(flight.flightdate) >= first &&
      Number(flight.flightdate) <= last &&
      this.codes.every(([name, code]) => flight[name] === code);
  }
}

function dateOf(parameters: Record<string, string>, name: string): string | undefined {
  const date = parameters[name];
  if (date && !isIsoDate(date)) throw usage(`${name} is no date.`, "Write it like 2008-03-01.");
  return date || undefined;
}
