import { randomUUID } from "node:crypto";
import { open } from "node:fs/promises";
import type { DatasetName } from "../../schemas/column.js";
import type { Lake } from "../lake.js";
import { Damage, ignoreDamage } from "../store/damage.js";
import type { Store } from "../store/store.js";
import { type PlaceInPack, rawKey, type Segment, sha256, stagingPrefix, unpacked } from "./segment.js";

/** Stages a segment, and gives its name. That starts with the ledger's version, so `maintain` knows where to look. */
export async function stage(store: Store, dataset: DatasetName, since: number, bytes: Buffer): Promise<string> {
  const name = `${since + 1}-${randomUUID()}.csv`;
  await store.put(stagingPrefix(dataset) + name, bytes);
  return name;
}

/** Moves a committed segment to the raw zone. Anyone may repeat it. False if it is neither staged nor published. */
export async function publish(store: Store, segment: Segment): Promise<boolean> {
  const moved = !segment.packed && (await store.move(stagingPrefix(segment.dataset) + segment.staged, rawKey(segment)));
  return moved || (await store.size(rawKey(segment))) !== undefined;
}

export async function ensurePublished(store: Store, segment: Segment): Promise<void> {
  if ((await store.size(rawKey(segment))) !== undefined) return;
  if (!(await publish(store, segment))) throw new Damage(store, rawKey(segment), "is missing");
}

/** The bytes of a segment's own object, published or not. Writes nothing. */
async function findOwnRaw(store: Store, segment: Segment): Promise<Buffer | undefined> {
  const published = (): Promise<Buffer | undefined> => store.get(rawKey(segment));
  return (await published()) ?? (await store.get(stagingPrefix(segment.dataset) + segment.staged)) ?? published();
}

/** The object that a segment had before any packing, if that is still there and unaltered. */
export async function findSoundOwnRaw(store: Store, segment: Segment): Promise<Buffer | undefined> {
  const bytes = await findOwnRaw(store, unpacked(segment));
  return bytes && sha256(bytes) === segment.sha256 ? bytes : undefined;
}

export function isRawDamage(error: unknown): boolean {
  return error instanceof Damage && error.key.startsWith("raw/");
}

/** Gives a packed segment's bytes, or undefined if its pack is missing. */
export type PackReader = (store: Store, segment: Segment, place: PlaceInPack) => Promise<Buffer | undefined>;

/** A segment's bytes, wherever they are now, checked against the ledger. For many, a `SegmentReader` is quicker. */
export async function readRaw(lake: Lake, given: Segment, fromPack: PackReader = readFromPack): Promise<Buffer> {
  const { store } = lake;
  const own = given.packed ? undefined : await findOwnRaw(store, given);
  const segment = own ? given : await lake.ledger(given.dataset).located(given);
  return checkedRaw(store, segment, segment.packed ? await fromPack(store, segment, segment.packed) : own);
}

/** Where a segment's lines lie in its pack's raw object, with the header that they lack there. */
export function rangeInPack(
  { bytes }: Segment,
  { pack, offset }: PlaceInPack,
): { header: Buffer; start: number; end: number } {
  const header = Buffer.from(pack.header);
  return { header, start: offset, end: offset + bytes - header.length };
}

async function readFromPack(store: Store, segment: Segment, place: PlaceInPack): Promise<Buffer | undefined> {
  const path = await store.localPath(rawKey(segment)).catch(ignoreDamage);
  if (!path) return undefined;
  const { header, start, end } = rangeInPack(segment, place);
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(end - start), 0, end - start, start).finally(() => file.close());
  return Buffer.concat([header, buffer]);
}

/** The bytes that were found for a segment. Throws unless they are those that the ledger recorded. */
function checkedRaw(store: Store, segment: Segment, bytes: Buffer | undefined): Buffer {
  if (!bytes) throw new Damage(store, rawKey(segment), "is missing");
  if (sha256(bytes) !== segment.sha256) throw new Damage(store, rawKey(segment), "has been altered");
  return bytes;
}
