import type { Lake } from "../../lake/lake.js";
import type { Ledger } from "../../lake/ledger/ledger.js";
import { addRange, type LineRange } from "../../lake/ledger/line-ranges.js";
import { isLost } from "../../lake/ledger/state.js";
import { segmentOfKey } from "../../lake/own-names.js";
import { findSoundOwnRaw, isRawDamage } from "../../lake/raw/objects.js";
import {
  byObject,
  decomposedKey,
  type PlaceInPack,
  placeOfSegment,
  rawKey,
  type Segment,
  unpacked,
} from "../../lake/raw/segment.js";
import { SegmentReader } from "../../lake/raw/segment-reader.js";
import { Damage, ignoreDamage } from "../../lake/store/damage.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";

/**
 * Deletes what a ledger's folds and packs have replaced, and gives the number of entries. Each pack is read back first.
 * The entries go last, so those that remain show what a crash has left undone. A backup can have objects without ever
 * having had their entries, and so gives the entry from which on all are to be looked at.
 */
export async function deleteFoldedObjects(lake: Lake, ledger: Ledger, { from = Infinity } = {}): Promise<number> {
  const end = await ledger.folds.exactEnd();
  if (end === 0) return 0;
  const entries = (await ledger.log.listed()).filter((version) => version < end);
  const strays = (await entriesWithStrays(lake, ledger, from)).filter((version) => version < end);
  if (entries.length + strays.length === 0) return 0;

  await ledger.folds.untilKnownToAll();
  const state = await ledger.read();
  const isPacked = (segment: Segment): boolean => segment.packed !== undefined && !isLost(state, segment);
  const versions = [...entries, ...strays].sort((a, b) => a - b);
  const ranges = versions.reduce<LineRange[]>((joined, version) => addRange(joined, [version, version + 1]), []);
  for (const [first, until] of ranges) {
    for await (const run of ledger.runs(first, until - 1).filter(isPacked))
      for (const segments of byObject(run)) await deleteOwnObjects(lake, segments);
  }
  return ledger.log.deleteFolded(entries);
}

/**
 * The entries whose segments may have objects of their own beside a pack: any from an entry on, and those with an object
 * in only one zone, which a slow writer can put there after packing.
 */
async function entriesWithStrays({ store }: Lake, { dataset }: Ledger, from: number): Promise<number[]> {
  const objects = new Map<string, number>();
  for (const zone of ["raw", "decomposed"]) {
    for (const { key } of await store.list(`${zone}/${dataset}/`)) {
      const id = segmentOfKey(key);
      if (id) objects.set(id, (objects.get(id) ?? 0) + 1);
    }
  }
  return [...objects].flatMap(([id, count]) => {
    const { version } = placeOfSegment(id);
    return count === 1 || version >= from ? version : [];
  });
}

/** Deletes the objects that some segments of one pack had before. Throws first unless the pack has all their records. */
async function deleteOwnObjects(lake: Lake, segments: Segment[]): Promise<void> {
  await readBack(lake, segments).catch(async (error: unknown) => {
    if (!isRawDamage(error) || !(await mendRawPack(lake, segments[0]))) throw error;
    await readBack(lake, segments);
  });
  const keys = segments.map(unpacked).flatMap((segment) => [decomposedKey(segment), rawKey(segment)]);
  await mapLimit(keys, REQUESTS, (key) => lake.store.delete(key));
}

/** Checks packed segments' lines against the ledger, and their Avro against its checksums. */
async function readBack(lake: Lake, segments: Segment[]): Promise<void> {
  const reader = new SegmentReader(lake);
  for (const segment of segments) {
    await reader.raw(segment);
    const avro = await reader.avro(segment);
    const [block] = avro?.blocks() ?? [];
    if (!block) throw new Damage(lake.store, decomposedKey(segment), avro ? "lacks records" : "is missing");
  }
}

/** Writes a segment's raw pack again, from the objects that it was made of. False if some of its lines are nowhere. */
async function mendRawPack(lake: Lake, segment: Segment): Promise<boolean> {
  const { pack } = segment.packed as PlaceInPack;
  const header = Buffer.from(pack.header);
  const reader = new SegmentReader(lake);
  const parts: Buffer[] = [header];
  for (const member of await lake.ledger(segment.dataset).segmentsOfPack(pack)) {
    const raw = (await findSoundOwnRaw(lake.store, member)) ?? (await reader.raw(member).catch(ignoreDamage));
    if (!raw) return false;
    parts.push(raw.subarray(header.length));
  }
  await lake.store.put(rawKey(segment), Buffer.concat(parts));
  return true;
}
