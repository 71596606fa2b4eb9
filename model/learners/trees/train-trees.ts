import { ScratchColumn } from "../../../engine/embedded/scratch-column.js";
import type { FeatureColumn } from "../../features/subjects.js";
import type { Fitted, Training } from "../learner.js";
import { type Ensemble, toPrediction } from "./ensemble.js";
import { fitTrees } from "./fit.js";
import { prepareTrees } from "./prepare.js";
import type { ChooseSettings } from "./settings.js";

export async function trainTrees(training: Training, chooseSettings: ChooseSettings): Promise<Fitted> {
  const { engine, recipe, progress } = training;
  const { matrix, settings, mean, base, inputs, edges, context, notes } = await prepareTrees(training, chooseSettings);
  progress.start("grow trees", settings.trees);
  const { trees, importance: gains } = await fitTrees(matrix, settings, progress);

  const allGains = gains.reduce((sum, gain) => sum + gain, 0) || 1;
  const importance = inputs.map(({ name }, at) => ({ feature: name, share: gains[at] / allGains }));
  importance.sort((a, b) => b.share - a.share);

  // The predictions are in this process, so they are evaluated here, by the same SQL as any model's.
  const values = matrix.scores.map((score) => toPrediction(score, settings, recipe.target));
  const rows = await engine.local.hold(engine.local.load([...context, { name: "pred", values }].map(toScratch)));
  return {
    summary: { inputs, coefficients: [], importance, trees: { ...settings, trees: trees.length }, notes },
    parts: { trees: { base, edges, trees } satisfies Ensemble },
    scored: { engine: engine.local, rows, trainingMean: mean },
  };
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
