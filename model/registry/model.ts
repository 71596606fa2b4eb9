import type { Shape } from "../../lake/store/documents.js";
import type { Versions } from "../../query/tables.js";
import type { Input } from "../features/feature-list.js";
import type { FreshLimits } from "../features/history/staleness.js";
import type { PhaseScores, RuleErrors } from "../forecast/scores/phase-scores.js";
import type { TreeSettings } from "../learners/trees/ensemble.js";
import type { Recipe } from "../recipes/recipe.js";

export interface Coefficient {
  /** `intercept`, a feature, or `feature=level`. */
  term: string;
  estimate: number;
  /** The standard error. Like `t` and `p`, it is absent with a penalty. In a logistic model, `t` is the z score. */
  stdError?: number;
  t?: number;
  p?: number;
}

/** The scores of one split: the first group for a regression, the second for a yes-or-no target. */
export interface Scores {
  rows: number;
  rmse?: number;
  mae?: number;
  mse?: number;
  /** The share of the variance that is explained. Null where the target does not vary. */
  r2?: number | null;
  explainedVariance?: number | null;
  /** The share of the rows whose outcome lies in their 80% interval. */
  coverage?: number;
  auc?: number | null;
  logLoss?: number;
  /** The mean gap between predicted and actual rate, over the deciles. `report accuracy` has it over bands of equal width. */
  calibrationError?: number;
  /** The mean squared gap between chance and outcome. */
  brier?: number;
  calibration?: Band[];
  confusion?: { truePositive: number; falsePositive: number; falseNegative: number; trueNegative: number };
  precision?: number | null;
  recall?: number | null;
  /** What always predicting the training mean scores. */
  baseline: { rmse?: number; mae?: number; r2?: number | null; auc?: number; logLoss?: number };
  /** What the simple rules score on the same rows, best first. Absent in models of release 1.0.0. */
  rules?: RuleScore[];
  /** Rows with a level that training never saw. */
  unseen: number;
}

export interface Comparison {
  rows: number;
  actual: number;
  predicted: number;
}

/** The flights that were given a chance from `from` to below `to`. */
export interface Band extends Comparison {
  from: number;
  to: number;
}

export interface RuleScore extends Pick<Scores, "rmse" | "auc" | "logLoss"> {
  name: string;
}

/** What a simple rule adds to its guess: the training mean of a flight's group, or else the one over all. */
export interface FittedRule {
  name: string;
  overall: number;
  means: Record<string, number>;
}

/** The first and the last date. */
export interface Period {
  from: string;
  to: string;
}

/** The 10th and 90th percentile of the error, for predictions below each edge and above the last. */
export interface Interval {
  edges: number[];
  low: number[];
  high: number[];
}

export interface SplitScores {
  train: Scores;
  valid: Scores | null;
  test: Scores | null;
}

/** The splits' scores when history is stale or there is none. */
export interface StaleEvaluation extends SplitScores {
  limits: FreshLimits;
  interval?: Interval;
}

/** One run of days that was scored by a model of the days before it. */
export interface BacktestRound extends Period, Pick<Scores, "rows" | "rmse" | "r2" | "coverage" | "auc" | "logLoss"> {
  rule?: RuleScore;
}

export interface Backtest {
  rounds: BacktestRound[];
  /** The spread of the RMSE, or of the AUC, over the rounds. */
  spread: { score: "rmse" | "auc"; mean: number; deviation: number; least: number; most: number };
}

export interface Evaluation extends SplitScores {
  stale?: StaleEvaluation;
  /** The best simple rule, which `report accuracy` sets beside the model. Absent in older models. */
  rule?: FittedRule;
  /** The days that the model learned from. Absent in models of release 1.0.0. */
  period?: Period;
  /** The least, the quartiles and the greatest of the training residuals, in a regression. */
  residuals?: number[];
  interval?: Interval;
  /** Mean outcome against mean prediction, by predicted decile. */
  deciles: Record<"train" | "valid" | "test", (Comparison & { decile: number })[]>;
  /** Mean outcome against mean prediction, by carrier, on the test period. */
  carriers: (Comparison & { carrier: string | null })[];
  /** False and true positive rates, on the last split that has rows. */
  roc?: [number, number][];
}

/** What a forecast model has beside the scores of its median. A split with no flights has no phases. */
export interface ForecastSummary extends Record<keyof SplitScores, PhaseScores[]> {
  ruleErrors: RuleErrors;
}

/** Reads back one of the parts that were stored beside `model.json`. */
export type ReadPart = <T>(part: string, shape: Shape<T>) => Promise<T>;

/** A trained model, as `models/<name>/<version>/model.json` holds it. */
export interface Model extends Evaluation {
  format: number;
  name: string;
  version: number;
  trainedAt: string;
  recipe: Recipe;
  /** The version of each table that it was trained on. */
  tables: Versions;
  inputs: Input[];
  /** A linear model's coefficients. Empty for trees. */
  coefficients: Coefficient[];
  /** Each feature's share of the loss that the trees' splits removed. */
  importance?: { feature: string; share: number }[];
  trees?: TreeSettings;
  /** Present in a model that forecasts at any instant. */
  forecast?: ForecastSummary;
  /** The penalty that was used, and the cross-validated loss of each that was tried. */
  penalty?: { lambda: number; alpha: number };
  search?: { lambda: number; alpha: number; loss: number }[];
  /** The least and the greatest training value of each numeric row feature. */
  ranges?: Record<string, [number, number]>;
  backtest?: Backtest;
  /** Why this version, which the scheduler trained, did not take over. */
  heldBack?: string;
  notes: string[];
  /** The file names of its larger parts, which lie beside `model.json`. */
  files: { routes: string; trees?: string; [part: string]: string | undefined };
}

/** One row of the scored summary, over all splits. */
export interface RouteScore {
  origin: string;
  dest: string;
  carrier: string | null;
  flights: number;
  distance: number | null;
  mean_depdelay: number | null;
  mean_arrdelay: number | null;
  mean_gain: number | null;
  /** The mean gain that the predictions imply. Null for a yes-or-no target, or a user's own. */
  predicted_gain: number | null;
  actual: number;
  predicted: number;
}

/** The fields of a model that its learner fills in. */
export type Summary = Pick<
  Model,
  "inputs" | "coefficients" | "importance" | "trees" | "forecast" | "penalty" | "search" | "notes"
>;

/** The split that a model is judged by: the last that has rows. */
export function lastSplit({ train, valid, test }: SplitScores): { split: keyof SplitScores; scores: Scores } {
  if (test) return { split: "test", scores: test };
  return valid ? { split: "valid", scores: valid } : { split: "train", scores: train };
}
