import type { Engine, EngineOptions } from "../engine/engine.js";
import { withEngine } from "../engine/open.js";
import { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { learnerNamed } from "../model/learners/learners.js";
import { lastSplit, type Model, type RouteScore, type Scores } from "../model/registry/model.js";
import { listModels, readRoutes } from "../model/registry/registry.js";
import { type Status, status } from "../operations/status.js";
import { withAirportFacts } from "../query/airports/known-airports.js";
import { type Report, runReport } from "../query/reports/report.js";
import { REPORTS } from "../query/reports/report-list.js";
import type { ReportTables } from "../query/reports/report-spec.js";
import { exposeTables, readTables } from "../query/tables.js";
import type { Progress } from "../runtime/progress.js";
import { columnsWhere } from "../schemas/column.js";

export interface Airport {
  code: string;
  name: string | null;
  lat: number | null;
  lon: number | null;
}

/** A gain model's scores for one route and carrier. */
export type RouteGain = Pick<
  RouteScore,
  "origin" | "dest" | "carrier" | "flights" | "distance" | "mean_depdelay" | "actual" | "predicted"
>;

/** A stored version of a model, with its scores on the last split that has rows. */
export interface Version extends Pick<Model, "name" | "version" | "trainedAt" | "period" | "heldBack"> {
  split: string;
  scores: Pick<Scores, "rows" | "rmse" | "coverage" | "auc" | "logLoss">;
}

/** What the page shows that changes only with the tables and models. */
export interface Findings {
  period: { first: string | null; last: string | null };
  airports: Airport[];
  /** The carriers that have flights, each with its name if that is known. */
  carriers: Record<string, string | null>;
  reports: Record<string, Report>;
  /** Every route, the busiest first. */
  links: { origin: string; dest: string; flights: number }[];
  /** The version in use of each model, and a summary of every version. */
  models: Model[];
  versions: Version[];
  /** The models that cannot score a flight which lacks any input. */
  needAllInputs: string[];
  /** The user's own columns of flights. */
  customColumns: string[];
  gains: Record<string, RouteGain[]>;
}

export interface DashboardData extends Findings {
  generatedAt: string;
  served: boolean;
  /** Whether the page is served by `serve`, and so has a Live page. */
  live: boolean;
  status: Status;
  /** Messages in Kafka that have not landed, where the brokers are known. */
  lag: Record<string, number> | null;
}

const SHOWN = [
  "causes",
  "airports",
  "carriers",
  "routes",
  "punctuality",
  "trend",
  "delays",
  "correlation",
  "pca",
  "network",
  "hubs",
  "planes",
  "weather",
  "rejects",
];

export async function gatherFindings(lake: Lake, options: EngineOptions, progress: Progress): Promise<Findings> {
  const tables = await readTables(lake);
  const models = await listModels(lake);
  const versions = (await listModels(lake, { all: true })).map(asVersion);
  const gains: Findings["gains"] = {};
  for (const model of models.filter(({ recipe }) => recipe.target.name === "gain")) {
    gains[model.name] = (await readRoutes(lake, model)).map(
      ({ origin, dest, carrier, flights, distance, mean_depdelay, actual, predicted }) => ({
        origin,
        dest,
        carrier,
        flights,
        distance,
        mean_depdelay,
        actual,
        predicted,
      }),
    );
  }
  progress.start("dashboard", SHOWN.length);
  return withEngine(lake, options, "query", progress, async (engine) => {
    // On S3 a table is fetched before it is read, and these reports need neither predictions nor forecasts.
    const relations = await exposeTables(engine, { ...tables, predictions: new Snapshot(), forecasts: new Snapshot() });
    const reports: Findings["reports"] = {};
    for (const name of SHOWN) {
      reports[name] = await runReport({ lake, engine, tables: relations }, REPORTS[name]);
      progress.advance(1);
    }
    const links = reports.routes.rows.map(({ origin, dest, flights }) => ({
      origin,
      dest,
      flights,
    })) as Findings["links"];
    reports.routes.rows = reports.routes.rows.slice(0, 300);
    const needAllInputs = models
      .filter(({ recipe }) => !learnerNamed(recipe.learner).usesHistory)
      .map(({ name }) => name);
    const customColumns = Object.keys(columnsWhere(engine.schema.flights.columns, ({ custom }) => custom));
    const about = await aboutFlights(engine, relations);
    return { ...about, reports, links, models, versions, needAllInputs, customColumns, gains };
  });
}

function asVersion(model: Model): Version {
  const { name, version, trainedAt, period, heldBack } = model;
  const { split, scores } = lastSplit(model);
  const { rows, rmse, coverage, auc, logLoss } = scores;
  return { name, version, trainedAt, period, heldBack, split, scores: { rows, rmse, coverage, auc, logLoss } };
}

async function aboutFlights(
  engine: Engine,
  tables: ReportTables,
): Promise<Pick<Findings, "period" | "airports" | "carriers">> {
  const [period] = await engine.rows<Findings["period"]>(
    `SELECT min(flightdate) AS first, max(flightdate) AS last FROM ${tables.flights}`,
  );
  const airports = await engine.rows<Airport>(`
    SELECT code, name, lat, lon FROM (SELECT origin AS code FROM ${tables.flights} UNION SELECT dest FROM ${tables.flights}) f
    LEFT JOIN ${await withAirportFacts(engine, tables.airports)} ON iata = code ORDER BY code`);
  const carriers = await engine.rows<Record<string, string>>(`
    SELECT uniquecarrier AS code, description
    FROM (SELECT DISTINCT uniquecarrier FROM ${tables.flights} WHERE uniquecarrier IS NOT NULL) f
    LEFT JOIN ${tables.carriers.pick("code", "description")} c ON f.uniquecarrier = c.code ORDER BY 1`);
  return {
    period,
    airports,
    carriers: Object.fromEntries(carriers.map(({ code, description }) => [code, description])),
  };
}

/** The data as a script, since a page that is opened from a folder may not fetch. */
export async function dataScript(
  lake: Lake,
  findings: Findings,
  circumstances: Pick<DashboardData, "served" | "live" | "lag">,
): Promise<string> {
  const data: DashboardData = {
    ...findings,
    generatedAt: new Date().toISOString(),
    status: await status(lake),
    ...circumstances,
  };
  const json = JSON.stringify(data, (_, value) =>
    typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value,
  );
  return `window.FLIGHTLAKE = JSON.parse(${JSON.stringify(json).replace(/[<\u007f-\uffff]/g, (it) => `\\u${it.charCodeAt(0).toString(16).padStart(4, "0")}`)});\n`;
}
