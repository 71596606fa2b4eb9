import * as v from "valibot";
import type { Shape } from "../../../lake/store/documents.js";
import type { Model, ReadPart } from "../../registry/model.js";
import { INPUTS } from "../../registry/model-shapes.js";
import type { Ensemble, Tree } from "./ensemble.js";
import type { FallbackModel } from "./fallback-model.js";
import type { TypicalTimes } from "./typical-times.js";

const NUMBERS = v.array(v.number());
const TREE = v.object({
  feature: NUMBERS,
  rule: v.array(v.union([v.number(), v.string()])),
  left: NUMBERS,
  right: NUMBERS,
  value: NUMBERS,
  weight: v.optional(v.array(v.pipe(v.number(), v.minValue(1)))),
});

export const EDGES = v.array(v.nullable(NUMBERS));

const ENSEMBLE = v.object({ base: v.number(), edges: EDGES, trees: v.array(TREE) });

export const TYPICAL: Shape<TypicalTimes> = v.object({
  trips: v.array(v.tuple([v.string(), v.string(), v.number()])),
  taxis: v.array(v.tuple([v.string(), v.number()])),
});

const FALLBACK: Shape<FallbackModel> = v.pipe(
  v.object({ ...ENSEMBLE.entries, inputs: INPUTS, typical: TYPICAL }),
  v.check((fallback) => fitsInputs(fallback, fallback.inputs.length)),
);

export function readEnsemble(model: Model, readPart: ReadPart): Promise<Ensemble> {
  const inputs = model.inputs.length;
  const shape: Shape<Ensemble> = v.object({
    base: v.number(),
    edges: v.pipe(EDGES, v.length(inputs)),
    trees: v.pipe(soundTrees(inputs), v.length(model.trees?.trees ?? 0)),
  });
  return readPart("trees", shape);
}

/** The shape of a list of trees over so many inputs. */
export function soundTrees(inputs: number): v.GenericSchema<Tree[]> {
  return v.array(
    v.pipe(
      TREE,
      v.check((tree) => isSound(tree, inputs)),
    ),
  );
}

export function readFallback(readPart: ReadPart): Promise<FallbackModel> {
  return readPart("companion", FALLBACK);
}

function fitsInputs({ edges, trees }: Ensemble, inputs: number): boolean {
  return edges.length === inputs && trees.every((tree) => isSound(tree, inputs));
}

/** Whether each child is a later node or a leaf that exists, so that every walk down the tree ends at a value. */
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
