import type { Target } from "../../targets.js";

export interface TreeSettings {
  kind: "boost" | "forest";
  /** A boosted model of a yes-or-no target works on the log odds. */
  logistic: boolean;
  trees: number;
  leaves: number;
  learningRate: number;
  minRows: number;
  l2: number;
  /** The share of the rows that a boosted tree sees, and of the features that a node may split on. */
  rowShare: number;
  featureShare: number;
  /** Boosting stops after so many trees without a better score on the valid rows. */
  patience: number;
  seed: number;
}

/**
 * A node sends a row left by its bin. A rule that is a number t means bins 1 to t, and ~t the same with the missing
 * bin; one that is text is a set of 256 bits in base64. A child ~n is leaf n, and a tree without nodes is leaf 0.
 */
export interface Tree {
  feature: number[];
  rule: (number | string)[];
  left: number[];
  right: number[];
  value: number[];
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

/** Adds the trees' values to each row's score. */
export function addTrees(trees: Tree[], columns: Uint8Array[], scores: Float64Array): void {
  for (const { feature, rule, left, right, value } of trees) {
    const goesLeft = rule.map(leftBins);
    for (let row = 0; row < scores.length; row++) {
      let node = feature.length > 0 ? 0 : ~0;
      while (node >= 0) node = goesLeft[node][columns[feature[node]][row]] ? left[node] : right[node];
      scores[row] += value[~node];
    }
  }
}

export function toPrediction(score: number, { logistic }: TreeSettings, { binary }: Target): number {
  if (!binary) return score;
  return Math.min(1 - 1e-6, Math.max(1e-6, logistic ? 1 / (1 + Math.exp(-score)) : score));
}
