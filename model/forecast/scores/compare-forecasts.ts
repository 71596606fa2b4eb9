import { withLocalEngine } from "../../../engine/open.js";
import { exposeTable } from "../../../engine/tables/table-files.js";
import type { Lake } from "../../../lake/lake.js";
import { readTables } from "../../../query/tables.js";
import type { Progress } from "../../../runtime/progress.js";
import { withCustomValues } from "../../features/custom/custom-lookups.js";
import { exposeLookups } from "../../features/lookups.js";
import type { Model, Period } from "../../registry/model.js";
import { labelFlights, TEST } from "../../training/splits.js";
import type { Forecaster } from "../forecaster.js";
import { lossOf } from "../quantiles.js";
import { Examples } from "../training/examples.js";
import { outcomesOf } from "../training/stage-rows.js";
import { FrameFeatures } from "../tree-inputs.js";
import { isCovered, type Outcome } from "./phase-scores.js";

export interface ForecastScores extends Partial<Period> {
  rows: number;
  loss: number;
  mae: number;
  coverage: number;
}

/** Scores a forecast model on the flights that meet a condition. Their instants are the same for any model. */
export async function scoreOnFlights(
  lake: Lake,
  { recipe }: Model,
  forecaster: Forecaster,
  { condition, lakeOnly }: { condition: string; lakeOnly?: boolean },
  progress: Progress,
): Promise<ForecastScores> {
  const { inputs, stored } = forecaster;
  const tables = await readTables(lake);
  return withLocalEngine(lake, "features", async (engine) => {
    const flights = await exposeTable(engine, "flights", tables.flights.files);
    const lookups = await exposeLookups(engine, tables, { ...recipe, features: inputs.map(({ name }) => name) });
    if (lakeOnly) await engine.confine();
    const { rows: marked } = await labelFlights(engine, flights, {
      ...recipe,
      train: "false",
      test: condition,
      seed: 1,
    });
    const labelled = withCustomValues(engine, marked, lookups.custom);
    const examples = await Examples.draw(engine, { labelled, lookups, inputs, mostRows: 0 });
    const rows = examples.rows.filter((row) => examples.columns.split[row] === TEST);
    if (rows.length === 0) return { rows: 0, loss: Number.NaN, mae: Number.NaN, coverage: Number.NaN };

    const { frame } = examples;
    const features = await FrameFeatures.read(frame, inputs, stored.edges, progress);
    const outcomes = outcomesOf(forecaster, { examples, features }, rows);
    const mean = (of: (outcome: Outcome) => number): number =>
      outcomes.reduce((sum, outcome) => sum + of(outcome), 0) / outcomes.length;
    const [period] = await engine.rows<Period>(
      `SELECT min(flightdate) AS "from", max(flightdate) AS "to" FROM ${frame.relation}`,
    );
    return {
      rows: rows.length,
      ...period,
      loss: mean(({ quantiles, actual }) => lossOf(quantiles, actual)),
      mae: mean(({ quantiles, actual }) => Math.abs(actual - quantiles[1])),
      coverage: mean((outcome) => Number(isCovered(outcome))),
    };
  });
}
