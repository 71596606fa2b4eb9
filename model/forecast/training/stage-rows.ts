import type { Schema } from "../../../schemas/schema.js";
import type { Input } from "../../features/feature-list.js";
import { findEdges } from "../../learners/trees/binning.js";
import type { Ensemble } from "../../learners/trees/ensemble.js";
import { shared } from "../../learners/trees/growing/fit.js";
import type { Forecaster } from "../forecaster.js";
import { type Outlook, outlookFinder, type Remembered, STATE_INPUTS } from "../outlook.js";
import type { Outcome } from "../scores/phase-scores.js";
import { isOfStage, STAGES, type Stage } from "../stages.js";
import { binCompleter, type FrameFeatures } from "../tree-inputs.js";
import type { Examples } from "./examples.js";
import type { StageRows } from "./grow-stage.js";

/** The examples with their binned features. */
export interface BinnedExamples {
  examples: Examples;
  features: FrameFeatures;
  inputs: Input[];
  remembered: Remembered;
}

/** The edges of the bins of `STATE_INPUTS`, from a sample of the rows. */
export function stateEdges({ examples, features, remembered }: BinnedExamples, sample: Int32Array): number[][] {
  const outlookOf = outlookFinder(remembered);
  const states = Array.from(sample, (row) => outlookOf(examples.at(row).situation, features.signalsAt(row)).state);
  return STATE_INPUTS.map((_, at) => {
    const values = Float64Array.from(states, (state) => state[at]);
    return findEdges(values.filter((value) => !Number.isNaN(value)).sort());
  });
}

/** Sorts training rows into their stages, with their bins as the trees are to see them. */
export function rowsByStage(
  schema: Schema,
  { examples, features, inputs, remembered }: BinnedExamples,
  edges: Ensemble["edges"],
  rows: Int32Array,
): Record<Stage, StageRows> {
  const outlookOf = outlookFinder(remembered);
  const complete = binCompleter(schema, inputs, edges);
  const outlookAt = (row: number): Outlook => outlookOf(examples.at(row).situation, features.signalsAt(row));
  const stageOfRows = Uint8Array.from(rows, (row) => STAGES.indexOf(outlookAt(row).stage));

  const gather = (stage: Stage): StageRows => {
    const own = rows.filter((_, at) => STAGES[stageOfRows[at]] === stage);
    const places = [...edges.keys()].filter((place) => place >= inputs.length || isOfStage(inputs[place].name, stage));
    const columns = places.map(() => shared<Uint8Array>(Uint8Array, own.length));
    const hashes = shared<Int32Array>(Int32Array, own.length);
    const [arrival, departure] = [0, 1].map(() => shared<Float64Array>(Float64Array, own.length));
    for (const [at, row] of own.entries()) {
      const { situation, arrdelay, depdelay } = examples.at(row);
      const { bins, signals } = features.at(row);
      const outlook = outlookOf(situation, signals);
      complete(bins, outlook);
      for (let column = 0; column < places.length; column++) columns[column][at] = bins[places[column]];
      hashes[at] = examples.columns.hash[row];
      arrival[at] = arrdelay - outlook.arrival;
      departure[at] = depdelay - outlook.departure;
    }
    const categories = places.map((place) => edges[place] === null);
    return { places, columns, categories, hashes, remainders: { arrival, departure } };
  };
  return Object.fromEntries(STAGES.map((stage) => [stage, gather(stage)])) as Record<Stage, StageRows>;
}

/** What a forecaster says of some rows, beside what happened. */
export function outcomesOf(
  forecaster: Forecaster,
  { examples, features }: Pick<BinnedExamples, "examples" | "features">,
  rows: Int32Array,
): Outcome[] {
  return Array.from(rows, (row) => {
    const { situation, arrdelay } = examples.at(row);
    const { outlook, arrival } = forecaster.estimate(situation, features.at(row));
    return { phase: outlook.phase, quantiles: arrival, rule: outlook.rule, actual: arrdelay };
  });
}
