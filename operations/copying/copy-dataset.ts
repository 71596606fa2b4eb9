import type { SegmentRuns } from "../../lake/ledger/segment-runs.js";
import { isLost } from "../../lake/ledger/state.js";
import { packOfKey } from "../../lake/own-names.js";
import { byObject, countRecords, decomposedKey, placeOfSegment, rawKey, type Segment } from "../../lake/raw/segment.js";
import { SegmentReader } from "../../lake/raw/segment-reader.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import type { Progress } from "../../runtime/progress.js";
import type { DatasetName } from "../../schemas/column.js";
import { deleteFoldedObjects } from "../folding/delete-packed.js";
import type { Copier } from "./copier.js";

/** Copies a dataset's segments and packs, and then its ledger. What the packs replace leaves the copy too. */
export async function copyDataset(copier: Copier, dataset: DatasetName, progress: Progress): Promise<void> {
  const ours = copier.lake.ledger(dataset);
  const theirs = copier.copy.ledger(dataset);
  await copier.lake.checkInStep(dataset);

  // What the copy has both folded and promoted is whole there.
  const promoted = (await copier.copy.table(dataset).read()).mark("entries");
  const whole = Math.min(promoted, await theirs.folds.exactEnd());
  await deletePacksOfNoFold(copier, dataset);

  // A fold that comes meanwhile takes objects away, so we then go round again for its packs.
  let folded: number;
  let version: number;
  do {
    folded = await ours.folds.exactEnd();
    const state = await ours.read();
    version = state.version;
    await copier.copyDefinition();
    const isRebuilt = state.rebuild >= promoted;
    const kept = (): SegmentRuns => ours.runs(isRebuilt ? 0 : whole, state.version).filter((it) => !isLost(state, it));
    await ours.despitePacking(() => copySegments(copier, dataset, kept(), { isRebuilt }, progress));
  } while ((await ours.folds.exactEnd()) !== folded);

  await copier.copyFolds(ours.folds, theirs.folds, folded);
  await copier.copyEntries(ours.log, (await theirs.read()).version + 1, version);
  await theirs.checkpoint();
  await deleteFoldedObjects(copier.copy, theirs, { from: whole });
}

/** Deletes the packs that a backup which was cut short has left. A restored lake can have other packs of their names. */
async function deletePacksOfNoFold(copier: Copier, dataset: DatasetName): Promise<void> {
  const { copy } = copier;
  const end = await copy.ledger(dataset).folds.exactEnd();
  for (const key of await copier.keysInCopy(`raw/${dataset}/`, `decomposed/${dataset}/`)) {
    const id = packOfKey(key);
    if (id && placeOfSegment(id).version >= end) await copy.store.delete(key);
  }
}

async function copySegments(
  copier: Copier,
  dataset: DatasetName,
  runs: SegmentRuns,
  { isRebuilt }: { isRebuilt: boolean },
  progress: Progress,
): Promise<void> {
  const { lake } = copier;
  const inCopy = await copier.keysInCopy(`raw/${dataset}/`, `decomposed/${dataset}/`);

  const copyObjects = async (segments: Segment[]): Promise<void> => {
    const [segment] = segments;
    if (!inCopy.has(rawKey(segment))) await copyRaw(copier, segments);
    if (isRebuilt || !inCopy.has(decomposedKey(segment))) {
      const avro = await lake.store.get(decomposedKey(segment));
      if (avro) await copier.put(decomposedKey(segment), avro);
    }
    inCopy.add(rawKey(segment)).add(decomposedKey(segment));
    progress.advance(countRecords(segments));
  };

  for await (const run of runs) {
    progress.start(`back up ${dataset}`, countRecords(run));
    await mapLimit(byObject(run), REQUESTS, copyObjects);
  }
}

/** Copies the raw object that some segments share, once they have been found sound in it. */
async function copyRaw(copier: Copier, segments: Segment[]): Promise<void> {
  const [first] = segments;
  const reader = new SegmentReader(copier.lake);
  if (!first.packed) return copier.put(rawKey(first), await reader.raw(first));

  for (const segment of segments) await reader.raw(segment);
  await copier.put(rawKey(first), (await reader.rawPack(first)) as Buffer);
}
