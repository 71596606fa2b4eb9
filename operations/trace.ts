import type { Engine } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import { recordTexts } from "../ingest/formats/records.js";
import type { Lake } from "../lake/lake.js";
import { overlaps } from "../lake/ledger/line-ranges.js";
import { readRaw } from "../lake/raw/objects.js";
import {
  decomposedKey,
  parseUuid,
  provenance,
  rawKey,
  recordUuid,
  type Segment,
  type UuidParts,
} from "../lake/raw/segment.js";
import { FlightlakeError } from "../runtime/error.js";
import { SILENT } from "../runtime/progress.js";
import type { Dataset, DatasetName } from "../schemas/column.js";
import { typeRecords } from "../transform/rules/typed-records.js";
import { findRow } from "./lineage.js";

/** A record as it landed. */
export interface TracedRecord {
  uuid: string;
  /** The file's name, `kafka:<topic>/<partition>`, `poll:<name>` or `webhook:<mapping>`. */
  source: string;
  /** A record of a file has a hash and a line; one from another Kafka producer has an offset. */
  hash: string | null;
  line: number | null;
  offset: number | null;
  text: string;
  insertTime: string;
}

export interface Trace extends TracedRecord {
  dataset: DatasetName;
  fate: "modelled" | "duplicate" | "rejected" | "retracted" | "pending";
  reason: string | null;
  /** The row that a duplicate was merged into. */
  mergedInto: string | null;
  /** Every record that went into this record's row, in order. Empty if it is in no row. */
  records: TracedRecord[];
  /** The keys of the files that hold the record, by zone. */
  files: { raw: string; decomposed: string | null; modelled: string | null };
}

/** Follows a record from its source line through each zone. */
export async function trace(lake: Lake, given: string): Promise<Trace> {
  await lake.require();
  await lake.readSchema();
  const uuid = given.trim().toLowerCase();
  const { name } = datasetOf(lake, uuid);
  return lake.ledger(name).despitePacking(() => traceRecord(lake, uuid));
}

async function traceRecord(lake: Lake, uuid: string): Promise<Trace> {
  const { segment, position, record } = await findRecord(lake, uuid);
  const { dataset } = segment;
  const decomposed = (await lake.store.size(decomposedKey(segment))) === undefined ? null : decomposedKey(segment);
  const found: Trace = {
    ...record,
    dataset,
    fate: "pending",
    reason: null,
    mergedInto: null,
    records: [],
    files: { raw: rawKey(segment), decomposed, modelled: null },
  };
  const promoted = (await lake.table(dataset).read()).mark("entries");
  const removed = (await lake.ledger(dataset).removalsIn(promoted)).of(segment);
  if (segment.version >= promoted) return found;
  if (overlaps(removed.positions, [position, position + 1])) return { ...found, fate: "retracted" };
  return withLocalEngine(lake, "bounded", (engine) => findFate(lake, engine, segment, found));
}

/** The records that went into a row, in order, with some that are known to go into it and may not be promoted yet. */
export async function recordsOfRow(lake: Lake, uuid: string, pending: string[]): Promise<TracedRecord[]> {
  const { records } = await trace(lake, uuid);
  for (const later of pending.filter((it) => !records.some((record) => record.uuid === it)))
    records.push((await findRecord(lake, later)).record);
  return records;
}

/** The segment that a uuid names, if the ledger has it. */
export async function segmentOf(lake: Lake, uuid: string): Promise<Segment | undefined> {
  const ledger = lake.ledger(datasetOf(lake, uuid).name);
  const { version, segmentId } = parseUuid(uuid) as UuidParts;
  const entry = await ledger.log.read(version);
  return entry && (await ledger.segmentsOf(version, entry)).find(({ id }) => id === segmentId);
}

async function findRecord(
  lake: Lake,
  uuid: string,
): Promise<{ segment: Segment; position: number; record: TracedRecord }> {
  const segment = await segmentOf(lake, uuid);
  const { position } = parseUuid(uuid) as UuidParts;
  const text = segment && recordTexts(await readRaw(lake, segment), segment, new Set([position])).get(position);
  if (!segment || text === undefined) throw unknownRecord(uuid);
  return { segment, position, record: describeRecord(segment, position, text) };
}

function datasetOf(lake: Lake, uuid: string): Dataset {
  const dataset = lake.schema.datasets.find(({ number }) => number === parseUuid(uuid)?.datasetNumber);
  if (!dataset) throw unknownRecord(uuid);
  return dataset;
}

function unknownRecord(uuid: string): FlightlakeError {
  return new FlightlakeError("input", `no record in this lake has the uuid ${uuid}.`, [
    'Find one with: flightlake query "SELECT uuid FROM flights LIMIT 1"',
  ]);
}

function describeRecord(segment: Segment, position: number, text: string): TracedRecord {
  const { source, name, line } = provenance(segment, position);
  const fromFile = source !== name;
  return {
    uuid: recordUuid(segment, position),
    source: name,
    hash: fromFile ? source : null,
    line: fromFile ? line : null,
    offset: fromFile ? null : line,
    text,
    insertTime: new Date(segment.insertTime).toISOString(),
  };
}

async function findFate(lake: Lake, engine: Engine, segment: Segment, found: Trace): Promise<Trace> {
  const { dataset, uuid, files } = found;
  const typed = await typeRecords(engine, [segment], SILENT, { condition: `uuid = '${uuid}'` });
  const [record] = await engine.rows(`FROM ${typed}`);
  // A record that is no reject can break the rule of a column that was added later.
  const modelled = record._reason === null ? null : await fileOfReject(lake, engine, uuid);
  if (modelled) {
    return { ...found, fate: "rejected", reason: String(record._reason), files: { ...files, modelled } };
  }

  const row = await findRow(lake, engine, dataset, record);
  if (!row) return { ...found, fate: "duplicate" };

  const records: TracedRecord[] = [];
  for (const each of row.records) records.push((await findRecord(lake, each)).record);
  const placed = { ...found, records, files: { ...files, modelled: lake.table(dataset).prefix + row.file } };
  return row.uuid === uuid ? { ...placed, fate: "modelled" } : { ...placed, fate: "duplicate", mergedInto: row.uuid };
}

async function fileOfReject(lake: Lake, engine: Engine, uuid: string): Promise<string | null> {
  const table = lake.table("rejects");
  const rejects = await engine.tables.read("rejects", (await table.read()).files, { withPath: true });
  const [row] = await engine.rows<{ _file: string }>(`SELECT _file FROM ${rejects} WHERE uuid = '${uuid}'`);
  return row ? table.prefix + row._file : null;
}
