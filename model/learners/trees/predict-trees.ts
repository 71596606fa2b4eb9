import type { Progress } from "../../../runtime/progress.js";
import type { FeatureColumn, Subjects } from "../../features/subjects.js";
import type { Model } from "../../model.js";
import { markStale } from "../../staleness.js";
import type { Predictions, Predictor, ReadPart } from "../learner.js";
import { rescale } from "../shares.js";
import { binLevels } from "./binning.js";
import { type Companion, companionColumns } from "./companion.js";
import type { Ensemble, TreeSettings } from "./ensemble.js";
import { toPrediction } from "./ensemble.js";
import { Grove } from "./grove.js";
import { codeColumn, lightGbmText, STALE_COLUMN } from "./lightgbm.js";
import { offsetTerms } from "./offset.js";
import { readCompanion, readEnsemble } from "./stored-trees.js";

/** Trees take any missing value but these, which place a flight in time. */
const TIMING = ["crsdeptime", "depdelay", "taxiout"];

interface Loaded {
  model: Model;
  ensemble: Ensemble;
  companion?: Companion;
}

export async function loadTrees(model: Model, readPart: ReadPart): Promise<Predictor> {
  const ensemble = await readEnsemble(model, readPart);
  const companion = model.stale && (await readCompanion(readPart));
  const loaded = { model, ensemble, companion };
  return {
    requires: (input) => TIMING.includes(input),
    predict: (subjects, progress) => predictTrees(loaded, subjects, progress),
    exportColumns: (subjects) => exportColumns(loaded, subjects),
    exportText: () => lightGbmText(model, ensemble, companion),
  };
}

interface Groves {
  main: Grove;
  /** The main one again, if the model has no companion. */
  forStale: Grove;
  /** The companion's own inputs. */
  typical: FeatureColumn[];
  /** 1 for each subject that the companion answers for. */
  stale: Float64Array;
}

async function plant({ model, ensemble, companion }: Loaded, subjects: Subjects): Promise<Groves> {
  const { inputs, recipe } = model;
  const main = new Grove(ensemble, inputs, await offsetTerms(subjects, recipe.target, inputs), subjects.count);

  const ages = await subjects.newsAges();
  if (!companion || !ages) return { main, forStale: main, typical: [], stale: new Float64Array(subjects.count) };

  const { columns, terms } = await companionColumns(subjects, companion, recipe);
  const forStale = new Grove(companion, companion.inputs, terms, subjects.count);
  return { main, forStale, typical: columns, stale: markStale(ages, model.stale?.limits ?? {}) };
}

async function predictTrees(loaded: Loaded, subjects: Subjects, progress: Progress): Promise<Predictions> {
  const { inputs, recipe, trees } = loaded.model;
  const { main, forStale, typical, stale } = await plant(loaded, subjects);
  const everyRow = Int32Array.from(stale.keys());
  const freshRows = everyRow.filter((row) => !stale[row]);

  progress.start("features", inputs.length);
  for (const column of typical) forStale.take(column);
  for await (const column of freshRows.length > 0 ? subjects.columns() : subjects.plainColumns()) {
    for (const grove of new Set([main, forStale])) grove.take(column);
    progress.advance(1);
  }

  const fromScore = (score: number): number => toPrediction(score, trees as TreeSettings, recipe.target);
  const staleScores = forStale.scores(everyRow.filter((row) => stale[row]));
  const groveOf = (subject: number): Grove => (stale[subject] ? forStale : main);
  return {
    values: main.scores(freshRows).map((score, row) => fromScore(stale[row] ? staleScores[row] : score)),
    notesOn: (subject) => notesOn(groveOf(subject), subject),
    sharesOf: (subject) => rescale(groveOf(subject).sharesOfScore(subject), fromScore),
  };
}

function notesOn(grove: Grove, subject: number): string[] {
  if (grove.lacks("usual_trip", subject)) return ["the lake has no recent flights on this route"];
  return grove.lacks("typical_padding", subject) ? ["training had few or no flights on this route"] : [];
}

/** LightGBM takes a category as a number, and its sum is added to `offset`. */
async function* exportColumns(loaded: Loaded, subjects: Subjects): AsyncGenerator<FeatureColumn> {
  const { main, forStale, typical, stale } = await plant(loaded, subjects);
  for await (const column of subjects.plainColumns()) {
    const levels = loaded.model.inputs.find(({ name }) => name === column.name)?.levels;
    if (!levels) continue;
    const codes = new Uint8Array(subjects.count);
    binLevels(column, levels, codes);
    yield { name: codeColumn(column.name), values: Float64Array.from(codes) };
  }
  if (loaded.companion) yield* [...typical, { name: STALE_COLUMN, values: stale }];

  const staleOffsets = forStale.offsets();
  yield { name: "offset", values: main.offsets().map((offset, row) => (stale[row] ? staleOffsets[row] : offset)) };
}
