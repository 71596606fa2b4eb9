import * as v from "valibot";
import type { Shape } from "../../lake/store/documents.js";
import type { Ensemble, Tree } from "../learners/trees/ensemble.js";
import { EDGES, soundTrees, TYPICAL } from "../learners/trees/stored-trees.js";
import type { Model, ReadPart } from "../registry/model.js";
import { PHASES, type Phase, type Remembered, STATE_INPUTS } from "./outlook.js";
import { STAGES, type Stage } from "./stages.js";

/** Trees that add to a starting value. */
export interface Boosted {
  base: number;
  trees: Tree[];
}

/** The trees of one delay. The median's start from the outlook, and the other two from the median. */
export type QuantileTrees = Record<"low" | "median" | "high", Boosted>;

export type Delay = "arrival" | "departure";

/** A forecast model's part `trees`. The trees' inputs are the model's, and then `STATE_INPUTS`. */
export interface StoredForecast extends Remembered, Pick<Ensemble, "edges"> {
  /** The stages after leaving the gate have no trees for the departure. */
  stages: Record<Stage, { arrival: QuantileTrees; departure?: QuantileTrees }>;
  /** The factors by which each phase's intervals are widened, so that they hold 80% of flights that the trees have not seen. */
  widening: Record<Phase, Record<Delay, number>>;
}

export function readForecast({ inputs }: Model, readPart: ReadPart): Promise<StoredForecast> {
  const count = inputs.length + STATE_INPUTS.length;
  const boosted = v.object({ base: v.number(), trees: soundTrees(count) });
  const quantiles = v.object({ low: boosted, median: boosted, high: boosted });
  const traffic = v.array(v.tuple([v.string(), v.number()]));
  const shape: Shape<StoredForecast> = v.object({
    typical: TYPICAL,
    traffic: v.object({ origin: traffic, dest: traffic }),
    edges: v.pipe(EDGES, v.length(count)),
    stages: v.object(v.entriesFromList(STAGES, v.object({ arrival: quantiles, departure: v.optional(quantiles) }))),
    widening: v.object(v.entriesFromList(PHASES, v.object({ arrival: v.number(), departure: v.number() }))),
  });
  return readPart("trees", shape);
}
