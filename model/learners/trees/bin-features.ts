import type { Progress } from "../../../runtime/progress.js";
import type { FeatureColumn } from "../../features/feature.js";
import type { FeatureFrame } from "../../features/feature-frame.js";
import { type Input, isHistory } from "../../features/feature-list.js";
import { binLevels, binNumbers, findEdges, sortedSample } from "./binning.js";
import type { Ensemble } from "./ensemble.js";
import { shared } from "./growing/fit.js";

/** About how many rows are sampled to find the edges of the bins. */
const EDGE_ROWS = 100_000;

export interface Binned {
  inputs: Input[];
  /** By input: each row's bin, and the edges of the bins. */
  columns: Uint8Array[];
  edges: Ensemble["edges"];
  /** 1 for each row with a level that training never saw. */
  unseen: Float64Array;
  /** The history features that were left out. */
  empty: string[];
  constant: string[];
  /** The values of the features that were asked for as they are. */
  unbinned: Map<string, Float64Array>;
}

/** Bins each feature as it arrives, so that only a byte a row is held of it. Those that are `wanted` stay whole too. */
export async function binFeatures(
  frame: FeatureFrame,
  trainRows: Int32Array,
  hashes: Float64Array,
  progress: Progress,
  wanted: readonly string[] = [],
): Promise<Binned> {
  const binned: Binned = {
    inputs: [],
    columns: [],
    edges: [],
    unseen: new Float64Array(frame.count),
    empty: [],
    constant: [],
    unbinned: new Map(),
  };
  const sampled = edgeRows(trainRows, hashes);
  for await (const column of frame.columns()) {
    progress.advance(1);
    if (wanted.includes(column.name)) addWanted(binned, column, sampled);
    else if (column.labels) addCategory(binned, column, column.labels, trainRows);
    else addNumber(binned, column, sampled);
  }
  return binned;
}

/** The binned inputs that `keep` chooses, followed by `numbers`, newly binned. */
export function withOtherInputs(
  binned: Binned,
  keep: (input: Input) => boolean,
  numbers: FeatureColumn[],
  sampled: Int32Array,
): Binned {
  const kept = <T>(list: T[]): T[] => list.filter((_, at) => keep(binned.inputs[at]));
  const other = { ...binned, inputs: kept(binned.inputs), columns: kept(binned.columns), edges: kept(binned.edges) };
  for (const column of numbers) addBins(other, column, sortedSample(column.values, sampled));
  return other;
}

export function edgeRows(trainRows: Int32Array, hashes: ArrayLike<number>): Int32Array {
  return trainRows.filter((row) => hashes[row] % Math.ceil(trainRows.length / EDGE_ROWS) === 0);
}

function addCategory(binned: Binned, column: FeatureColumn, labels: string[], trainRows: Int32Array): void {
  const { name, values } = column;
  const counts = labels.map(() => 0);
  for (const row of trainRows) if (values[row] >= 0) counts[values[row]]++;
  const seen = [...labels.keys()].filter((code) => counts[code] > 0);
  const levels = seen.sort((a, b) => counts[b] - counts[a]).map((code) => labels[code]);
  for (let row = 0; row < values.length; row++)
    if (values[row] >= 0 && counts[values[row]] === 0) binned.unseen[row] = 1;

  binLevels(column, levels, newColumn(binned, values.length));
  binned.inputs.push({ name, category: true, levels });
  binned.edges.push(null);
}

/** Bins a numeric input. A history feature is often null, so is dropped only if nearly always null, or constant. */
function addNumber(binned: Binned, { name, values }: FeatureColumn, sampled: Int32Array): void {
  const sample = sortedSample(values, sampled);
  if (isHistory(name) && sample.length <= sampled.length / 100) return void binned.empty.push(name);
  if (isHistory(name) && sample[0] === sample.at(-1)) return void binned.constant.push(name);

  addBins(binned, { name, values }, sample);
}

function addWanted(binned: Binned, column: FeatureColumn, sampled: Int32Array): void {
  addBins(binned, column, sortedSample(column.values, sampled));
  binned.unbinned.set(column.name, column.values);
}

function addBins(binned: Binned, { name, values }: FeatureColumn, sample: Float64Array): void {
  const edges = findEdges(sample);
  binNumbers(values, edges, newColumn(binned, values.length));
  binned.inputs.push({ name, category: false });
  binned.edges.push(edges);
}

function newColumn({ columns }: Binned, rows: number): Uint8Array {
  const bins = shared<Uint8Array>(Uint8Array, rows);
  columns.push(bins);
  return bins;
}
