import type { EngineOptions } from "../../engine/engine.js";
import { withEngine } from "../../engine/open.js";
import { Snapshot } from "../../lake/delta/snapshot.js";
import type { Lake } from "../../lake/lake.js";
import { type Status, status } from "../../operations/status.js";
import { type Report, runReport } from "../../query/reports/report.js";
import { REPORTS } from "../../query/reports/report-list.js";
import { exposeTables } from "../../query/tables.js";
import type { Progress } from "../../runtime/progress.js";
import { tablesInStep } from "./accounting.js";
import type { Findings } from "./findings.js";
import { emptinessOf, findFlights } from "./flight-findings.js";
import { findModels } from "./model-findings.js";

/** All that a page shows when it has no server to ask. */
export interface CopyData extends Findings {
  reports: Record<string, Report>;
  status: Status;
  /** Messages in Kafka that have not landed, where the brokers are known. */
  lag: Record<string, number> | null;
}

const SHOWN = Object.keys(REPORTS).filter((name) => name !== "quality");

/** How many rows of the `routes` report are kept. No page shows more. */
const MOST_ROUTES = 300;

export async function gatherCopy(lake: Lake, options: EngineOptions, progress: Progress): Promise<CopyData> {
  const tables = await tablesInStep(lake);
  const models = await findModels(lake);
  for (const problem of models.modelProblems) progress.note(`The dashboard leaves out a model: ${problem}`);

  progress.start("dashboard", SHOWN.length);
  return withEngine(lake, options, "query", progress, async (engine) => {
    // On S3 a table is fetched before it is read, and these reports need neither predictions nor forecasts.
    const relations = await exposeTables(engine, { ...tables, predictions: new Snapshot(), forecasts: new Snapshot() });
    const reports: CopyData["reports"] = {};
    for (const name of SHOWN) {
      reports[name] = await runReport({ lake, engine, tables: relations }, REPORTS[name]);
      progress.advance(1);
    }
    reports.routes.rows = reports.routes.rows.slice(0, MOST_ROUTES);

    return {
      ...(await findFlights(engine, tables)),
      ...models,
      emptiness: await emptinessOf(lake, tables),
      reports,
      status: await status(lake, tables),
      generatedAt: new Date().toISOString(),
      served: false,
      live: false,
      lag: null,
    };
  });
}

/** The data as a script, since a page that is opened from a folder may not fetch. */
export function dataScript(data: CopyData): string {
  const json = JSON.stringify(data, (_, value) =>
    typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value,
  );
  const asEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `window.FLIGHTLAKE = JSON.parse(${JSON.stringify(json).replace(/[<\u007f-\uffff]/g, asEscape)});\n`;
}
