import { type Engine, type Result, withEngine } from "../../engine/engine.js";
import { columnList } from "../../engine/table-files.js";
import type { ReadOptions } from "../../ingest/detect/read-options.js";
import type { Lake } from "../../lake/lake.js";
import { filesWhere } from "../../query/syntax.js";
import { defineTable, readTables } from "../../query/tables.js";
import { FlightlakeError } from "../../runtime/error.js";
import { SILENT } from "../../runtime/progress.js";
import { type Scratch, withScratch } from "../../runtime/scratch.js";
import { isHistory, lookupsOf } from "../features/feature-list.js";
import { readModel } from "../registry.js";
import { flightFile, readFileRows } from "./file-rows.js";
import { completeFlight, type Flight, withDate } from "./one-flight.js";
import { SHOWN, type Source, scoreMarked } from "./prediction.js";

/** What to score: exactly one of `file`, `where` and `flight`. */
export interface PredictOptions extends Omit<ReadOptions, "dataset"> {
  /** Any file that `ingest` can read. */
  file?: string;
  /** An SQL condition on the lake's flights. */
  where?: string;
  /** One flight, by the columns of flights. */
  flight?: Flight;
  /** `where` can read the lake's tables and no other file. */
  lakeOnly?: boolean;
}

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
  const matching = await filesWhere(options.where, tables.flights.files);
  const needsAll = options.flight !== undefined || names.some(isHistory);
  return withEngine(lake, {}, "features", progress, (engine) =>
    withScratch(async (scratch) => {
      progress.start(`predict ${model.name}`);
      await defineTable(engine, "flights", needsAll ? tables.flights.files : options.where ? matching : []);
      for (const lookup of lookupsOf(names)) await defineTable(engine, lookup, tables[lookup].files);
      const source = await markSubjects(engine, options, scratch);
      return read(await scoreMarked(lake, engine, model, source, progress));
    }),
  );
}

/** Defines `marked`: the flights to score, and those that they may learn of. */
async function markSubjects(engine: Engine, options: PredictOptions, scratch: Scratch): Promise<Source> {
  const columns = columnList(engine.sql, "flights");
  const ofLake = (subject: string): string =>
    `SELECT ${columns}, NULL::VARCHAR AS _reason, true AS _history, ${subject} AS _subject FROM flights`;
  if (options.where !== undefined) {
    if (options.lakeOnly) await engine.confine();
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
