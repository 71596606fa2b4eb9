import type { Engine } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import type { Lake } from "../lake/lake.js";
import { overlaps } from "../lake/ledger/line-ranges.js";
import { Removals } from "../lake/ledger/removals.js";
import { readRaw } from "../lake/raw/objects.js";
import { recordTexts } from "../lake/raw/records.js";
import { decomposedKey, parseUuid, provenance, rawKey, type Segment } from "../lake/raw/segment.js";
import { FlightlakeError } from "../runtime/error.js";
import { SILENT } from "../runtime/progress.js";
import type { DatasetName } from "../schemas/column.js";
import { DATASETS } from "../schemas/datasets.js";
import { typeRecords } from "../transform/typed-records.js";

export interface Trace {
  uuid: string;
  dataset: DatasetName;
  fate: "modelled" | "duplicate" | "rejected" | "retracted" | "pending";
  /** The file's name, or `kafka:<topic>/<partition>`. */
  source: string;
  /** A record of a file has a hash and a line; one from another Kafka producer has an offset. */
  hash: string | null;
  line: number | null;
  offset: number | null;
  text: string;
  insertTime: string;
  reason: string | null;
  /** The row that a duplicate was merged into. */
  mergedInto: string | null;
  /** Keys in the lake. */
  files: { raw: string; decomposed: string | null; modelled: string | null };
}

/** Follows a record from its source line through each zone. */
export async function trace(lake: Lake, given: string): Promise<Trace> {
  await lake.require();
  const uuid = given.trim().toLowerCase();
  const { segment, position, text } = await findRecord(lake, uuid);
  const { dataset } = segment;
  const { source, name, line } = provenance(segment, position);
  const fromFile = source !== name;
  const decomposed = (await lake.store.size(decomposedKey(segment))) === undefined ? null : decomposedKey(segment);
  const found: Trace = {
    uuid,
    dataset,
    fate: "pending",
    source: name,
    hash: fromFile ? source : null,
    line: fromFile ? line : null,
    offset: fromFile ? null : line,
    text,
    insertTime: new Date(segment.insertTime).toISOString(),
    reason: null,
    mergedInto: null,
    files: { raw: rawKey(segment), decomposed, modelled: null },
  };
  const promoted = (await lake.table(dataset).read()).mark("entries");
  const removed = new Removals(await lake.ledger(dataset).read(), promoted).of(segment);
  if (segment.version >= promoted) return found;
  if (overlaps(removed.positions, [position, position + 1])) return { ...found, fate: "retracted" };
  return withLocalEngine(lake, "bounded", (engine) => findRow(lake, engine, segment, found));
}

async function findRecord(lake: Lake, uuid: string): Promise<{ segment: Segment; position: number; text: string }> {
  const parts = parseUuid(uuid);
  if (parts) {
    const ledger = lake.ledger(parts.dataset);
    const entry = await ledger.log.read(parts.version);
    const segment = entry && ledger.segmentsOf(parts.version, entry).find(({ id }) => id === parts.segmentId);
    const { position } = parts;
    const text = segment && recordTexts(await readRaw(lake.store, segment), segment, new Set([position])).get(position);
    if (segment && text !== undefined) return { segment, position, text };
  }
  throw new FlightlakeError("input", `no record in this lake has the uuid ${uuid}.`, [
    'Find one with: flightlake query "SELECT uuid FROM flights LIMIT 1"',
  ]);
}

async function findRow(lake: Lake, engine: Engine, segment: Segment, found: Trace): Promise<Trace> {
  const { dataset, uuid } = found;
  const typed = await typeRecords(engine, [segment], SILENT, { condition: `uuid = '${uuid}'` });
  const [record] = await engine.rows<{ _reason: string | null; flightdate?: string }>(`FROM ${typed}`);
  const name = record._reason === null ? dataset : "rejects";
  const table = lake.table(name);
  const day = record.flightdate ?? "";
  const files = (await table.read()).files.filter(({ dates }) => !dates || (dates[0] <= day && day <= dates[1]));
  const { key, nullableKey } = DATASETS[dataset];
  const sameKey = [
    ...key.map((column) => `t.${column} = r.${column}`),
    ...nullableKey.map((column) => `t.${column} IS NOT DISTINCT FROM r.${column}`),
  ];
  const [row] = await engine.rows<{ uuid: string; _file: string }>(
    `SELECT t.uuid, t._file FROM ${await engine.readTable(name, files, { withPath: true })} t, ${typed} r
     WHERE t.uuid = r.uuid OR ${name === "rejects" ? "false" : sameKey.join(" AND ")} ORDER BY t.uuid = r.uuid DESC LIMIT 1`,
  );
  const placed = { ...found, files: { ...found.files, modelled: row ? table.prefix + row._file : null } };
  if (name === "rejects") return { ...placed, fate: "rejected", reason: record._reason };
  if (row?.uuid === uuid) return { ...placed, fate: "modelled" };
  return { ...placed, fate: "duplicate", mergedInto: row?.uuid ?? null };
}
