import { EmbeddedEngine } from "../../../engine/embedded/embedded-engine.js";
import { ScratchColumn } from "../../../engine/embedded/scratch-parquet.js";
import { type Engine, MEMORY_MB } from "../../../engine/engine.js";
import type { Lake } from "../../../lake/lake.js";
import type { Progress } from "../../../runtime/progress.js";
import { evaluate } from "../../evaluation/evaluate.js";
import type { FeatureColumn } from "../../features/subjects.js";
import type { Trained } from "../../model.js";
import type { Recipe } from "../../recipe.js";
import type { Screened } from "../../screening.js";
import { type Ensemble, toPrediction } from "./ensemble.js";
import { fitTrees } from "./fit.js";
import { prepareTrees } from "./prepare.js";

export async function trainTrees(
  lake: Lake,
  engine: Engine,
  recipe: Recipe,
  screened: Screened,
  progress: Progress,
): Promise<Trained> {
  const { matrix, settings, mean, base, inputs, edges, context, notes } = await prepareTrees(
    engine,
    recipe,
    screened,
    progress,
  );
  progress.start("grow trees", settings.trees);
  const { trees, importance } = await fitTrees(matrix, settings, progress);

  progress.start("evaluate");
  const values = matrix.scores.map((score) => toPrediction(score, settings, recipe.target.binary ?? false));
  const all = importance.reduce((sum, gain) => sum + gain, 0) || 1;
  return {
    ...(await evaluateHere(lake, recipe, mean, [...context, { name: "pred", values }])),
    inputs,
    coefficients: [],
    importance: inputs
      .map(({ name }, at) => ({ feature: name, share: importance[at] / all }))
      .sort((a, b) => b.share - a.share),
    trees: { ...settings, trees: trees.length },
    ensemble: { base, edges, trees } satisfies Ensemble,
    notes,
  };
}

/** The trees' predictions are in this process, so they are scored here, by the same SQL as any model's. */
async function evaluateHere(
  lake: Lake,
  recipe: Recipe,
  mean: number,
  columns: FeatureColumn[],
): ReturnType<typeof evaluate> {
  const engine = new EmbeddedEngine(lake, MEMORY_MB.features);
  try {
    await engine.table("scored", `FROM ${engine.load(columns.map(toScratch))}`);
    return await evaluate(engine, recipe, mean);
  } finally {
    await engine.close();
  }
}

function toScratch({ name, values, labels }: FeatureColumn): ScratchColumn {
  const column = new ScratchColumn(name, labels ? "text" : "double", values.length);
  const texts = labels?.map((label) => Buffer.from(label));
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (Number.isNaN(value)) continue;
    if (texts) column.text(row, texts[value], 0, texts[value].length);
    else column.double(row, value);
  }
  return column;
}
