import type { Scalars } from "../../../../engine/row-functions/compile.js";
import type { Scalar } from "../../../../engine/row-functions/expressions.js";
import { inputColumn } from "../../../features/feature.js";
import type { Input } from "../../../features/feature-list.js";
import { isCustom } from "../../../features/feature-list.js";
import { ROW_FEATURES } from "../../../features/row-features.js";
import { binOf, binsOfLevels } from "../binning.js";
import type { Ensemble } from "../ensemble.js";
import { type OffsetFactor, termOf } from "../offset.js";
import { type OneScore, type Term, treeScorer } from "./tree-scorer.js";

/** Makes a scorer of single flights, which have their row inputs as `x_<input>`, and the others under their names. */
export function oneFlightTrees(
  ensemble: Ensemble,
  inputs: Input[],
  factors: OffsetFactor[],
): (flight: Scalars) => OneScore {
  const writeBins = oneFlightBinner(inputs, ensemble.edges);
  const keysOfFactors = factors.map(({ name }) => keyOf(name));
  const score = treeScorer(ensemble, inputs);

  return (flight) => {
    const bins = new Uint8Array(inputs.length);
    writeBins(flight, bins);
    const termAt = ({ name, factor }: OffsetFactor, at: number): Term => [
      name,
      termOf(factor, flight[keysOfFactors[at]] as number | null),
    ];
    return score(bins, factors.map(termAt));
  };
}

/** Makes a function that writes the bin of each of such a flight's inputs. */
export function oneFlightBinner(
  inputs: Input[],
  edges: Ensemble["edges"],
): (flight: Scalars, bins: Uint8Array) => void {
  const keys = inputs.map(({ name }) => keyOf(name));
  const binners = inputs.map((input, at) => binnerOf(input, edges[at]));
  return (flight, bins) => {
    for (let at = 0; at < keys.length; at++) bins[at] = binners[at](flight[keys[at]] ?? null);
  };
}

function keyOf(input: string): string {
  return Object.hasOwn(ROW_FEATURES, input) || isCustom(input) ? inputColumn(input) : input;
}

function binnerOf({ levels = [] }: Input, edges: number[] | null): (value: Scalar) => number {
  if (edges) return (value) => (value === null ? 0 : binOf(Number(value), edges));
  const bins = binsOfLevels(levels);
  return (value) => (value === null ? 0 : (bins.get(String(value)) ?? 0));
}
