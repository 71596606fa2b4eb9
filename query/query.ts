import type { EmbeddedEngine } from "../engine/embedded/embedded-engine.js";
import { type EngineOptions, type Result, withEngine } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { SILENT } from "../lake/progress.js";
import { DATASET_NAMES, TABLE_NAMES } from "../schemas/datasets.js";
import { FlightlakeError } from "../schemas/error.js";
import { inspect } from "./syntax.js";
import { defineTable, readTables } from "./tables.js";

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
  const onSpark = options.engine === "spark";
  const zones = (["raw", "decomposed"] as const).flatMap((zone) =>
    DATASET_NAMES.filter((name) => new RegExp(`\\b${zone}"?\\s*\\.\\s*"?${name}\\b`, "i").test(sql)).map(
      (name) => [zone, name] as const,
    ),
  );
  if (zones.length > 0 && (onSpark || options.asOf !== undefined)) {
    throw new FlightlakeError(
      "usage",
      `the ${zones[0][0]} zone cannot be queried with ${onSpark ? "--engine spark" : "--as-of"}.`,
      onSpark
        ? "Leave it out, or use the definitions of `flightlake catalog spark`."
        : "Only the modelled zone has versions.",
    );
  }
  // On S3 a table is fetched before it is read, so only those that the text can mean are defined.
  const modelled = sql.replace(/\b(raw|decomposed)"?\s*\.\s*"?\w+/gi, "");
  const lists = /^\s*(show|describe)\s*(all\s*)?(tables)?$|information_schema|duckdb_/i.test(sql);
  const named = TABLE_NAMES.filter((name) => new RegExp(`\\b${name}\\b`, "i").test(modelled));
  const tables = await readTables(lake, options.asOf, named[0]);
  const flights = await inspect(sql, tables.flights.files, onSpark);
  return withEngine(lake, options, "query", progress, async (engine) => {
    for (const name of lists ? TABLE_NAMES : named)
      await defineTable(engine, name, name === "flights" ? flights : tables[name].files);
    for (const [zone, name] of zones)
      await (await import("./zones.js")).defineZone(lake, engine as EmbeddedEngine, zone, name);
    return read(await engine.stream(sql).catch(withTableNames));
  });
}

function withTableNames(error: unknown): never {
  if (!(error instanceof FlightlakeError) || !/Table with name|TABLE_OR_VIEW_NOT_FOUND/.test(error.message))
    throw error;
  const remedy = `The tables are ${TABLE_NAMES.join(", ")}, and raw.<dataset> and decomposed.<dataset>.`;
  throw new FlightlakeError("sql", error.message.split("\n")[0], remedy, error);
}
