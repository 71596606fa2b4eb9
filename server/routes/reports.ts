import type { Handler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { EngineOptions } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import { ALL_REPORTS } from "../../model/evaluation/reports.js";
import { type Report, report } from "../../query/reports/report.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { hasCode, messageOf } from "../../runtime/error.js";
import { SILENT } from "../../runtime/progress.js";
import { FILTER_NAMES, FlightFilter } from "../flight-filter.js";
import { isAbandoned } from "./abandoned.js";
import { checkParameters, countIn } from "./parameters.js";

/** `GET /api/reports/NAME`: what `report NAME --json` gives for the flights that the parameters choose. */
export function reportRoute(lake: Lake, options: EngineOptions, queries: Gate): Handler {
  return async (c) => {
    const name = c.req.param("name") ?? "";
    if (!Object.hasOwn(ALL_REPORTS, name)) {
      const message = `there is no such report. The reports are ${Object.keys(ALL_REPORTS).join(", ")}.`;
      throw new HTTPException(404, { message });
    }
    const parameters = checkParameters(c, [...FILTER_NAMES, "by", "minFlights", "asOf"]);
    const minFlights = countIn(parameters, "minFlights");
    const asOf = countIn(parameters, "asOf");

    const { title, table = "flights" } = ALL_REPORTS[name];
    const condition = new FlightFilter(parameters).condition(options);
    const where = table === "flights" ? condition : undefined;
    const flags = { ...options, where, by: parameters.by || undefined, minFlights, asOf };
    const ofEmptyLake = (error: unknown): Report => {
      if (!hasCode(error, "empty")) throw error;
      return { title, rows: [], notes: [messageOf(error)] };
    };

    const found = await queries
      .run(
        () => report(lake, name, flags, SILENT, ALL_REPORTS),
        () => isAbandoned(c),
      )
      .catch(ofEmptyLake);
    if (condition && !where) found.notes.push("These records are no flights, so the filter does not apply to them.");
    return c.json(found);
  };
}
