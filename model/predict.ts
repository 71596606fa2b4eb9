import { type Engine, type Result, type Value, withEngine } from "../engine/engine.js";
import { columnList } from "../engine/table-files.js";
import type { ReadOptions } from "../ingest/detect/layout.js";
import type { Lake } from "../lake/lake.js";
import { type Progress, SILENT } from "../lake/progress.js";
import { type Scratch, withScratch } from "../lake/scratch.js";
import { filesWhere } from "../query/syntax.js";
import { defineTable, readTables } from "../query/tables.js";
import { FlightlakeError } from "../schemas/error.js";
import { isHistory } from "./features/feature-list.js";
import { Subjects } from "./features/subjects.js";
import { flightFile, readFileRows } from "./file-rows.js";
import { intervalAround } from "./intervals.js";
import { scoringQuery } from "./linear/scoring.js";
import type { Model } from "./model.js";
import { completeFlight, type Flight, withDate } from "./one-flight.js";
import { readModel } from "./registry.js";
import { lookupsOf } from "./train.js";
import { predictTrees } from "./trees/predict-trees.js";

/** What to score: exactly one of `file`, `where` and `flight`. */
export interface PredictOptions extends Omit<ReadOptions, "dataset"> {
  /** Any file that `ingest` can read. */
  file?: string;
  /** An SQL condition on the lake's flights. */
  where?: string;
  /** One flight, by the columns of flights. */
  flight?: Flight;
}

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

const SHOWN = ["flightdate", "uniquecarrier", "flightnum", "origin", "dest"];
/** Trees take any missing value but these, which place a flight in time. */
const TIMING = ["crsdeptime", "depdelay", "taxiout"];

/** Scores flights with a stored model, and hands `read` one `Prediction` for each, in their order. */
export async function predict<T>(
  lake: Lake,
  reference: string,
  options: PredictOptions,
  read: (result: Result) => Promise<T>,
  progress = SILENT,
): Promise<T> {
  if ([options.file, options.where, options.flight].filter((it) => it !== undefined).length !== 1) {
    throw new FlightlakeError(
      "usage",
      "predict needs one thing to score.",
      "Give a file, or --where, or one flight with --origin, --dest and so on.",
    );
  }
  const model = await readModel(lake, reference);
  const names = model.inputs.map(({ name }) => name);
  const tables = await readTables(lake);
  const matching = await filesWhere(options.where, tables.flights.files, false);
  const needsAll = options.flight !== undefined || names.some(isHistory);
  return withEngine(lake, {}, "features", progress, (engine) =>
    withScratch(async (scratch) => {
      progress.start(`predict ${model.name}`);
      await defineTable(engine, "flights", needsAll ? tables.flights.files : options.where ? matching : []);
      for (const lookup of lookupsOf(names)) await defineTable(engine, lookup, tables[lookup].files);
      const source = await markSubjects(engine, options, scratch);
      return read(await score(lake, engine, model, source, progress));
    }),
  );
}

interface Source {
  /** The column that says which row this is, and its value from the row's `uuid`. */
  place?: [string, (uuid: string) => Value];
  notes: string[];
}

/** Defines `marked`: the flights to score, and those that they may learn of. */
async function markSubjects(engine: Engine, options: PredictOptions, scratch: Scratch): Promise<Source> {
  const columns = columnList(engine.sql, "flights");
  const ofLake = (subject: string): string =>
    `SELECT ${columns}, NULL::VARCHAR AS _reason, true AS _history, ${subject} AS _subject FROM flights`;
  if (options.where !== undefined) {
    await engine.view("marked", ofLake(`coalesce((${options.where}\n), false)`));
    return { place: ["uuid", (uuid) => uuid], notes: [] };
  }
  const one = options.flight && (await withDate(engine, options.flight));
  const { relation, lineOf } = await readFileRows(
    one ? await flightFile(one.flight, scratch) : String(options.file),
    one ? {} : options,
    scratch,
  );
  if (one) one.notes.push(...(await completeFlight(engine, relation)));
  else await engine.view("given", `FROM ${relation}`);
  // A file's flights that have flown are history to the others, unless the lake already has them. One without an
  // outcome must not be, or it would look as if it were still waiting at its gate.
  const same = SHOWN.map((name) => `f.${name} IS NOT DISTINCT FROM g.${name}`).join(" AND ");
  const isNew = one
    ? "false"
    : `_reason IS NULL AND (depdelay IS NOT NULL OR cancellationcode IS NOT NULL) AND NOT EXISTS (FROM flights f WHERE ${same})`;
  await engine.table("given_marked", `SELECT ${columns}, _reason, ${isNew} AS _history, true AS _subject FROM given g`);
  await engine.view("marked", `FROM given_marked UNION ALL ${ofLake("false")}`);
  return one ?? { place: ["line", lineOf], notes: [] };
}

async function score(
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
  const levels = plain.map((input) => input.levels && new Set(input.levels));
  const { batches } = await engine.stream(
    `SELECT ${["uuid", "pred", recipe.target.sql, "_reason", ...SHOWN, ...plain.map(({ name }) => `x_${name}`)]} FROM (${scored}) ORDER BY uuid`,
  );
  const describe = ([uuid, pred, actual, rejected, ...rest]: Value[]): Value[] => {
    const values = rest.slice(SHOWN.length);
    const missing = plain
      .filter(({ name }, at) => values[at] === null && (!trees || TIMING.includes(name)))
      .map(({ name }) => name);
    const reason =
      rejected ?? (missing.length > 0 ? `${missing.join(", ")} ${missing.length > 1 ? "are" : "is"} missing` : null);
    const prediction = reason !== null ? null : trees ? trees.predictions[Number(pred)] : Number(pred);
    const unseen = plain.flatMap(({ name }, at) =>
      values[at] !== null && levels[at]?.has(String(values[at])) === false
        ? `${name} ${values[at]} was not seen in training`
        : [],
    );
    const remarks =
      reason === null
        ? [
            ...unseen,
            ...(trees?.withoutHistory[Number(pred)] ? ["the lake has no recent flights on this route"] : []),
            ...notes,
          ]
        : [];
    const extent =
      prediction === null
        ? interval
          ? [null, null]
          : [null]
        : interval
          ? intervalAround(interval, prediction)
          : [prediction >= recipe.threshold];
    return [
      ...(place ? [place[1](String(uuid))] : []),
      ...rest.slice(0, SHOWN.length),
      prediction,
      ...extent,
      actual,
      remarks.join("; ") || null,
      reason,
    ];
  };
  return {
    columns: [
      ...(place ? [place[0]] : []),
      ...SHOWN,
      "prediction",
      ...(interval ? ["low", "high"] : ["flagged"]),
      "actual",
      "note",
      "reason",
    ],
    batches: (async function* () {
      for await (const batch of batches) yield batch.map(describe);
    })(),
  };
}
