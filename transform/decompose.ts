import type { Engine } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { countRecords, decomposedKey, type Segment } from "../lake/raw/segment.js";
import { mapLimit, REQUESTS } from "../runtime/concurrency.js";
import type { Progress } from "../runtime/progress.js";

/** The size of each segment's Avro file, or undefined where it has none yet. */
export function decomposedSizes(lake: Lake, segments: Segment[]): Promise<(number | undefined)[]> {
  return mapLimit(segments, REQUESTS, (segment) => lake.store.size(decomposedKey(segment)));
}

/** Turns each raw segment that has no Avro file yet into one, or all of them `again`. Safe to run twice at once. */
export async function decompose(
  lake: Lake,
  engine: Engine,
  segments: Segment[],
  again: boolean,
  progress: Progress,
): Promise<number> {
  const sizes = again ? [] : await decomposedSizes(lake, segments);
  const pending = segments.filter((_, index) => sizes[index] === undefined);
  if (pending.length === 0) return 0;
  progress.start(`decompose ${pending[0].dataset}`, countRecords(pending));
  await engine.decompose(pending, progress);
  return countRecords(pending);
}
