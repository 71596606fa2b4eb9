import type { LocalEngine } from "../../../../engine/engine.js";
import type { Scalars } from "../../../../engine/row-functions/compile.js";
import type { Progress } from "../../../../runtime/progress.js";
import type { FeatureColumn } from "../../../features/feature.js";
import type { FeatureFrame } from "../../../features/feature-frame.js";
import { isStale, markStale } from "../../../features/history/staleness.js";
import type { Recipe } from "../../../recipes/recipe.js";
import type { Model, ReadPart } from "../../../registry/model.js";
import type { Predictions, PredictOne, Predictor } from "../../learner.js";
import { rescale } from "../../shares.js";
import { binLevels } from "../binning.js";
import { type Ensemble, type TreeSettings, toPrediction } from "../ensemble.js";
import { type FallbackModel, fallbackColumns, fallbackFactors } from "../fallback-model.js";
import { offsetFactors, offsetTerms } from "../offset.js";
import { readEnsemble, readFallback } from "../stored-trees.js";
import { typicalOfOne } from "../typical-times.js";
import { BatchScorer } from "./batch-scorer.js";
import { codeColumn, lightGbmText, STALE_COLUMN } from "./lightgbm.js";
import { oneFlightTrees } from "./one-flight-trees.js";
import type { OneScore } from "./tree-scorer.js";

/** The only inputs that trees require, since they place a flight in time. Any other may be missing. */
const TIMING = ["crsdeptime", "depdelay", "taxiout"];

interface Loaded {
  model: Model;
  ensemble: Ensemble;
  fallback?: FallbackModel;
}

export async function loadTrees(model: Model, readPart: ReadPart): Promise<Predictor> {
  const ensemble = await readEnsemble(model, readPart);
  const fallback = model.stale && (await readFallback(readPart));
  const loaded = { model, ensemble, fallback };
  return {
    requires: (input) => TIMING.includes(input),
    predict: (frame, progress) => predictTrees(loaded, frame, progress),
    single: (engine) => singleTrees(loaded, engine),
    exportColumns: (frame) => exportColumns(loaded, frame),
    exportText: () => lightGbmText(model, ensemble, fallback),
  };
}

interface Scorers {
  main: BatchScorer;
  /** The scorer for rows with stale history: the fallback model's, or `main` if there is no fallback model. */
  forStale: BatchScorer;
  /** The fallback model's own inputs. */
  typical: FeatureColumn[];
  /** 1 for each row that the fallback model answers for. */
  stale: Float64Array;
}

async function makeScorers({ model, ensemble, fallback }: Loaded, frame: FeatureFrame): Promise<Scorers> {
  const { inputs, recipe } = model;
  const offset = await offsetTerms(frame, offsetFactors(recipe.target, inputs));
  const main = new BatchScorer(ensemble, inputs, offset, frame.count);

  const ages = await frame.freshness();
  if (!fallback || !ages) return { main, forStale: main, typical: [], stale: new Float64Array(frame.count) };

  const { columns, terms } = await fallbackColumns(frame, fallback, recipe);
  const forStale = new BatchScorer(fallback, fallback.inputs, terms, frame.count);
  return { main, forStale, typical: columns, stale: markStale(ages, model.stale?.limits ?? {}) };
}

async function predictTrees(loaded: Loaded, frame: FeatureFrame, progress: Progress): Promise<Predictions> {
  const { main, forStale, typical, stale } = await makeScorers(loaded, frame);

  progress.start("features", loaded.model.inputs.length);
  for (const column of typical) forStale.take(column);
  for await (const column of stale.includes(0) ? frame.columns() : frame.rowColumns()) {
    for (const scorer of new Set([main, forStale])) scorer.take(column);
    progress.advance(1);
  }

  return asPredictions(loaded.model, frame.count, (row) => (stale[row] ? forStale : main).score(row));
}

function asPredictions({ trees, recipe }: Model, count: number, scoreOf: (row: number) => OneScore): Predictions {
  const fromScore = (score: number): number => toPrediction(score, trees as TreeSettings, recipe.target);
  return {
    values: new Float64Array(count).map((_, row) => fromScore(scoreOf(row).score())),
    notesOn: (row) => notesOn(scoreOf(row).lacks),
    sharesOf: (row) => rescale(scoreOf(row).shares(), fromScore),
  };
}

async function singleTrees({ model, ensemble, fallback }: Loaded, engine: LocalEngine): Promise<PredictOne> {
  const { inputs, recipe } = model;
  const main = oneFlightTrees(ensemble, inputs, offsetFactors(recipe.target, inputs));
  const forStale = fallback && (await singleFallback(fallback, recipe, engine));

  return (flight, ages) => {
    const isForFallback = forStale && ages && isStale(ages, model.stale?.limits ?? {}, 0);
    const score = isForFallback ? forStale(flight) : main(flight);
    return asPredictions(model, 1, () => score);
  };
}

async function singleFallback(
  fallback: FallbackModel,
  { target, moment }: Recipe,
  engine: LocalEngine,
): Promise<(flight: Scalars) => OneScore> {
  const typicalOf = await typicalOfOne(engine, fallback.typical, moment);
  const score = oneFlightTrees(fallback, fallback.inputs, fallbackFactors(target, fallback.inputs));
  return (flight) => score(Object.assign(flight, typicalOf(flight)));
}

function notesOn(lacks: (input: string) => boolean): string[] {
  if (lacks("usual_trip")) return ["the lake has no recent flights on this route"];
  return lacks("typical_padding") ? ["training had few or no flights on this route"] : [];
}

/** The extra columns for LightGBM: categories as numbers, fallback inputs, and the `offset` to add its sum to. */
async function* exportColumns(loaded: Loaded, frame: FeatureFrame): AsyncGenerator<FeatureColumn> {
  const { main, forStale, typical, stale } = await makeScorers(loaded, frame);
  for await (const column of frame.rowColumns()) {
    const levels = loaded.model.inputs.find(({ name }) => name === column.name)?.levels;
    if (!levels) continue;
    const codes = new Uint8Array(frame.count);
    binLevels(column, levels, codes);
    yield { name: codeColumn(column.name), values: Float64Array.from(codes) };
  }
  if (loaded.fallback) yield* [...typical, { name: STALE_COLUMN, values: stale }];

  const staleOffsets = forStale.offsets();
  yield { name: "offset", values: main.offsets().map((offset, row) => (stale[row] ? staleOffsets[row] : offset)) };
}
