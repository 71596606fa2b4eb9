import type { Lake } from "../../../lake/lake.js";
import type { Progress } from "../../../runtime/progress.js";
import type { Subjects } from "../../features/subjects.js";
import type { Model } from "../../model.js";
import type { Predictions, Predictor } from "../learner.js";
import { binLevels, binNumbers } from "./binning.js";
import type { Ensemble, TreeSettings } from "./ensemble.js";
import { addTrees, toPrediction } from "./ensemble.js";
import { offsets } from "./offset.js";
import { readEnsemble } from "./stored-trees.js";

/** Trees take any missing value but these, which place a flight in time. */
const TIMING = ["crsdeptime", "depdelay", "taxiout"];

export async function loadTrees(lake: Lake, model: Model): Promise<Predictor> {
  const ensemble = await readEnsemble(lake, model);
  return {
    requires: (input) => TIMING.includes(input),
    predict: (subjects, progress) => predictTrees(model, ensemble, subjects, progress),
  };
}

async function predictTrees(
  model: Model,
  { base, edges, trees }: Ensemble,
  subjects: Subjects,
  progress: Progress,
): Promise<Predictions> {
  const { inputs, recipe } = model;
  const placeOf = (name: string): number => inputs.findIndex((input) => input.name === name);
  const bins = inputs.map(() => new Uint8Array(subjects.count));
  progress.start("features", inputs.length);
  for await (const column of subjects.columns()) {
    const at = placeOf(column.name);
    const numeric = edges[at];
    if (numeric) binNumbers(column.values, numeric, bins[at]);
    else binLevels(column, inputs[at].levels ?? [], bins[at]);
    progress.advance(1);
  }

  const scores = (await offsets(subjects, recipe.target, inputs)).map((offset) => offset + base);
  addTrees(trees, bins, scores);
  const usualTrips: Uint8Array | undefined = bins[placeOf("usual_trip")];
  return {
    values: scores.map((score) => toPrediction(score, model.trees as TreeSettings, recipe.target)),
    notesOn: (subject) => (usualTrips?.[subject] === 0 ? ["the lake has no recent flights on this route"] : []),
  };
}
