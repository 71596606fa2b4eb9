import { writeFile } from "node:fs/promises";
import { EmbeddedEngine } from "../../engine/embedded/embedded-engine.js";
import { readParquet } from "../../engine/embedded/segment-files.js";
import { MEMORY_MB } from "../../engine/engine.js";
import { emptyTable } from "../../engine/table-files.js";
import type { ReadOptions } from "../../ingest/detect/read-options.js";
import { ingest } from "../../ingest/files/ingest.js";
import { Lake } from "../../lake/lake.js";
import { csvLine } from "../../lake/raw/csv-line.js";
import { provenance, SEGMENT_ID_LENGTH } from "../../lake/raw/segment.js";
import { duckText } from "../../runtime/duckdb.js";
import { FlightlakeError } from "../../runtime/error.js";
import { SILENT } from "../../runtime/progress.js";
import type { Scratch } from "../../runtime/scratch.js";
import { settledColumns } from "../../transform/rules/typing.js";
import { defineTyped } from "../../transform/typed-records.js";

export interface FileRows {
  /** Every record of the file with the columns of flights, and `_reason` where it would be rejected. */
  relation: string;
  lineOf(uuid: string): number;
}

/** Reads a file by landing it in a lake of its own, so that it is read by the very rules that `ingest` applies. */
export async function readFileRows(path: string, options: ReadOptions, scratch: Scratch): Promise<FileRows> {
  const lake = await Lake.open(scratch.path());
  const engine = new EmbeddedEngine(lake, MEMORY_MB.bounded);
  try {
    const { refused } = await ingest(lake, [path], { ...options, dataset: "flights" });
    if (refused.length > 0) throw new FlightlakeError("input", refused[0].error);
    const ledger = lake.ledger("flights");
    const segments = await ledger.segments(0, (await ledger.read()).version);
    let rows = `SELECT *, NULL::VARCHAR AS _reason FROM (${emptyTable(engine.sql, "flights")})`;
    if (segments.length > 0) {
      await engine.decompose(segments, SILENT);
      await defineTyped(engine, "typed", segments, SILENT);
      rows = `SELECT ${settledColumns(engine.sql, "flights")}, _reason FROM typed`;
    }
    const output = scratch.path(".parquet");
    await engine.rows(`COPY (${rows}) TO ${duckText(output)}`);
    const byId = new Map(segments.map((segment) => [segment.id, segment]));
    const lineOf = (uuid: string): number =>
      provenance(
        byId.get(uuid.slice(0, SEGMENT_ID_LENGTH)) ?? segments[0],
        Number.parseInt(uuid.slice(SEGMENT_ID_LENGTH), 16),
      ).line;
    return { relation: readParquet([output]), lineOf };
  } finally {
    await engine.close();
  }
}

/** Writes one flight as a file. */
export async function flightFile(flight: Record<string, string | number>, scratch: Scratch): Promise<string> {
  const path = scratch.path(".csv");
  await writeFile(path, csvLine(Object.keys(flight), ",") + csvLine(Object.values(flight).map(String), ","));
  return path;
}
