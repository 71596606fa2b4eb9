import type { Input } from "../../../features/feature-list.js";
import type { Shares } from "../../shares.js";
import type { Ensemble } from "../ensemble.js";
import { scoreSharer } from "./tree-shap.js";
import { treeWalker } from "./tree-walker.js";

/** A term of the offset: an input's name, and its value times its factor. */
export type Term = [name: string, value: number];

/** What one set of trees makes of one flight. */
export interface OneScore {
  score(): number;
  lacks(input: string): boolean;
  shares(): Shares;
}

/** Scores a flight from the bin of each of its inputs, for batches and for single flights alike. */
export function treeScorer(ensemble: Ensemble, inputs: Input[]): (bins: Uint8Array, terms: Term[]) => OneScore {
  const sumOfTrees = treeWalker(ensemble.trees, inputs.length);
  const share = scoreSharer(ensemble, inputs);
  return (bins, terms) => ({
    score: () => sumOfTrees(bins, terms.reduce((sum, [, value]) => sum + value, 0) + ensemble.base),
    lacks: (input) => bins[inputs.findIndex(({ name }) => name === input)] === 0,
    shares: () => share([...bins], terms),
  });
}
