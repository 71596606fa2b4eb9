import { type Engine, type EngineOptions, withEngine } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { Removals } from "../lake/ledger/removals.js";
import { lastRemoval } from "../lake/ledger/state.js";
import { readRaw } from "../lake/raw/objects.js";
import { countRecords, type Segment } from "../lake/raw/segment.js";
import { ignoreDamage } from "../lake/store/damage.js";
import { FlightlakeError } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import type { DatasetName } from "../schemas/column.js";
import { DATASET_NAMES, TABLE_NAMES } from "../schemas/datasets.js";
import { compactCrowded } from "./compact.js";
import { decompose, decomposedSizes } from "./decompose.js";
import { modelBatch, planBatches } from "./model-batch.js";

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
      const promotion = await untilCommitted(dataset, () => promoteOnce(lake, engine, dataset, options, progress));
      if (promotion) promotions.push(promotion);
    }
    return promotions;
  });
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

/** What a promotion starts from. */
interface Plan {
  dataset: DatasetName;
  table: Snapshot;
  rejects: Snapshot;
  /** How many ledger entries will have been promoted. */
  entries: number;
  /** A retraction or a rebuild is pending, so the table is made anew. */
  restart: boolean;
  /** The same for the rejects, which an attempt that then crashed may already have done. */
  restartRejects: boolean;
  rebuild: boolean;
  removals: Removals;
  segments: Segment[];
}

async function makePlan(lake: Lake, dataset: DatasetName): Promise<Plan | undefined> {
  // The tables are read first, so that neither can be ahead of the ledger that we see.
  const [table, rejects] = await Promise.all([lake.table(dataset).read(), lake.table("rejects").read()]);
  const state = await lake.ledger(dataset).read();
  const { version, changed, rebuild } = state;
  const done = table.mark("entries");
  if (changed < done) return undefined;
  const lastRestart = Math.max(rebuild, lastRemoval(state));
  const restart = lastRestart >= done;
  return {
    dataset,
    table,
    rejects,
    entries: version + 1,
    restart,
    restartRejects: restart && lastRestart >= rejects.mark(`${dataset}.entries`),
    rebuild: rebuild >= done,
    removals: new Removals(state, version + 1),
    segments: await lake.ledger(dataset).segments(restart ? 0 : done, version),
  };
}

async function promoteOnce(
  lake: Lake,
  engine: Engine,
  dataset: DatasetName,
  options: PromoteOptions,
  progress: Progress,
): Promise<Promotion | "overtaken" | undefined> {
  const plan = await makePlan(lake, dataset);
  if (!plan) return undefined;
  const decomposed = await decompose(lake, engine, await worthDecomposing(lake, plan), plan.rebuild, progress);
  const nothing = { modelled: 0, duplicates: 0, rejected: 0, retracted: 0 };
  if (options.to === "decomposed") return { dataset, decomposed, ...nothing };

  const built = await buildFiles(lake, engine, plan, BATCH_RECORDS[options.engine ?? "embedded"], progress);
  if (!(await commitRejects(lake, plan, built.rejectFiles))) return "overtaken";
  const committed = await commitTable(lake, plan, built);
  if (!committed) return "overtaken";
  await compactCrowded(lake, engine, dataset);
  const { duplicates, rejected, retracted } = built;
  const modelled = committed.rows - (plan.restart ? 0 : plan.table.rows);
  return { dataset, decomposed, modelled, duplicates, rejected, retracted };
}

/** The decomposed zone has retracted records too, but a segment with no others may be damaged without harm. */
async function worthDecomposing(lake: Lake, { segments, removals }: Plan): Promise<Segment[]> {
  const wanted: Segment[] = [];
  for (const segment of segments) {
    const needed = !removals.takesAllOf(segment);
    if (needed || (await readRaw(lake.store, segment).catch(ignoreDamage))) wanted.push(segment);
  }
  return wanted;
}

interface Built {
  /** All of the table's files, once this promotion is committed. */
  files: DataFile[];
  rejectFiles: DataFile[];
  duplicates: number;
  rejected: number;
  retracted: number;
}

async function buildFiles(lake: Lake, engine: Engine, plan: Plan, size: number, progress: Progress): Promise<Built> {
  const { removals, table } = plan;
  const parts = plan.segments.map((segment) => removals.of(segment));
  const live = plan.segments.filter((segment) => !removals.takesAllOf(segment));
  const rejectsFrom = plan.restartRejects ? 0 : plan.rejects.mark(`${plan.dataset}.entries`);
  const files = plan.restart ? [] : table.files;
  const built: Built = { files, rejectFiles: [], duplicates: 0, rejected: 0, retracted: countRecords(parts) };
  progress.start(`model ${plan.dataset}`, countRecords(live));
  for (const segments of planBatches(live, size)) {
    const batch = await modelBatch(lake, engine, { segments, files: built.files, removals, rejectsFrom }, progress);
    await engine.reset();
    built.files = [...built.files.filter((file) => !batch.removed.includes(file)), ...batch.added];
    built.rejectFiles.push(...batch.rejectFiles);
    built.duplicates += batch.duplicates;
    built.rejected += batch.rejected;
    for (const { path } of batch.removed.filter((file) => !table.has(file.path))) {
      await lake.store.delete(lake.table(plan.dataset).prefix + path);
    }
  }
  return built;
}

/** Rejects go first, under a mark of their own, so that a crash between the two commits neither loses nor repeats them. */
async function commitRejects(lake: Lake, plan: Plan, add: DataFile[]): Promise<boolean> {
  if (add.length === 0 && !plan.restartRejects && plan.rejects.version >= 0) return true;
  const remove = plan.restartRejects
    ? plan.rejects.files.filter((file) => file.partition.dataset === plan.dataset)
    : [];
  const marks = { [`${plan.dataset}.entries`]: plan.entries };
  return (await lake.table("rejects").commit(plan.rejects, { operation: "PROMOTE", add, remove, marks })) !== undefined;
}

async function commitTable(lake: Lake, plan: Plan, built: Built): Promise<Snapshot | undefined> {
  const { table, segments } = plan;
  const sizes = await decomposedSizes(lake, segments);
  const counts = {
    records: countRecords(segments),
    duplicates: built.duplicates,
    rejected: built.rejected,
    retracted: built.retracted,
    decomposedBytes: sizes.reduce<number>((sum, size = 0) => sum + size, 0),
  };
  const totals = Object.entries(counts).map(([name, count]) => [name, count + (plan.restart ? 0 : table.mark(name))]);
  const kept = new Set(built.files.map((file) => file.path));
  return lake.table(plan.dataset).commit(table, {
    operation: "PROMOTE",
    add: built.files.filter((file) => !table.has(file.path)),
    remove: table.files.filter((file) => !kept.has(file.path)),
    marks: { entries: plan.entries, promotedAt: Date.now(), ...Object.fromEntries(totals) },
  });
}
