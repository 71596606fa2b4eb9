import type { Engine } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import { ensurePublished, readRaw } from "../../lake/raw/objects.js";
import { countRecords, decomposedKey, rawKey, type Segment } from "../../lake/raw/segment.js";
import { Damage, ignoreDamage } from "../../lake/store/damage.js";
import { mapLimit, REQUESTS } from "../../runtime/concurrency.js";
import type { Progress } from "../../runtime/progress.js";
import type { Plan } from "../plan.js";
import { TO_AVRO } from "./task.js";

/** The size of each segment's Avro file, or undefined where it has none yet. */
export function decomposedSizes(lake: Lake, segments: Segment[]): Promise<(number | undefined)[]> {
  return mapLimit(segments, REQUESTS, (segment) => lake.store.size(decomposedKey(segment)));
}

/** The segments of a plan that need an Avro file: those that have none yet or, in a rebuild, all. */
export async function undecomposed(lake: Lake, { segments, removals, rebuild }: Plan): Promise<Segment[]> {
  const sizes = rebuild ? [] : await decomposedSizes(lake, segments);
  const wanted: Segment[] = [];
  for (const segment of segments.filter((_, index) => sizes[index] === undefined)) {
    // The decomposed zone has retracted records too, but a segment with no others may be damaged without harm.
    const needed = !removals.takesAllOf(segment);
    if (needed || (await readRaw(lake.store, segment).catch(ignoreDamage))) wanted.push(segment);
  }
  return wanted;
}

/** Writes each segment's Avro file, and gives the number of their records. Safe to repeat, or to run twice at once. */
export async function decompose(
  { store }: Lake,
  engine: Engine,
  segments: Segment[],
  progress: Progress,
): Promise<number> {
  if (segments.length === 0) return 0;
  progress.start(`decompose ${segments[0].dataset}`, countRecords(segments));
  const left = await engine.decomposeOnCluster(segments, progress);
  await engine.local.eachSegment(left, async (segment, run) => {
    await ensurePublished(store, segment);
    const raw = await store.get(rawKey(segment));
    const file = raw && (await run(TO_AVRO, { raw, segment }, [raw]));
    if (!file) throw new Damage(store, rawKey(segment), "has been altered");
    await store.put(decomposedKey(segment), file);
    progress.advance(segment.records);
  });
  return countRecords(segments);
}
