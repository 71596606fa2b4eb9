import { FlightlakeError } from "../../../runtime/error.js";
import type { FeatureColumn } from "../../features/feature.js";
import { droppedNotes } from "../../features/feature-list.js";
import { CONTEXT } from "../../features/row-features.js";
import type { Training } from "../../learners/learner.js";
import { binFeatures, edgeRows } from "../../learners/trees/bin-features.js";
import type { Ensemble } from "../../learners/trees/ensemble.js";
import { findTypicalTimes } from "../../learners/trees/typical-times.js";
import { TRAIN } from "../../training/splits.js";
import { type Remembered, STATE_INPUTS } from "../outlook.js";
import { SIGNALS } from "../stages.js";
import { FrameFeatures } from "../tree-inputs.js";
import { withValidDays } from "./calibration.js";
import { Examples } from "./examples.js";
import { type BinnedExamples, stateEdges } from "./stage-rows.js";

/** About the most training flights, unless `--max-rows` is given. More would not fit 2 GiB. */
const MAX_ROWS = 1_300_000;

export interface PreparedExamples extends BinnedExamples, Pick<Ensemble, "edges"> {
  trainRows: Int32Array;
  /** The rows at even instants, on which the model is scored, and what the evaluation needs of each. */
  evenRows: Int32Array;
  context: FeatureColumn[];
  notes: string[];
}

/** Draws the examples and bins their features. The engine is reset afterwards. */
export async function prepareExamples(training: Training): Promise<PreparedExamples> {
  const { engine, recipe, lookups, screened, progress } = training;
  const labelled = await withValidDays(engine, training.labelled, recipe);
  const mostRows = recipe.maxRows ?? MAX_ROWS;
  const examples = await Examples.draw(engine, { labelled, lookups, inputs: screened.inputs, mostRows });
  const { frame, columns } = examples;
  const trainRows = examples.rows.filter((row) => columns.split[row] === TRAIN);
  if (!trainRows.some((row) => columns.even[row] === 1)) {
    throw new FlightlakeError("model", "too few training flights have times to learn a forecast from.", [
      "It needs flights with a scheduled departure and arrival, both delays, and an origin whose time zone is known.",
      "See `flightlake report quality`.",
    ]);
  }

  progress.start("features", screened.inputs.length);
  const binned = await binFeatures(frame, trainRows, columns.hash, progress, SIGNALS);
  const { inputs, unbinned } = binned;
  const features = new FrameFeatures(binned.columns, unbinned, inputs.length + STATE_INPUTS.length);
  const remembered = { typical: await findTypicalTimes(frame), traffic: meanTraffic(examples, unbinned, trainRows) };

  const evenRows = examples.rows.filter((row) => columns.even[row] === 1);
  const context = await readContext(examples, evenRows, binned.unseen);
  await engine.reset();

  const binnedExamples = { examples, features, inputs, remembered };
  const edges = [...binned.edges, ...stateEdges(binnedExamples, edgeRows(trainRows, columns.hash))];
  const notes = droppedNotes([...screened.empty, ...binned.empty], [...screened.constant, ...binned.constant]);
  return { ...binnedExamples, edges, trainRows, evenRows, context, notes };
}

async function readContext(
  { frame, columns }: Examples,
  rows: Int32Array,
  unseen: Float64Array,
): Promise<FeatureColumn[]> {
  const ofRows = (column: FeatureColumn): FeatureColumn => ({
    ...column,
    values: Float64Array.from(rows, (row) => column.values[row]),
  });
  const context = Object.entries({ y: columns.y, split: columns.split, unseen }).map(([name, values]) =>
    ofRows({ name, values }),
  );
  for (const number of [{ day: frame.engine.sql.epochDay("flightdate") }, ...CONTEXT.numbers])
    context.push(ofRows((await frame.read(frame.relation.pick("id", number)))[0]));
  for (const name of CONTEXT.codes) context.push(ofRows(await frame.category(name)));
  return context;
}

function meanTraffic(examples: Examples, signals: Map<string, Float64Array>, rows: Int32Array): Remembered["traffic"] {
  const means = (end: "origin" | "dest"): [string, number][] => {
    const traffic = signals.get(`${end}_traffic`) as Float64Array;
    const sums = new Map<string, { flights: number; rows: number }>();
    for (const row of rows) {
      const code = examples.codeAt(end, row);
      const { flights = 0, rows = 0 } = sums.get(code) ?? {};
      sums.set(code, { flights: flights + traffic[row], rows: rows + 1 });
    }
    return [...sums].map(([code, sum]): [string, number] => [code, Math.round(sum.flights / sum.rows)]).sort();
  };
  return { origin: means("origin"), dest: means("dest") };
}
