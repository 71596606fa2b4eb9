import type { Handler } from "hono";
import { withLocalEngine } from "../../engine/open.js";
import type { Lake } from "../../lake/lake.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { FILTER_NAMES, FlightFilter } from "../flight-filter.js";
import { checkParameters, countIn } from "./parameters.js";

const MOST_FLIGHTS = 50;

/** `GET /api/flights`: a few flights that have arrived, from the last day that the parameters choose. */
export function flightsRoute(lake: Lake, queries: Gate): Handler {
  return async (c) => {
    const parameters = checkParameters(c, [...FILTER_NAMES, "asOf"]);
    const condition = new FlightFilter(parameters).condition() ?? "true";
    const asOf = countIn(parameters, "asOf");
    const table = lake.table("flights");
    const { files } = await (asOf === undefined ? table.read() : table.readVersion(asOf));
    const found = await queries.run(() =>
      withLocalEngine(lake, "bounded", async (engine) => {
        const chosen = (await engine.tables.read("flights", files)).where(`arrdelay IS NOT NULL AND ${condition}`);
        const lastDay = chosen.where(`flightdate = (SELECT max(flightdate) FROM ${chosen})`);
        // Ordering by hash spreads the sample over the day and the carriers.
        const some = `SELECT ${Object.keys(engine.schema.flights.columns)} FROM ${lastDay} ORDER BY hash(uuid) LIMIT ${MOST_FLIGHTS}`;
        return engine.rows(`FROM (${some}) ORDER BY crsdeptime, uniquecarrier, flightnum`);
      }),
    );
    return c.json(found);
  };
}
