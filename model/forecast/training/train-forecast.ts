import type { Progress } from "../../../runtime/progress.js";
import type { Schema } from "../../../schemas/schema.js";
import { toScratch } from "../../features/scratch.js";
import type { Fitted, Training } from "../../learners/learner.js";
import type { Recipe } from "../../recipes/recipe.js";
import type { Model } from "../../registry/model.js";
import { SPLITS, TRAIN, VALID } from "../../training/splits.js";
import { Forecaster } from "../forecaster.js";
import { STATE_INPUTS } from "../outlook.js";
import { LEVELS } from "../quantiles.js";
import { findRuleErrors, isCovered, scoreByPhase } from "../scores/phase-scores.js";
import { STAGES } from "../stages.js";
import type { Delay, StoredForecast } from "../stored-forecast.js";
import { findWidening, NO_WIDENING } from "./calibration.js";
import { growQuantiles, stageSettings } from "./grow-stage.js";
import { type PreparedExamples, prepareExamples } from "./prepare-examples.js";
import { outcomesOf, rowsByStage } from "./stage-rows.js";

/** Draws an instant for each flight, grows each stage's trees, sets the intervals' widths, and scores the result. */
export async function trainForecast(training: Training): Promise<Fitted> {
  const { engine, recipe, progress } = training;
  const prepared = await prepareExamples(training);
  const { examples, inputs, remembered, edges, trainRows, evenRows, context, notes } = prepared;
  const { stages, importance } = await growStages(engine.schema, prepared, recipe, progress);

  progress.start("score");
  const rowsOf = (split: number): Int32Array => evenRows.filter((row) => examples.columns.split[row] === split);
  const heldOut = rowsOf(VALID).length > 0 ? rowsOf(VALID) : rowsOf(TRAIN);
  const grown = { ...remembered, edges, stages, widening: NO_WIDENING };
  const stored = { ...grown, widening: findWidening(new Forecaster(engine.schema, inputs, grown), prepared, heldOut) };

  const outcomes = outcomesOf(new Forecaster(engine.schema, inputs, stored), prepared, evenRows);
  const bySplit = SPLITS.map((_, split) => outcomes.filter((_, at) => examples.columns.split[evenRows[at]] === split));
  const ruleErrors = findRuleErrors(bySplit[TRAIN]);
  const [train, valid, test] = bySplit.map((own) => scoreByPhase(own, ruleErrors));

  const medians = { name: "pred", values: Float64Array.from(outcomes, ({ quantiles }) => quantiles[1]) };
  const covered = { name: "covered", values: Float64Array.from(outcomes, (it) => Number(isCovered(it))) };
  const rows = await engine.local.materialize(engine.local.load([...context, medians, covered].map(toScratch)));
  const trainingMean = trainRows.reduce((sum, row) => sum + examples.columns.y[row], 0) / trainRows.length;
  return {
    summary: { inputs, coefficients: [], importance, forecast: { ruleErrors, train, valid, test }, notes },
    parts: { trees: stored },
    scored: { engine: engine.local, rows, trainingMean, hasOwnInterval: true },
  };
}

async function growStages(
  schema: Schema,
  prepared: PreparedExamples,
  recipe: Recipe,
  progress: Progress,
): Promise<Pick<StoredForecast, "stages"> & Pick<Model, "importance">> {
  const byStage = rowsByStage(schema, prepared, prepared.edges, prepared.trainRows);
  const jobs = STAGES.flatMap((stage) => {
    const delays: Delay[] = stage === "scheduled" || stage === "gate" ? ["arrival", "departure"] : ["arrival"];
    return delays.map((delay) => ({ stage, delay, rows: byStage[stage] }));
  });
  const treeCounts = jobs.flatMap(({ rows, delay }) =>
    LEVELS.map((level) => stageSettings(recipe, rows.hashes.length, delay, level).trees),
  );
  progress.start("grow trees", sumOf(treeCounts));

  const names = [...prepared.inputs.map(({ name }) => name), ...STATE_INPUTS];
  const gains = names.map(() => 0);
  const stages = Object.fromEntries(STAGES.map((stage) => [stage, {}])) as StoredForecast["stages"];
  for (const { stage, delay, rows } of jobs) {
    const grown = await growQuantiles(rows, delay, recipe, progress);
    stages[stage][delay] = grown.trees;
    if (delay === "arrival") for (const [column, gain] of grown.gains.entries()) gains[rows.places[column]] += gain;
  }

  const importance = names.map((feature, at) => ({ feature, share: gains[at] / (sumOf(gains) || 1) }));
  return { stages, importance: importance.sort((a, b) => b.share - a.share) };
}

function sumOf(numbers: number[]): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
