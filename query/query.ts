import type { EngineOptions, Result } from "../engine/engine.js";
import { withEngine } from "../engine/open.js";
import { exposeTable } from "../engine/table-files.js";
import type { Lake } from "../lake/lake.js";
import { FlightlakeError } from "../runtime/error.js";
import { SILENT } from "../runtime/progress.js";
import { TABLE_NAMES } from "../schemas/datasets.js";
import { Parser } from "./parser.js";
import { type References, referencesOf } from "./references.js";
import { filesNeeded } from "./syntax.js";
import { notePending, readTables } from "./tables.js";

export interface QueryOptions extends EngineOptions {
  /** An ISO time, or a version of `flights` (of the first table in the query, if it does not use flights). */
  asOf?: string | number;
}

/** Runs one SELECT over the lake, and hands its result to `read` as a stream. */
export async function query<T>(
  lake: Lake,
  text: string,
  options: QueryOptions,
  read: (result: Result) => Promise<T>,
  progress = SILENT,
): Promise<T> {
  const sql = text.replace(/[\s;]+$/, "");
  const { used, tables, flights } = await Parser.use(async (parser) => {
    const tree = await parser.select(sql, options);
    const used = tree ? referencesOf(tree) : { tables: [], zones: [], anyTable: true };
    checkZones(used, options);
    const lead = used.tables.includes("flights") ? "flights" : used.tables[0];
    const tables = await readTables(lake, options.asOf, lead);
    return { used, tables, flights: await filesNeeded(parser, tree, tables.flights.files) };
  });

  return withEngine(lake, options, "query", progress, async (engine) => {
    // On S3 a table is fetched before it is read, so only those that the query can need are defined.
    for (const name of used.anyTable ? TABLE_NAMES : used.tables) {
      await exposeTable(engine, name, name === "flights" ? flights : tables[name].files);
    }
    for (const { zone, dataset } of used.zones) {
      await (await import("./zones.js")).exposeZone(lake, engine.local, zone, dataset);
    }
    if (options.lakeOnly) await engine.confine();
    if (options.asOf === undefined) await notePending(lake, used.tables, progress);
    return read(await engine.stream(sql).catch(withTableNames));
  });
}

function checkZones({ zones }: References, { engine, asOf }: QueryOptions): void {
  if (zones.length === 0) return;
  const refuse = (flag: string, remedy: string): FlightlakeError =>
    new FlightlakeError("usage", `the ${zones[0].zone} zone cannot be queried with ${flag}.`, remedy);
  if (engine === "spark")
    throw refuse("--engine spark", "Leave it out, or use the definitions of `flightlake catalog spark`.");
  if (asOf !== undefined) throw refuse("--as-of", "Only the modelled zone has versions.");
}

function withTableNames(error: unknown): never {
  if (!(error instanceof FlightlakeError) || !/Table with name|TABLE_OR_VIEW_NOT_FOUND/.test(error.message))
    throw error;
  const remedy = `The tables are ${TABLE_NAMES.join(", ")}, and raw.<dataset> and decomposed.<dataset>.`;
  throw new FlightlakeError("sql", error.message.split("\n")[0], remedy, error);
}
