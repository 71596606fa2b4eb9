import type { Engine } from "../../engine/engine.js";
import { exposeTable } from "../../engine/tables/table-files.js";
import { Snapshot } from "../../lake/delta/snapshot.js";
import type { Lake } from "../../lake/lake.js";
import { withAirportFacts } from "../../query/airports/known-airports.js";
import { readTables, type Snapshots } from "../../query/tables.js";
import { columnsWhere } from "../../schemas/column.js";

export interface Airport {
  code: string;
  name: string | null;
  city?: string | null;
  lat: number | null;
  lon: number | null;
}

/** Why a lake has no modelled flights. */
export type Emptiness = "nothing landed" | "not promoted" | "none kept";

/** What every page needs to know of one version of the flights. */
export interface FlightFindings {
  /** That version, or -1 before the first. */
  version: number;
  period: { first: string | null; last: string | null };
  airports: Airport[];
  /** The carriers that have flights, each with its name if that is known. */
  carriers: Record<string, string | null>;
  /** Every route, the busiest first. */
  links: { origin: string; dest: string; flights: number }[];
  /** The user's own columns of flights. */
  customColumns: string[];
  /** Why the flights could not be read, if they could not. */
  flightsProblem?: string;
}

export const NO_FLIGHTS: FlightFindings = {
  version: -1,
  period: { first: null, last: null },
  airports: [],
  carriers: {},
  links: [],
  customColumns: [],
};

/** The lake's tables, which are all empty if nothing was ever written. */
export async function tablesOrNone(lake: Lake): Promise<Snapshots> {
  if (await lake.exists()) return readTables(lake);
  return Object.fromEntries(lake.schema.tableNames.map((name) => [name, new Snapshot()]));
}

export async function emptinessOf(lake: Lake, { flights }: Snapshots): Promise<Emptiness | undefined> {
  if (flights.rows > 0) return undefined;
  const { records, changed } = await lake.ledger("flights").read();
  if (records === 0) return "nothing landed";
  return changed >= flights.mark("entries") ? "not promoted" : "none kept";
}

export async function findFlights(engine: Engine, tables: Snapshots): Promise<FlightFindings> {
  const flights = await exposeTable(engine, "flights", tables.flights.files);
  const knownAirports = await withAirportFacts(engine, await exposeTable(engine, "airports", tables.airports.files));
  const knownCarriers = await exposeTable(engine, "carriers", tables.carriers.files);

  const [period] = await engine.rows<FlightFindings["period"]>(
    `SELECT min(flightdate) AS first, max(flightdate) AS last FROM ${flights}`,
  );
  const links = await engine.rows<FlightFindings["links"][number]>(
    `SELECT origin, dest, count(*) AS flights FROM ${flights} GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2`,
  );
  const airports = await engine.rows<Airport>(`
    SELECT code, name, city, lat, lon FROM (SELECT origin AS code FROM ${flights} UNION SELECT dest FROM ${flights}) f
    LEFT JOIN ${knownAirports} ON iata = code ORDER BY code`);
  const carriers = await engine.rows<Record<string, string>>(`
    SELECT uniquecarrier AS code, description
    FROM (SELECT DISTINCT uniquecarrier FROM ${flights} WHERE uniquecarrier IS NOT NULL) f
    LEFT JOIN ${knownCarriers.pick("code", "description")} c ON f.uniquecarrier = c.code ORDER BY 1`);
  return {
    version: tables.flights.version,
    period,
    airports,
    carriers: Object.fromEntries(carriers.map(({ code, description }) => [code, description])),
    links,
    customColumns: Object.keys(columnsWhere(engine.schema.flights.columns, ({ custom }) => custom)),
  };
}
