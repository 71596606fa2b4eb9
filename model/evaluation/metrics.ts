import { double } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { type Relation, select } from "../../engine/relation.js";
import type { FreshLimits } from "../features/history/staleness.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Bin } from "./scores.js";

/** A model's predictions for the flights of all splits. */
export interface Scored {
  engine: Engine;
  /** Rows with `split`, `day` since 1970, the target `y`, the prediction `pred`, `unseen` (0 or 1) and `CONTEXT`. */
  rows: Relation;
  trainingMean: number;
  /** The staleness limits, if `rows` has the fallback model's `stale_pred`, and `stale` as 1 where `pred` is that. */
  freshLimits?: FreshLimits;
  /** Whether each prediction has an interval of its own, and `rows` has `covered` as 1 where the outcome lies in that. */
  hasOwnInterval?: true;
}

/** The squared error of a guess at the target `y`, as SQL. */
export function squaredError(guess: string): string {
  return `(y - (${guess})) * (y - (${guess}))`;
}

/** The log loss of a probability for the target `y`, as SQL. It is capped at the loss of a one-in-a-million miss. */
export function logLoss(chance: string): string {
  const gap = `abs(y - (${chance}))`;
  return `-ln(CASE WHEN ${gap} > 1 - 1e-6 THEN 1e-6 ELSE 1 - ${gap} END)`;
}

/** Predictions are grouped finely enough that ranks, and so AUC and deciles, are right to six digits or so. */
export const BINS_PER_MINUTE = 32;

const BINS_PER_LOG_ODDS = 1024;

export type DatedBin = Bin & { split: number; first: number; last: number };

/** The sums from which all scores follow. With `exactRanks`, each distinct chance has a bin of its own. */
export function sumByPrediction(
  { engine, rows, trainingMean }: Scored,
  { target, threshold }: Recipe,
  { exactRanks = false } = {},
): Promise<DatedBin[]> {
  const flagged = `CAST(pred >= ${double(threshold)} AS INT)`;
  const ofChances = {
    bin: exactRanks ? "pred" : `floor(ln(pred / (1 - pred)) * ${BINS_PER_LOG_ODDS})`,
    loss: `sum(${logLoss("pred")})`,
    brier: `sum(${squaredError("pred")})`,
    flagged: `sum(${flagged})`,
    caught: `sum(y * ${flagged})`,
  };
  const ofMinutes = {
    bin: `floor(pred * ${BINS_PER_MINUTE})`,
    loss: `sum(${squaredError("pred")})`,
    absolute: "sum(abs(y - pred))",
    squares: "sum(y * y)",
    naive: `sum(abs(y - ${double(trainingMean)}))`,
  };
  const common = {
    n: "count(*)",
    actual: "sum(y)",
    predicted: "sum(pred)",
    unseen: "sum(unseen)",
    first: "min(day)",
    last: "max(day)",
  };
  const sums = select(["split", target.binary ? ofChances : ofMinutes, common], `FROM ${rows} GROUP BY 1, 2`);
  return engine.rows<DatedBin>(`SELECT * FROM ${sums} ORDER BY split, bin`);
}
