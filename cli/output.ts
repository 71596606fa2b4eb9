import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { type Result, toRow, type Value } from "../engine/engine.js";
import { csvCell, csvLine } from "../ingest/formats/csv/line.js";
import { usage } from "../runtime/error.js";
import { writeWholeFile } from "../runtime/files/whole-file.js";
import type { Context } from "./context.js";
import type { OutputFlags } from "./options.js";
import { count, grid, type NumberStyle } from "./print.js";

/** Writes rows as they come: a table, JSON, CSV or Parquet, to standard output or to `--out`. */
export async function writeResult(
  context: Context,
  { csv, out }: OutputFlags,
  result: Result,
  style: NumberStyle,
): Promise<void> {
  let rows = 0;
  async function* batches(): AsyncGenerator<Value[][]> {
    for await (const batch of result.batches) {
      rows += batch.length;
      if (batch.length > 0) yield batch;
    }
  }
  const counted = { columns: result.columns, batches: batches() };
  const format = outputFormat(context, { csv, out });
  if (format === "parquet") {
    const { rowsToParquet } = await import("../query/sql/rows-to-parquet.js");
    await rowsToParquet(counted, await outsideLake(context, String(out)));
  } else {
    await writeText(context, out, { json: asJson, csv: asCsv, table: asTable }[format](counted, style));
  }
  if (out) noteWritten(context, rows, out);
}

export function noteWritten({ progress }: Context, rows: number, out: string): void {
  progress.note(`Wrote ${count(rows, "row")} to ${out}.`);
}

export function outputFormat({ flags }: Context, { csv, out }: OutputFlags): "json" | "csv" | "parquet" | "table" {
  if (/\.parquet$/i.test(out ?? "")) {
    if (csv) throw usage(`--csv cannot be written to ${out}.`, "Leave it out, or give a .csv file.");
    return "parquet";
  }
  if (flags.json || (!csv && /\.json$/i.test(out ?? ""))) return "json";
  return csv || out ? "csv" : "table";
}

/** Gives the path back, or throws if it lies in the lake. */
export async function outsideLake(context: Context, out: string): Promise<string> {
  (await context.lake()).checkOutside(out, "--out");
  return out;
}

/** Writes text to standard output or to the file `out`, which gets its name only once it is whole. */
export async function writeText(
  context: Context,
  out: string | undefined,
  text: AsyncIterable<string> | string[],
): Promise<void> {
  context.progress.end();
  if (out === undefined) return pipeline(text, process.stdout, { end: false });
  if (/\.(parquet|xlsx?|avro)$/i.test(out)) {
    throw usage(`--out cannot be ${out}.`, "Give a .csv or .json file or, for a table of rows, a .parquet file.");
  }
  await writeWholeFile(await outsideLake(context, out), (partial) => pipeline(text, createWriteStream(partial)));
}

async function* asJson({ columns, batches }: Result): AsyncGenerator<string> {
  let lead = "[\n";
  for await (const batch of batches) {
    yield lead + batch.map((values) => JSON.stringify(toRow(columns, values))).join(",\n");
    lead = ",\n";
  }
  yield lead === ",\n" ? "\n]\n" : "[]\n";
}

async function* asCsv({ columns, batches }: Result): AsyncGenerator<string> {
  yield csvLine(columns.map(csvCell), ",");
  for await (const batch of batches) yield batch.map((values) => csvLine(values.map(csvCell), ",")).join("");
}

/** Lays rows out as tables of some thousand rows each, since the widths of later rows are not known. */
async function* asTable({ columns, batches }: Result, style: NumberStyle): AsyncGenerator<string> {
  let page: Value[][] = [];
  let shown: boolean = false;
  for await (const batch of batches) {
    page.push(...batch);
    if (page.length < 5000) continue;
    yield `${grid(columns, page, style)}\n`;
    page = [];
    shown = true;
  }
  if (page.length > 0 || !shown) yield `${grid(columns, page, style)}\n`;
}

export function rowsResult(rows: object[], columns = Object.keys(rows[0] ?? {})): Result {
  async function* batches(): AsyncGenerator<Value[][]> {
    yield rows.map((row) => columns.map((column) => (row as Record<string, Value>)[column] ?? null));
  }
  return { columns, batches: batches() };
}
