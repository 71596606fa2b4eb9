import { writeFile } from "node:fs/promises";
import type { LocalEngine } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { DeltaTable } from "../lake/delta/table.js";
import type { Lake } from "../lake/lake.js";
import type { Ledger } from "../lake/ledger/ledger.js";
import { isLost } from "../lake/ledger/state.js";
import { isRawSegment } from "../lake/own-names.js";
import { byLayout, decomposedKey, rawKey, type Segment, unpacked } from "../lake/raw/segment.js";
import { SegmentReader } from "../lake/raw/segment-reader.js";
import { Damage, remedyFor } from "../lake/store/damage.js";
import { crc32Hex } from "../runtime/files/checksum.js";
import { withScratch } from "../runtime/files/scratch.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import type { DatasetName, TableName } from "../schemas/column.js";
import { problemInAvro } from "./verify-avro.js";

export interface Problem {
  /** The object's key in the lake. */
  object: string;
  problem: string;
  remedy: string;
}

export interface Verification {
  ok: boolean;
  /** The records that were counted in each zone. */
  datasets: Record<string, { raw: number; decomposed: number; modelled: number; rejected: number }>;
  problems: Problem[];
}

function problemWith(object: string, problem: string): Problem {
  return { object, problem, remedy: remedyFor(object) };
}

/** Adds a problem unless its object has one already. Many segments share a pack, and all datasets the log of rejects. */
function addOnce(problems: Problem[], found: Problem): void {
  if (!problems.some(({ object }) => object === found.object)) problems.push(found);
}

/** A `catch` handler that notes a damaged object as a problem. */
function noting(problems: Problem[]): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof Damage)) throw error;
    addOnce(problems, { object: error.key, problem: error.problem, remedy: error.remedy });
  };
}

/** Reads every object that the logs name, and recounts each zone against them. Writes nothing. */
export async function verify(lake: Lake, progress = SILENT): Promise<Verification> {
  await lake.require();
  const result: Verification = { ok: false, datasets: {}, problems: [] };
  await withLocalEngine(lake, "bounded", async (engine) => {
    const noteDamage = noting(result.problems);
    await verifySchema(lake, result.problems).catch(noteDamage);
    for (const dataset of engine.schema.datasetNames)
      await verifyDataset(lake, engine, dataset, result, progress).catch(noteDamage);
    for (const table of ["predictions", "forecasts"])
      await verifyOutput(lake, engine, table, result.problems).catch(noteDamage);
  });
  return { ...result, ok: result.problems.length === 0 };
}

/** Checks that the schema's log is whole, and that it has every dataset which has a ledger. */
async function verifySchema(lake: Lake, problems: Problem[]): Promise<void> {
  const { log } = lake.schemaLog;
  await log.checkWhole();
  const ledgers = (await lake.store.list("ledger/")).flatMap(
    ({ key }) => /^ledger\/(\w+)\/\d{20}\.json$/.exec(key)?.[1] ?? [],
  );
  const schema = await lake.readSchema();
  const unknown = ledgers.find((name) => !schema.findDataset(name));
  if (unknown) problems.push(problemWith(log.key(schema.version + 1), `is missing, though ${unknown} has a ledger`));
}

/** Throws if a log lacks an entry, or one of its folds is missing or altered. */
async function verifyLog({ log, folds }: Ledger | DeltaTable): Promise<void> {
  await log.checkWhole();
  await folds.readAll();
}

async function verifyOutput(lake: Lake, engine: LocalEngine, name: TableName, problems: Problem[]): Promise<void> {
  const table = lake.table(name);
  await verifyLog(table);
  await verifyFiles(lake, engine, name, (await table.read()).files, problems);
}

async function verifyDataset(
  lake: Lake,
  engine: LocalEngine,
  dataset: DatasetName,
  { datasets, problems }: Verification,
  progress: Progress,
): Promise<void> {
  const counts = { raw: 0, decomposed: 0, modelled: 0, rejected: 0 };
  datasets[dataset] = counts;
  const ledger = lake.ledger(dataset);
  for (const owner of [ledger, lake.table(dataset), lake.table("rejects")]) await verifyLog(owner);
  await lake.checkInStep(dataset);

  // A segment is published after its commit, so the ledger that is read after this listing holds all that is in it.
  const published = await lake.store.list(`raw/${dataset}/`);
  const table = await lake.table(dataset).read();
  const rejects = await lake.table("rejects").read();
  const state = await ledger.read();
  const { version, records } = state;
  const entries = table.mark("entries");
  const removals = await ledger.removalsIn(entries);
  const before = problems.length;
  if (records > 0) progress.start(`verify ${dataset}`, records);

  const strays = new Set(published.map(({ key }) => key).filter(isRawSegment));
  const promoted = { records: 0, retracted: 0 };
  // A fold's packs are published before it is, but those of all earlier folds are known.
  await ledger.folds.exactEnd();
  for (const key of state.fold?.keys ?? []) strays.delete(key);
  const reader = new SegmentReader(lake);
  for await (const run of ledger.runs(0, version)) {
    for (const segment of byLayout(run).flat()) {
      strays.delete(rawKey(segment));
      strays.delete(rawKey(unpacked(segment)));
      if (segment.version < entries) {
        promoted.records += segment.records;
        promoted.retracted += removals.of(segment).records;
      }
      if (isLost(state, segment)) continue;

      const found = await verifySegment(reader, segment, entries, problems);
      counts.raw += found.raw;
      counts.decomposed += found.decomposed;
      progress.advance(segment.records);
    }
  }
  counts.modelled = await verifyFiles(lake, engine, dataset, table.files, problems);
  const own = rejects.files.filter((file) => file.partition.dataset === dataset);
  counts.rejected = await verifyFiles(lake, engine, "rejects", own, problems);
  const areObjectsSound = problems.length === before;
  for (const key of strays) problems.push(straySegment(key));
  if (!areObjectsSound) return;

  const rejectsAreAhead = rejects.mark(`${dataset}.entries`) > entries;
  const wrongCounts = checkCounts(table, {
    ...promoted,
    rejected: rejectsAreAhead ? table.mark("rejected") : counts.rejected,
  });
  problems.push(...wrongCounts.map((problem) => problemWith(lake.table(dataset).prefix, problem)));
}

/** Compares the running counts in a table's log with what the ledger and the rejects really hold. */
function checkCounts(table: Snapshot, found: Record<"records" | "retracted" | "rejected", number>): string[] {
  const duplicates = found.records - found.retracted - found.rejected - table.rows;
  if (duplicates < 0) return [`has ${-duplicates} more rows than there are records to make them of`];

  return Object.entries({ ...found, duplicates })
    .filter(([name, count]) => table.mark(name) !== count)
    .map(([name, count]) => `counts ${table.mark(name)} as ${name}, and there are ${count}`);
}

/** The problem of a raw segment whose ledger entry has gone. */
function straySegment(object: string): Problem {
  return {
    object,
    problem: "is in no ledger entry, so its records are not in the lake",
    remedy: "Restore the ledger from a newer backup, or move this file out of the lake and ingest it.",
  };
}

async function verifySegment(
  reader: SegmentReader,
  segment: Segment,
  promotedEntries: number,
  problems: Problem[],
): Promise<{ raw: number; decomposed: number }> {
  const raw = await reader.raw(segment).catch(noting(problems));
  const avro = await reader.avro(segment).catch(noting(problems));

  const ifAbsent = segment.version < promotedEntries ? "is missing" : undefined;
  const problem = avro ? problemInAvro(avro, segment, raw) : ifAbsent;
  if (problem) addOnce(problems, problemWith(decomposedKey(segment), problem));
  return { raw: raw ? segment.records : 0, decomposed: avro && !problem ? segment.records : 0 };
}

async function verifyFiles(
  lake: Lake,
  engine: LocalEngine,
  table: TableName,
  files: DataFile[],
  problems: Problem[],
): Promise<number> {
  let total = 0;
  for (const file of files) {
    const object = lake.table(table).prefix + file.path;
    const rows = await countFile(lake, engine, object, file);
    if (rows === file.rows) total += rows;
    else problems.push(problemWith(object, rows === "missing" ? "is missing" : "has been altered"));
  }
  return total;
}

async function countFile(
  lake: Lake,
  engine: LocalEngine,
  key: string,
  file: DataFile,
): Promise<number | "missing" | "altered"> {
  // The store's own bytes are wanted here, not a cached copy.
  const bytes = await lake.store.get(key);
  if (!bytes) return "missing";
  if (bytes.length !== file.size || (file.crc32 && file.crc32 !== crc32Hex(bytes))) return "altered";
  return withScratch(async (scratch) => {
    const path = scratch.path(".parquet");
    await writeFile(path, bytes);
    // Where there is no checksum, decoding every value is the best check that is left.
    const decode = file.crc32 ? "" : ", max(hash(_row))";
    const counted = engine.rows<{ rows: number }>(
      `SELECT count(*) AS rows${decode} FROM ${engine.readFiles([path], [])} _row`,
    );
    return counted.then(([{ rows }]) => rows).catch(() => "altered" as const);
  });
}
