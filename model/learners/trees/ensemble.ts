import type { Target } from "../../recipes/targets.js";
import { chanceOf } from "../shares.js";

export interface TreeSettings {
  kind: "boost" | "forest";
  /** Whether scores are log odds, as in a boosted model of a yes-or-no target. */
  logistic: boolean;
  trees: number;
  leaves: number;
  learningRate: number;
  minRows: number;
  l2: number;
  /** The minutes at which residuals are clipped, so that a few storm-bound flights do not steer the splits. */
  clip?: number;
  /** The quantile that boosting learns, by the pinball loss, in place of the mean. */
  quantile?: number;
  /** The share of the rows that a boosted tree sees, and of the features that a node may split on. */
  rowShare: number;
  featureShare: number;
  /** The number of trees without a better score on the valid rows after which boosting stops. */
  patience: number;
  seed: number;
}

/**
 * One tree, as arrays by node. A rule that is a number t sends bins 1 to t left, and ~t those and the missing
 * bin; one that is text is a set of 256 bits in base64. A child ~n is leaf n, and a tree without nodes is leaf 0.
 */
export interface Tree {
  feature: number[];
  rule: (number | string)[];
  left: number[];
  right: number[];
  value: number[];
  /** By leaf, the weight of the training rows that reached it. Absent in models of release 1.0.0. */
  weight?: number[];
}

export interface Ensemble {
  base: number;
  /** By input: the edges of its bins, or null for a category. */
  edges: (number[] | null)[];
  trees: Tree[];
}

/** For each bin, 1 if the rule sends it left. */
export function leftBins(rule: number | string): Uint8Array {
  const left = new Uint8Array(256);
  if (typeof rule === "number") return rule < 0 ? left.fill(1, 0, ~rule + 1) : left.fill(1, 1, rule + 1);
  const bits = Buffer.from(rule, "base64");
  return left.map((_, bin) => (bits[bin >> 3] >> (bin & 7)) & 1);
}

/** The weight of the training rows that reach a node or a leaf. Where none is stored, all leaves weigh the same. */
export function weigh({ left, right, weight }: Tree): (child: number) => number {
  const ofNodes = left.map(() => 0);
  const weightOf = (child: number): number => (child < 0 ? (weight?.[~child] ?? 1) : ofNodes[child]);
  for (let node = left.length - 1; node >= 0; node--) ofNodes[node] = weightOf(left[node]) + weightOf(right[node]);
  return weightOf;
}

export function rootOf({ feature }: Tree): number {
  return feature.length > 0 ? 0 : ~0;
}

/** Adds the trees' values to the scores of the given rows. */
export function addTrees(trees: Tree[], columns: Uint8Array[], rows: Int32Array, scores: Float64Array): void {
  for (const tree of trees) {
    const { feature, rule, left, right, value } = tree;
    const root = rootOf(tree);
    const goesLeft = rule.map(leftBins);
    for (let at = 0; at < rows.length; at++) {
      const row = rows[at];
      let node = root;
      while (node >= 0) node = goesLeft[node][columns[feature[node]][row]] ? left[node] : right[node];
      scores[row] += value[~node];
    }
  }
}

export function toPrediction(score: number, { logistic }: TreeSettings, { binary }: Target): number {
  if (!binary) return score;
  return Math.min(1 - 1e-6, Math.max(1e-6, logistic ? chanceOf(score) : score));
}
