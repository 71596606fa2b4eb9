import * as v from "valibot";
import type { Lake } from "../../../lake/lake.js";
import type { Shape } from "../../../lake/store/documents.js";
import type { Model } from "../../model.js";
import { readPart } from "../../registry.js";
import type { Ensemble, Tree } from "./ensemble.js";

const NUMBERS = v.array(v.number());
const TREE = v.object({
  feature: NUMBERS,
  rule: v.array(v.union([v.number(), v.string()])),
  left: NUMBERS,
  right: NUMBERS,
  value: NUMBERS,
});

export function readEnsemble(lake: Lake, model: Model): Promise<Ensemble> {
  const inputs = model.inputs.length;
  const tree = v.pipe(
    TREE,
    v.check((it) => isSound(it, inputs)),
  );
  const shape: Shape<Ensemble> = v.object({
    base: v.number(),
    edges: v.pipe(v.array(v.nullable(NUMBERS)), v.length(inputs)),
    trees: v.pipe(v.array(tree), v.length(model.trees?.trees ?? 0)),
  });
  return readPart(lake, model, "trees", shape);
}

/** Each child is a later node or a leaf that exists, so that every walk down the tree ends at a value. */
function isSound({ feature, rule, left, right, value }: Tree, inputs: number): boolean {
  const leadsOn = (child: number, node: number): boolean =>
    child < 0 ? ~child < value.length : child > node && child < feature.length;
  return (
    [rule, left, right].every((part) => part.length === feature.length) &&
    value.length === feature.length + 1 &&
    feature.every((input) => input >= 0 && input < inputs) &&
    left.every(leadsOn) &&
    right.every(leadsOn)
  );
}
