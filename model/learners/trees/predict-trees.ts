import type { Lake } from "../../../lake/lake.js";
import type { Progress } from "../../../runtime/progress.js";
import type { Subjects } from "../../features/subjects.js";
import type { Model } from "../../model.js";
import { readEnsemble } from "../../registry.js";
import { binLevels, binNumbers } from "./binning.js";
import { addTrees, type TreeSettings, toPrediction } from "./ensemble.js";
import { offsetSql } from "./offset.js";

/** Each subject's prediction, and whether it was made without the history that the model learnt to rely on. */
export async function predictTrees(
  lake: Lake,
  model: Model,
  settings: TreeSettings,
  subjects: Subjects,
  progress: Progress,
): Promise<{ predictions: Float64Array; withoutHistory: Uint8Array }> {
  const { base, edges, trees } = await readEnsemble(lake, model);
  const columns = model.inputs.map(() => new Uint8Array(subjects.rows));
  let withoutHistory = new Uint8Array(0);
  progress.start("features", columns.length);
  for await (const column of subjects.columns()) {
    const at = model.inputs.findIndex(({ name }) => name === column.name);
    const numeric = edges[at];
    if (numeric) binNumbers(column.values, numeric, columns[at]);
    else binLevels(column, model.inputs[at].levels ?? [], columns[at]);
    if (column.name === "usual_trip") withoutHistory = columns[at].map((bin) => +(bin === 0));
    progress.advance(1);
  }
  const [{ values }] = await subjects.numbers({ offset_: offsetSql(model.recipe, model.inputs) });
  const scores = values.map((offset) => offset + base);
  addTrees(trees, columns, scores);
  return {
    predictions: scores.map((score) => toPrediction(score, settings, model.recipe.target.binary ?? false)),
    withoutHistory,
  };
}
