import type { Engine, EngineOptions } from "../engine/engine.js";
import { withEngine } from "../engine/open.js";
import { Rejections } from "../ingest/rejections.js";
import type { Lake } from "../lake/lake.js";
import { countRecords } from "../lake/raw/segment.js";
import { FlightlakeError } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import type { DatasetName } from "../schemas/column.js";
import { DATASET_NAMES, DATASETS, TABLE_NAMES } from "../schemas/datasets.js";
import { arrangementFor } from "./arrangement.js";
import { compactCrowded } from "./compact.js";
import { decompose, decomposeForTyping, undecomposed } from "./decompose/decompose.js";
import { Draft } from "./draft.js";
import { mergeRows, writeRows } from "./merge/merge.js";
import { inBatches, makePlan } from "./plan.js";
import { countReasons, writeRejects } from "./rejects.js";
import { separateRejects } from "./separate.js";
import { findTimetables } from "./timetables.js";
import { notRemoved, typeRecords } from "./typed-records.js";

export interface PromoteOptions extends EngineOptions {
  /** The zone to stop at. */
  to?: "decomposed" | "modelled";
  /** Start over from the raw zone, by today's rules. */
  rebuild?: boolean;
}

/** What one promotion did with one dataset's records. After a rebuild or a retraction, that is all of them. */
export interface Promotion {
  dataset: DatasetName;
  decomposed: number;
  modelled: number;
  duplicates: number;
  rejected: number;
  retracted: number;
  /** Present if most of the records were rejected, with the commonest reason. */
  warning?: string;
}

const ATTEMPTS = 20;
/** The embedded engine's memory and scratch space grow with a batch; a cluster's are better used on a large one. */
const BATCH_RECORDS = { embedded: 2_500_000, spark: 100_000_000 };

/** Takes all that has landed through the zones. Safe to repeat, to interrupt, and to run twice at once. */
export async function promote(lake: Lake, options: PromoteOptions = {}, progress = SILENT): Promise<Promotion[]> {
  await lake.require();
  await Promise.all(DATASET_NAMES.map((dataset) => lake.checkInStep(dataset)));
  if (options.rebuild) await requestRebuild(lake);
  for (const table of TABLE_NAMES) await lake.table(table).updateProperties();
  const due = await Promise.all(DATASET_NAMES.map((dataset) => isDue(lake, dataset)));
  if (!due.includes(true)) return [];
  await lake.prepare();
  return withEngine(lake, options, "bounded", progress, async (engine) => {
    const promotions: Promotion[] = [];
    for (const dataset of DATASET_NAMES.filter((_, index) => due[index])) {
      const promotion = await untilCommitted(dataset, () => promoteDataset(lake, engine, dataset, options, progress));
      if (promotion) promotions.push(promotion);
    }
    return promotions;
  });
}

/** Decomposes, types, rejects, merges, writes and commits. Undefined if another promoter has done it all. */
async function promoteDataset(
  lake: Lake,
  engine: Engine,
  dataset: DatasetName,
  options: PromoteOptions,
  progress: Progress,
): Promise<Promotion | "overtaken" | undefined> {
  const plan = await makePlan(lake, dataset);
  if (!plan) return undefined;
  const pending = await undecomposed(lake, plan);
  const decomposed = countRecords(pending);
  if (options.to === "decomposed") {
    await decompose(lake, engine, pending, progress);
    return { dataset, decomposed, modelled: 0, duplicates: 0, rejected: 0, retracted: 0 };
  }

  const draft = new Draft(lake, plan);
  const rejections = new Rejections(dataset);
  const live = plan.segments.filter((segment) => !plan.removals.takesAllOf(segment));
  // In this process a segment is decomposed when its batch comes, so that its columns can be made in the same pass.
  const later = new Set(engine === engine.local ? pending.filter((it) => !plan.removals.takesAllOf(it)) : []);
  await decompose(
    lake,
    engine,
    pending.filter((segment) => !later.has(segment)),
    progress,
  );
  const timetables = await findTimetables(lake, live);
  progress.start(`model ${dataset}`, countRecords(live));
  for (const segments of inBatches(live, BATCH_RECORDS[options.engine ?? "embedded"])) {
    const condition = notRemoved(segments, plan.removals);
    const ready = await decomposeForTyping(
      lake,
      engine.local,
      segments.filter((segment) => later.has(segment)),
      progress,
    );
    const typed = await typeRecords(engine, segments, progress, { condition, timetables, ready });
    const { accepted, rejected } = await separateRejects(engine, DATASETS[dataset], typed);
    const rejectFiles = await writeRejects(
      lake,
      engine,
      rejected,
      segments.filter(({ version }) => version >= plan.rejectsFrom),
    );
    await countReasons(engine, rejected, rejections);
    const merged = await mergeRows(engine, accepted, draft.files);
    const added = await writeRows(merged, arrangementFor(accepted, merged.replaced));

    await draft.add({ ...merged, segments, added, rejectFiles, rejected: rejected.records });
    await engine.reset();
    progress.advance(countRecords(segments) / 2);
  }

  if (!(await draft.commit())) return "overtaken";
  await compactCrowded(lake, engine, dataset);
  rejections.records = draft.newRows + draft.counts.duplicates + draft.counts.rejected;
  const { warning } = rejections;
  return { dataset, decomposed, modelled: draft.newRows, ...draft.counts, ...(warning && { warning }) };
}

async function isDue(lake: Lake, dataset: DatasetName): Promise<boolean> {
  const { changed } = await lake.ledger(dataset).read();
  return changed >= 0 && changed >= (await lake.table(dataset).read()).mark("entries");
}

/** The request is a ledger entry, so that a rebuild which is cut short is taken up by the next promotion. */
async function requestRebuild(lake: Lake): Promise<void> {
  await lake.prepare();
  for (const ledger of DATASET_NAMES.map((dataset) => lake.ledger(dataset))) {
    const { version, records } = await ledger.read();
    if (records > 0) await ledger.commit({ rebuild: true }, version);
  }
}

async function untilCommitted<T>(dataset: DatasetName, attempt: () => Promise<T | "overtaken">): Promise<T> {
  for (let count = 0; count < ATTEMPTS; count++) {
    const outcome = await attempt();
    if (outcome !== "overtaken") return outcome;
  }
  throw new FlightlakeError(
    "conflict",
    `other writers changed the ${dataset} table during each of ${ATTEMPTS} attempts to promote it.`,
    "Nothing is lost. Run `flightlake promote` again, or run fewer promoters.",
  );
}
