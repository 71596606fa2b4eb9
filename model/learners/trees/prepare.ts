import { double } from "../../../engine/dialect.js";
import { FlightlakeError } from "../../../runtime/error.js";
import { droppedNotes } from "../../features/feature-list.js";
import { type FeatureColumn, Subjects } from "../../features/subjects.js";
import { requireInputs } from "../../screening.js";
import { HASH_RANGE, TRAIN } from "../../splits.js";
import type { Training } from "../learner.js";
import type { Binned } from "./bin-features.js";
import { binFeatures } from "./bin-features.js";
import type { Ensemble, TreeSettings } from "./ensemble.js";
import { type Matrix, shared } from "./fit.js";
import { offsets } from "./offset.js";
import type { ChooseSettings } from "./settings.js";

const MAX_ROWS = 3_000_000;

export interface Prepared extends Pick<Binned, "inputs" | "edges">, Pick<Ensemble, "base"> {
  matrix: Matrix;
  settings: TreeSettings;
  /** The target's mean in training. */
  mean: number;
  /** What the evaluation needs of each row beside its prediction. */
  context: FeatureColumn[];
  notes: string[];
}

/** Bins the labelled rows, or a seeded sample of them. The engine computes their features, and is reset afterwards. */
export async function prepareTrees(training: Training, chooseSettings: ChooseSettings): Promise<Prepared> {
  const { engine, recipe, screened, progress } = training;
  const { subjects, notes } = await chooseSubjects(training);
  const day = engine.sql.epochDay("flightdate");
  const numbers = subjects.relation.pick(
    "id",
    { y: "_y", split: "_split", hash: "_hash", day },
    "distance",
    "depdelay",
    "arrdelay",
  );
  const [target, split, hash, ...context] = await subjects.read(numbers);
  for (const name of ["origin", "dest", "uniquecarrier"]) context.push(await subjects.category(name));

  const everyRow = new Int32Array(subjects.count).map((_, row) => row);
  const trainRows = everyRow.filter((row) => split.values[row] === TRAIN);
  if (trainRows.length === 0)
    throw new FlightlakeError("model", "the sample has no training rows.", "Give a larger --max-rows.");
  progress.start("features", screened.inputs.length);
  const binned = await binFeatures(subjects, trainRows, hash.values, progress);
  const { inputs, edges } = binned;
  const empty = [...screened.empty, ...binned.empty];
  const constant = [...screened.constant, ...binned.constant];
  requireInputs(inputs, empty, constant);

  const matrix: Matrix = {
    columns: binned.columns,
    categories: inputs.map(({ category }) => category),
    target: sharedCopy<Float64Array>(Float64Array, target.values),
    splits: sharedCopy<Uint8Array>(Uint8Array, split.values),
    hashes: sharedCopy<Int32Array>(Int32Array, hash.values),
    scores: sharedCopy<Float64Array>(Float64Array, await offsets(subjects, recipe.target, inputs)),
  };
  await engine.reset();

  const settings = chooseSettings(recipe, trainRows.length);
  const mean = trainRows.reduce((sum, row) => sum + matrix.target[row], 0) / trainRows.length;
  const base = settings.logistic ? Math.log((mean + 1e-9) / (1 - mean + 1e-9)) : meanRemainder(matrix, trainRows);
  for (const row of matrix.scores.keys()) matrix.scores[row] += base;
  context.push(target, split, { name: "unseen", values: binned.unseen });
  return { matrix, settings, mean, base, inputs, edges, context, notes: [...notes, ...droppedNotes(empty, constant)] };
}

/** Summed as whole numbers, which no order of the rows can change. */
function meanRemainder({ target, scores }: Matrix, rows: Int32Array): number {
  return rows.reduce((sum, row) => sum + Math.round(1024 * (target[row] - scores[row])), 0) / 1024 / rows.length;
}

function sharedCopy<T extends Uint8Array | Int32Array | Float64Array>(
  Type: Parameters<typeof shared<T>>[0],
  values: Float64Array,
): T {
  const copy = shared(Type, values.length);
  copy.set(values);
  return copy;
}

async function chooseSubjects({
  engine,
  recipe,
  labelled,
  lookups,
  screened,
}: Training): Promise<{ subjects: Subjects; notes: string[] }> {
  const usable = "_split IS NOT NULL AND _y IS NOT NULL";
  const [{ n }] = await engine.rows<{ n: number }>(`SELECT count(*) AS n FROM ${labelled.where(usable)}`);
  const share = Math.min(1, (recipe.maxRows ?? MAX_ROWS) / n);
  const marked = labelled.with({ _history: "true", _subject: `${usable} AND _hash < ${double(share * HASH_RANGE)}` });
  const kept = ["_y", "_split", "_hash"];
  const subjects = await Subjects.choose(engine, {
    marked,
    lookups,
    inputs: screened.inputs,
    moment: recipe.moment,
    kept,
  });

  const notes: string[] = [];
  if (share < 1) {
    const [sampled, all] = [subjects.count, n].map((rows) => rows.toLocaleString("en-US"));
    notes.push(`Trees use a seeded sample of ${sampled} of the ${all} rows. --max-rows sets its size.`);
  }
  const { unzoned } = subjects;
  if (unzoned.length > 0) {
    const some = unzoned.slice(0, 5).join(", ") + (unzoned.length > 5 ? ", …" : "");
    notes.push(
      `No time zone is known for ${unzoned.length} airports (${some}), so flights from them learn only of each other. ` +
        "`flightlake fetch --lookups` downloads airports.dat, which has the zones.",
    );
  }
  return { subjects, notes };
}
