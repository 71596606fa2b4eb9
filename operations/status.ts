import { countRows } from "../lake/delta/actions.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import type { SegmentRuns } from "../lake/ledger/segment-runs.js";
import type { OffsetRange } from "../lake/ledger/state.js";
import { countRecords } from "../lake/raw/segment.js";
import type { Snapshots } from "../query/tables.js";
import type { DatasetName } from "../schemas/column.js";
import type { Outcome } from "../schemas/outcome.js";
import { decomposedSizes } from "../transform/decompose/decompose.js";

/** Records by zone and by fate: raw = modelled + duplicates + rejected + retracted + pending. */
export interface DatasetStatus {
  raw: number;
  decomposed: number;
  modelled: number;
  duplicates: number;
  rejected: number;
  retracted: number;
  /** The records whose raw segment is gone. They count as pending until the next promotion, and then as retracted. */
  lost: number;
  pending: number;
  bytes: { raw: number; decomposed: number; modelled: number };
  /** The modelled table's version and the time of its last promotion, or null before the first. */
  version: number | null;
  lastPromotion: string | null;
  /** Offsets that Kafka deleted before they landed, from `from` up to but not including `to`. */
  gaps: Offsets[];
  /** Where Kafka cut a log short, so that reading went back from `from` to `to`. */
  cuts: Offsets[];
}

interface Offsets {
  topic: string;
  partition: number;
  from: number;
  to: number;
}

/** Counts of flights by outcome. Each is null while the table has rows from release 1.0.0, which did not track them. */
export interface FlightOutcomes {
  /** Flights that have not arrived, and are not known to be cancelled or diverted. */
  noOutcome: number | null;
  /** Flights that count as cancelled only because their departure is empty. */
  derivedCancellations: number | null;
}

export interface Status {
  datasets: Record<DatasetName, DatasetStatus>;
  flights: FlightOutcomes;
}

/** The lake's counts. Given earlier versions of its tables, what they lack counts as pending. */
export async function status(lake: Lake, tables: Snapshots = {}): Promise<Status> {
  const tableOf = async (dataset: DatasetName): Promise<Snapshot> => tables[dataset] ?? lake.table(dataset).read();
  const entries = (await lake.readSchema()).datasetNames.map(async (dataset) => {
    await lake.checkInStep(dataset);
    return [dataset, await datasetStatus(lake, dataset, await tableOf(dataset))];
  });
  return {
    datasets: Object.fromEntries(await Promise.all(entries)),
    flights: flightOutcomes(await tableOf("flights")),
  };
}

function flightOutcomes({ files }: Snapshot): FlightOutcomes {
  if (files.some(({ outcome }) => !outcome)) return { noOutcome: null, derivedCancellations: null };

  const rowsWith = (wanted: Outcome): number => countRows(files.filter(({ outcome }) => outcome === wanted));
  return { noOutcome: rowsWith("none"), derivedCancellations: rowsWith("presumed") };
}

/** The table has been read first, so it cannot be ahead of the ledger that is read here. */
async function datasetStatus(lake: Lake, dataset: DatasetName, table: Snapshot): Promise<DatasetStatus> {
  const { records, bytes, gaps, cuts = [], changed, losses = {} } = await lake.ledger(dataset).read();
  const pending = await countPending(lake, lake.ledger(dataset).runs(table.mark("entries"), changed));
  const promotedAt = table.mark("promotedAt");
  return {
    raw: records,
    decomposed: table.mark("records") + pending.decomposed,
    modelled: table.rows,
    duplicates: table.mark("duplicates"),
    rejected: table.mark("rejected"),
    retracted: table.mark("retracted"),
    lost: countRecords(Object.values(losses)),
    pending: pending.records,
    bytes: {
      raw: bytes,
      decomposed: table.mark("decomposedBytes") + pending.decomposedBytes,
      modelled: table.files.reduce((sum, file) => sum + file.size, 0),
    },
    version: table.version < 0 ? null : table.version,
    lastPromotion: promotedAt ? new Date(promotedAt).toISOString() : null,
    gaps: gaps.map(toOffsets),
    cuts: cuts.map(toOffsets),
  };
}

/** The records of the segments that are not promoted, and those of them that have their Avro. */
async function countPending(
  lake: Lake,
  segments: SegmentRuns,
): Promise<Record<"records" | "decomposed" | "decomposedBytes", number>> {
  const counts = { records: 0, decomposed: 0, decomposedBytes: 0 };
  for await (const run of segments) {
    const sizes = await decomposedSizes(lake, run);
    counts.records += countRecords(run);
    counts.decomposed += countRecords(run.filter((_, index) => sizes[index] !== undefined));
    for (const size of sizes) counts.decomposedBytes += size ?? 0;
  }
  return counts;
}

function toOffsets({ topic, partition, from, to }: OffsetRange): Offsets {
  return { topic, partition, from, to };
}
