import { double } from "../../../engine/dialect.js";
import type { Engine } from "../../../engine/engine.js";
import { FlightlakeError } from "../../../runtime/error.js";
import type { Progress } from "../../../runtime/progress.js";
import { droppedNotes, type Input, isHistory } from "../../features/feature-list.js";
import { type FeatureColumn, Subjects } from "../../features/subjects.js";
import type { Recipe } from "../../recipe.js";
import { requireInputs, type Screened } from "../../screening.js";
import { HASH_RANGE, TRAIN } from "../../splits.js";
import { binLevels, binNumbers, findEdges, sortedSample } from "./binning.js";
import type { Ensemble, TreeSettings } from "./ensemble.js";
import { type Matrix, shared } from "./fit.js";
import { offsetSql } from "./offset.js";
import { chooseSettings } from "./settings.js";

const MAX_ROWS = 3_000_000;
/** The edges of the bins come from about this many rows. */
const EDGE_ROWS = 100_000;

export interface Prepared extends Pick<Filled, "inputs" | "edges">, Pick<Ensemble, "base"> {
  matrix: Matrix;
  settings: TreeSettings;
  /** The target's mean in training. */
  mean: number;
  /** What the evaluation needs of each row beside its prediction. */
  context: FeatureColumn[];
  notes: string[];
}

/** Bins the rows of `labelled`, or a seeded sample of them. The engine computes their features. */
export async function prepareTrees(
  engine: Engine,
  recipe: Recipe,
  screened: Screened,
  progress: Progress,
): Promise<Prepared> {
  const { notes, subjects } = await chooseSubjects(engine, recipe, screened.inputs);
  const [target, split, hash, ...context] = await subjects.numbers({
    y: "_y",
    split: "_split",
    hash: "_hash",
    day: engine.sql.epochDay("flightdate"),
    distance: "distance",
    depdelay: "depdelay",
    arrdelay: "arrdelay",
  });
  for (const name of ["origin", "dest", "uniquecarrier"]) context.push(await subjects.category(name));
  const copy = <T extends Uint8Array | Int32Array | Float64Array>(into: T, { values }: FeatureColumn): T => {
    into.set(values);
    return into;
  };
  const matrix: Matrix = {
    columns: [],
    categories: [],
    target: copy(shared<Float64Array>(Float64Array, subjects.rows), target),
    splits: copy(shared<Uint8Array>(Uint8Array, subjects.rows), split),
    hashes: copy(shared<Int32Array>(Int32Array, subjects.rows), hash),
    scores: shared<Float64Array>(Float64Array, subjects.rows),
  };
  const training = new Int32Array(subjects.rows).map((_, row) => row).filter((row) => matrix.splits[row] === TRAIN);
  if (training.length === 0)
    throw new FlightlakeError("model", "the sample has no training rows.", "Give a larger --max-rows.");
  progress.start("features", screened.inputs.length);
  const { inputs, edges, unseen, empty, constant } = await fillMatrix(subjects, matrix, training, screened, progress);
  requireInputs(inputs, empty, constant);
  copy(matrix.scores, (await subjects.numbers({ offset_: offsetSql(recipe, inputs) }))[0]);
  await engine.reset();

  const settings = chooseSettings(recipe, training.length);
  const mean = training.reduce((sum, row) => sum + matrix.target[row], 0) / training.length;
  // Summed as whole numbers, which no order of the rows can change.
  const remainder =
    training.reduce((sum, row) => sum + Math.round(1024 * (matrix.target[row] - matrix.scores[row])), 0) /
    1024 /
    training.length;
  const base = settings.logistic ? Math.log((mean + 1e-9) / (1 - mean + 1e-9)) : remainder;
  for (const row of matrix.scores.keys()) matrix.scores[row] += base;
  context.push(target, split, { name: "unseen", values: unseen });
  return { matrix, settings, mean, base, inputs, edges, context, notes: [...notes, ...droppedNotes(empty, constant)] };
}

async function chooseSubjects(
  engine: Engine,
  recipe: Recipe,
  inputs: Input[],
): Promise<{ subjects: Subjects; notes: string[] }> {
  const usable = "_split IS NOT NULL AND _y IS NOT NULL";
  const [{ n }] = await engine.rows<{ n: number }>(`SELECT count(*) AS n FROM labelled WHERE ${usable}`);
  const share = Math.min(1, (recipe.maxRows ?? MAX_ROWS) / n);
  await engine.view(
    "marked",
    `SELECT *, true AS _history, ${usable} AND _hash < ${double(share * HASH_RANGE)} AS _subject FROM labelled`,
  );
  const subjects = new Subjects(engine, inputs);
  await subjects.define("marked", recipe.moment, ["_y", "_split", "_hash"]);
  const { unzoned, rows } = subjects;
  const notes = [
    share < 1 &&
      `Trees use a seeded sample of ${rows.toLocaleString("en-US")} of the ${n.toLocaleString("en-US")} rows. --max-rows sets its size.`,
    unzoned.length > 0 &&
      `No time zone is known for ${unzoned.length} airports (${unzoned.slice(0, 5).join(", ")}${unzoned.length > 5 ? ", …" : ""}), so flights from them learn only of each other. \`flightlake fetch --lookups\` downloads airports.dat, which has the zones.`,
  ];
  return { subjects, notes: notes.filter((note) => note !== false) };
}

interface Filled extends Pick<Screened, "inputs" | "empty" | "constant"> {
  edges: Ensemble["edges"];
  /** 1 for each row with a level that training never saw. */
  unseen: Float64Array;
}

/** Bins each feature as it arrives. A history feature may well be null most of the time, and goes only if it nearly always is. */
async function fillMatrix(
  subjects: Subjects,
  matrix: Matrix,
  training: Int32Array,
  screened: Screened,
  progress: Progress,
): Promise<Filled> {
  const empty = [...screened.empty];
  const constant = [...screened.constant];
  const inputs: Input[] = [];
  const edges: Ensemble["edges"] = [];
  const unseen = new Float64Array(subjects.rows);
  const sampled = training.filter((row) => matrix.hashes[row] % Math.ceil(training.length / EDGE_ROWS) === 0);
  for await (const column of subjects.columns()) {
    progress.advance(1);
    const { name, values, labels } = column;
    const bins = shared<Uint8Array>(Uint8Array, subjects.rows);
    if (labels) {
      const counts = labels.map(() => 0);
      for (const row of training) if (values[row] >= 0) counts[values[row]]++;
      const levels = [...labels.keys()]
        .filter((code) => counts[code] > 0)
        .sort((a, b) => counts[b] - counts[a])
        .map((code) => labels[code]);
      for (let row = 0; row < values.length; row++) if (values[row] >= 0 && counts[values[row]] === 0) unseen[row] = 1;
      binLevels(column, levels, bins);
      inputs.push({ name, category: true, levels });
      edges.push(null);
    } else {
      const sample = sortedSample(values, sampled);
      const useless =
        sample.length <= sampled.length / 100 ? empty : sample[0] === sample[sample.length - 1] ? constant : undefined;
      if (useless && isHistory(name)) {
        useless.push(name);
        continue;
      }
      const found = findEdges(sample);
      binNumbers(values, found, bins);
      inputs.push({ name, category: false });
      edges.push(found);
    }
    matrix.columns.push(bins);
    matrix.categories.push(labels !== undefined);
  }
  return { inputs, edges, unseen, empty, constant };
}
