import type { Engine } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import type { Removals } from "../lake/ledger/removals.js";
import { countRecords, type Segment, uuidRange } from "../lake/raw/segment.js";
import type { Progress } from "../runtime/progress.js";
import type { Dataset } from "../schemas/column.js";
import { DATASETS } from "../schemas/datasets.js";
import { canMerge } from "../schemas/layout.js";
import { type Incoming, keyHash, type Merged, mergeRows } from "./merge.js";
import { defineTyped } from "./typed-records.js";

export interface Batch {
  /** In ledger order, and alike in whether their rows can merge. */
  segments: Segment[];
  /** The table's files as the batches before this one left them. */
  files: DataFile[];
  removals: Removals;
  /** The rejects of ledger entries before this one are already in their table. */
  rejectsFrom: number;
}

export interface Modelled extends Merged {
  rejected: number;
  rejectFiles: DataFile[];
}

/** Splits segments into batches that bound a promotion's memory and scratch space. */
export function planBatches(segments: Segment[], maxRecords: number): Segment[][] {
  const batches: Segment[][] = [];
  const keyed = new Map(segments.map(({ layoutId, layout }) => [layoutId, layout]));
  const merging = new Set([...keyed].filter(([, layout]) => canMerge(layout)).map(([id]) => id));
  for (const merges of [true, false]) {
    let room = 0;
    let layouts = new Set<string>();
    for (const segment of segments.filter(({ layoutId }) => merging.has(layoutId) === merges)) {
      // Each layout adds a branch to the query, and each small segment a file to open.
      const weight = Math.max(segment.records, maxRecords / 1000);
      if (weight > room || layouts.add(segment.layoutId).size > 16) {
        batches.push([]);
        room = maxRecords;
        layouts = new Set([segment.layoutId]);
      }
      batches.at(-1)?.push(segment);
      room -= weight;
    }
  }
  return batches;
}

/** Types a batch and stores its rows and its rejects as files that are not yet committed. */
export async function modelBatch(lake: Lake, engine: Engine, batch: Batch, progress: Progress): Promise<Modelled> {
  const { segments } = batch;
  const dataset = DATASETS[segments[0].dataset];
  const retracted = segments.map((segment) => batch.removals.of(segment));
  const ranges = segments.flatMap((segment, at) => retracted[at].positions.map((range) => uuidRange(segment, range)));
  const isKept = ranges.map(([first, last]) => `uuid NOT BETWEEN '${first}' AND '${last}'`).join(" AND ") || "true";
  await defineTyped(engine, "typed", segments, progress, isKept);

  const { incoming, rejected } = await survey(engine, dataset);
  const rejectFiles =
    rejected === 0
      ? []
      : await (await import("./rejects.js")).writeRejects(
          lake,
          engine,
          segments.filter(({ version }) => version >= batch.rejectsFrom),
        );
  const merged =
    incoming.length === 0
      ? { added: [], removed: [], duplicates: 0 }
      : await mergeRows(engine, dataset, incoming, batch.files, canMerge(segments[0].layout));
  progress.advance(countRecords(segments) / 2);

  const rows = (files: DataFile[]): number => files.reduce((sum, file) => sum + file.rows, 0);
  const landed = countRecords(segments) - countRecords(retracted);
  const accounted = rows(merged.added) - rows(merged.removed) + merged.duplicates + rejected;
  if (accounted !== landed) throw new Error(`${landed} records of ${dataset.name} went in, and ${accounted} came out`);
  return { ...merged, rejected, rejectFiles };
}

/** Counts the rejected records, and the good ones by partition. The same scan leaves their keys in `new_keys`. */
async function survey(engine: Engine, dataset: Dataset): Promise<{ incoming: Incoming[]; rejected: number }> {
  const dated = dataset.name === "flights";
  await engine.table(
    "new_keys",
    `SELECT _reason IS NULL AS good, ${dated ? "flightdate AS day, flightnum," : ""}
       CASE WHEN _reason IS NULL THEN ${keyHash(engine.sql, dataset)} END AS _hash FROM typed`,
  );
  const groups = await engine.rows<{ good: boolean; day?: string; records: number }>(
    `SELECT good, ${dated ? "day," : ""} count(*) AS records FROM new_keys GROUP BY ${dated ? "1, 2" : "1"}`,
  );
  const partitions = new Map<string, Incoming>();
  for (const { day = "" } of groups.filter(({ good }) => good)) {
    const [year, month] = day.split("-").map((part) => String(Number(part)));
    const entry = partitions.get(day.slice(0, 7)) ?? { partition: { ...(dated && { year, month }) }, dates: [] };
    partitions.set(day.slice(0, 7), entry);
    if (dated) entry.dates.push(day);
  }
  return { incoming: [...partitions.values()], rejected: countRecords(groups.filter(({ good }) => !good)) };
}
