import type { Progress } from "../../../runtime/progress.js";
import type { TreeSettings } from "../../learners/trees/ensemble.js";
import { fitTrees, type Matrix, shared } from "../../learners/trees/growing/fit.js";
import { between } from "../../learners/trees/settings.js";
import type { Recipe } from "../../recipes/recipe.js";
import { LEVELS, quantilesOf } from "../quantiles.js";
import type { Boosted, Delay, QuantileTrees } from "../stored-forecast.js";

/** The training rows of one stage. */
export interface StageRows extends Pick<Matrix, "columns" | "categories" | "hashes"> {
  /** The place of each column among all the trees' inputs. */
  places: number[];
  /** What each row's delay came to beyond its outlook's. */
  remainders: Record<Delay, Float64Array>;
}

/** The minutes that each quantile adds to the outlook, in a stage that had no training flights. */
const WITHOUT_FLIGHTS = [-15, 0, 30];

/** The rows from which a stage gets its full number of trees. */
const MANY_ROWS = 100_000;

/** The settings were chosen on March 2008. The tails start from the median, and so need fewer trees. */
export function stageSettings(recipe: Recipe, rows: number, delay: Delay, quantile: number): TreeSettings {
  const forMedian = recipe.trees ?? (rows >= MANY_ROWS ? 110 : 30);
  const share = (delay === "arrival" ? 1 : 0.4) * (quantile === 0.5 ? 1 : 0.6);
  const trees = Math.ceil(share * forMedian);
  return {
    kind: "boost",
    logistic: false,
    quantile,
    trees,
    leaves: recipe.leaves ?? between(4, rows / 5000, 64),
    learningRate: recipe.learningRate ?? (delay === "arrival" ? 0.25 : 0.4),
    minRows: between(20, rows / 1000, 200),
    l2: 3,
    rowShare: rows >= MANY_ROWS ? 0.5 : 0.8,
    featureShare: 0.4,
    patience: trees,
    seed: recipe.seed,
  };
}

interface GrownQuantile {
  boosted: Boosted;
  scores: Float64Array;
  gains: number[];
}

export interface Grown {
  trees: QuantileTrees;
  /** The loss that the median's splits on each of the stage's columns removed. */
  gains: number[];
}

/** Grows the trees of one delay's median, and then those of each tail from there. */
export async function growQuantiles(
  stage: StageRows,
  delay: Delay,
  recipe: Recipe,
  progress: Progress,
): Promise<Grown> {
  const target = stage.remainders[delay];
  const rows = target.length;
  if (rows === 0) {
    const [low, median, high] = WITHOUT_FLIGHTS.map((base) => ({ base, trees: [] }));
    return { trees: { low, median, high }, gains: [] };
  }

  const grow = async (level: number, start: Float64Array): Promise<GrownQuantile> => {
    const base = quantilesOf(target.map((value, row) => value - start[row]))[level];
    const scores = shared<Float64Array>(Float64Array, rows);
    for (let row = 0; row < rows; row++) scores[row] = start[row] + base;

    const { columns, categories, hashes } = stage;
    const matrix = { columns, categories, hashes, target, scores, splits: shared<Uint8Array>(Uint8Array, rows) };
    const { trees, importance } = await fitTrees(matrix, stageSettings(recipe, rows, delay, LEVELS[level]), progress);
    const placed = trees.map(({ weight: _, ...tree }) => ({
      ...tree,
      feature: tree.feature.map((own) => stage.places[own]),
    }));
    return { boosted: { base, trees: placed }, scores, gains: importance };
  };

  const median = await grow(1, new Float64Array(rows));
  const low = await grow(0, median.scores);
  const high = await grow(2, median.scores);
  return { trees: { low: low.boosted, median: median.boosted, high: high.boosted }, gains: median.gains };
}
