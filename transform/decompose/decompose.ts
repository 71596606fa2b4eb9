import type { Engine, LocalEngine } from "../../engine/engine.js";
import type { ReadyColumns, RunTask } from "../../engine/segments/segment-access.js";
import type { Lake } from "../../lake/lake.js";
import { ensurePublished, readRaw } from "../../lake/raw/objects.js";
import { countRecords, decomposedKey, rawKey, type Segment } from "../../lake/raw/segment.js";
import { Damage, ignoreDamage } from "../../lake/store/damage.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import type { Progress } from "../../runtime/progress.js";
import type { TableSchema } from "../../schemas/column.js";
import type { FastPathGroup } from "../bulk/row-groups.js";
import type { Plan } from "../plan.js";
import { type BundleColumns, TO_AVRO } from "./task.js";

/** The size that each segment's own Avro file has, or had before it was packed. Undefined where it has none yet. */
export async function decomposedSizes(lake: Lake, segments: Segment[]): Promise<(number | undefined)[]> {
  const sizes = await mapLimit(
    segments,
    REQUESTS,
    async (segment) => segment.packed?.avroBytes ?? lake.store.size(decomposedKey(segment)),
  );
  if (!sizes.includes(undefined)) return sizes;

  const ledger = lake.ledger(segments[0].dataset);
  const folded = await ledger.folds.endForReading();
  for (const [at, segment] of segments.entries())
    if (segment.version < folded) sizes[at] ??= (await ledger.located(segment)).packed?.avroBytes;
  return sizes;
}

/** Those of a plan's segments that need an Avro file of their own: the ones that have none yet or, in a rebuild, all. */
export async function undecomposed(lake: Lake, { removals, rebuild }: Plan, given: Segment[]): Promise<Segment[]> {
  const segments = given.filter(({ packed }) => !packed);
  const sizes = rebuild ? [] : await decomposedSizes(lake, segments);
  const wanted: Segment[] = [];
  for (const segment of segments.filter((_, index) => sizes[index] === undefined)) {
    // The decomposed zone has retracted records too, but a segment with no others may be damaged without harm.
    const needed = !removals.takesAllOf(segment);
    if (needed || (await readRaw(lake, segment).catch(ignoreDamage))) wanted.push(segment);
  }
  return wanted;
}

/** Writes each segment's Avro file. Safe to repeat, or to run twice at once. */
export async function decompose(lake: Lake, engine: Engine, segments: Segment[], progress: Progress): Promise<void> {
  if (segments.length === 0) return;
  progress.start(`decompose ${segments[0].dataset}`, countRecords(segments));

  const left = await engine.segments.decomposeOnCluster(segments, progress);
  await engine.local.segments.eachBundle(left, async (bundle, run) => {
    await decomposeBundle(lake, bundle, run);
    progress.advance(countRecords(bundle));
  });
}

/** The columns of some segments, which were decomposed together. */
export interface Bundle extends BundleColumns {
  segments: Segment[];
}

/** Decomposes segments that are about to be typed. One pass over each gives its Avro file and its columns. */
export async function decomposeForTyping(
  lake: Lake,
  engine: LocalEngine,
  segments: Segment[],
  { groupsFor }: { groupsFor?: TableSchema },
  progress: Progress,
): Promise<Bundle[]> {
  const bundles = await engine.segments.eachBundle(segments, async (bundle, run) => {
    const columns = await decomposeBundle(lake, bundle, run, {
      columnsPath: engine.scratchPath(".parquet"),
      groupsFor,
    });
    progress.advance(countRecords(bundle) / 2);
    return columns ? [{ ...columns, segments: bundle }] : [];
  });
  return bundles.flat();
}

/** What typing is to read of the bundles: all but the groups that are `finished`. */
export function readyColumns(bundles: Bundle[], finished: FastPathGroup[]): ReadyColumns {
  const entries = bundles.flatMap(({ segments, rest, groups }) => {
    const files = [rest, ...groups.filter((group) => !finished.includes(group)).map(({ file }) => file)];
    return segments.map(({ id }) => [id, files] as const);
  });
  return new Map(entries);
}

async function decomposeBundle(
  { store }: Lake,
  segments: Segment[],
  run: RunTask,
  asColumns?: { columnsPath: string; groupsFor?: TableSchema },
): Promise<BundleColumns | undefined> {
  const raws = await mapLimit(segments, REQUESTS, async (segment) => {
    await ensurePublished(store, segment);
    return (await store.get(rawKey(segment))) ?? Buffer.alloc(0);
  });

  const made = await run(TO_AVRO, { segments, raws, ...asColumns }, raws);
  if ("altered" in made) throw new Damage(store, rawKey(segments[made.altered]), "has been altered");

  await mapLimit([...segments.keys()], REQUESTS, (at) => store.put(decomposedKey(segments[at]), made.files[at]));
  return made.columns;
}
