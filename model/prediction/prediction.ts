import type { Engine, Result, Value } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import type { Progress } from "../../runtime/progress.js";
import { intervalAround } from "../evaluation/intervals.js";
import { type Input, isHistory } from "../features/feature-list.js";
import { Subjects } from "../features/subjects.js";
import { scoringQuery } from "../learners/linear/scoring.js";
import { predictTrees } from "../learners/trees/predict-trees.js";
import type { Model } from "../model.js";

export interface Prediction {
  /** A file's rows have their line, and the lake's their uuid. */
  line?: number;
  uuid?: string;
  flightdate: string | null;
  uniquecarrier: string | null;
  flightnum: number | null;
  origin: string | null;
  dest: string | null;
  /** Minutes, or a probability. Null, with a `reason`, where the row cannot be scored. */
  prediction: number | null;
  /** The 80% interval of a regression. */
  low?: number | null;
  high?: number | null;
  /** Whether a probability reaches the model's threshold. */
  flagged?: boolean | null;
  actual: number | null;
  note: string | null;
  reason: string | null;
}

export const SHOWN = ["flightdate", "uniquecarrier", "flightnum", "origin", "dest"];
/** Trees take any missing value but these, which place a flight in time. */
const TIMING = ["crsdeptime", "depdelay", "taxiout"];

/** Where the flights to score came from. */
export interface Source {
  /** The column that says which row this is, and its value from the row's `uuid`. */
  place?: [string, (uuid: string) => Value];
  notes: string[];
}

/** One `Prediction` for each subject of the relation `marked`. */
export async function scoreMarked(
  lake: Lake,
  engine: Engine,
  model: Model,
  { place, notes }: Source,
  progress: Progress,
): Promise<Result> {
  const { inputs, recipe, interval } = model;
  const subjects = new Subjects(engine, inputs);
  await subjects.define("marked", recipe.moment, ["_reason", "uuid", ...SHOWN]);
  const trees = model.trees && (await predictTrees(lake, model, model.trees, subjects, progress));
  const scored = trees
    ? "SELECT *, id AS pred FROM subjects"
    : scoringQuery(engine.sql, "subjects", inputs, model.coefficients, recipe.target.binary ?? false);
  const plain = inputs.filter(({ name }) => !isHistory(name));
  const { batches } = await engine.stream(
    `SELECT ${["uuid", "pred", recipe.target.sql, "_reason", ...SHOWN, ...plain.map(({ name }) => `x_${name}`)]} FROM (${scored}) ORDER BY uuid`,
  );
  const missing = missingInputs(plain, trees !== undefined);
  const unseen = unseenLevels(plain);
  const describe = ([uuid, pred, actual, rejected, ...rest]: Value[]): Value[] => {
    const flight = [...(place ? [place[1](String(uuid))] : []), ...rest.slice(0, SHOWN.length)];
    const values = rest.slice(SHOWN.length);
    const reason = rejected ?? missing(values);
    if (reason !== null) return [...flight, null, ...(interval ? [null, null] : [null]), actual, null, reason];
    const prediction = trees ? trees.predictions[Number(pred)] : Number(pred);
    const extent = interval ? intervalAround(interval, prediction) : [prediction >= recipe.threshold];
    const alone = trees?.withoutHistory[Number(pred)] ? ["the lake has no recent flights on this route"] : [];
    return [...flight, prediction, ...extent, actual, [...unseen(values), ...alone, ...notes].join("; ") || null, null];
  };
  const outcome = ["prediction", ...(interval ? ["low", "high"] : ["flagged"]), "actual", "note", "reason"];
  return {
    columns: [...(place ? [place[0]] : []), ...SHOWN, ...outcome],
    batches: (async function* () {
      for await (const batch of batches) yield batch.map(describe);
    })(),
  };
}

/** Gives why a row with these values of the inputs cannot be scored, or null. */
function missingInputs(inputs: Input[], trees: boolean): (values: Value[]) => string | null {
  return (values) => {
    const names = inputs
      .filter(({ name }, at) => values[at] === null && (!trees || TIMING.includes(name)))
      .map(({ name }) => name);
    return names.length > 0 ? `${names.join(", ")} ${names.length > 1 ? "are" : "is"} missing` : null;
  };
}

function unseenLevels(inputs: Input[]): (values: Value[]) => string[] {
  const levels = inputs.map((input) => input.levels && new Set(input.levels));
  return (values) =>
    inputs.flatMap(({ name }, at) =>
      values[at] !== null && levels[at]?.has(String(values[at])) === false
        ? `${name} ${values[at]} was not seen in training`
        : [],
    );
}
