import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { isDeepStrictEqual } from "node:util";
import { deserialize, serialize } from "node:v8";
import { crc32 } from "node:zlib";
import { compressSync, uncompress } from "snappy";
import type { LocalEngine } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import type { Model } from "../../model/registry/model.js";
import type { Snapshots } from "../../query/tables.js";
import { mapAhead } from "../../runtime/async/concurrency.js";
import { hasCode, messageOf } from "../../runtime/error.js";
import { withScratch } from "../../runtime/files/scratch.js";
import { isFollowable, type LedgerEnd, type LedgerPlace } from "./ledger-tail.js";
import { RecentLake } from "./recent-lake.js";

// A copy of `serve`'s memory, which makes a restart quick. It only saves time, so any doubt passes it over.
// It is a run of frames: a header, each part of each `Savable` with that one's number, and null. A frame is its length,
// its CRC-32, and V8's serialization of its value under snappy.

const KEY = "serve/history.checkpoint";
const FRAME_HEADER_BYTES = 8;

/** How many frames are unpacked on other threads while this one restores another. */
const FRAMES_AHEAD = 16;

interface Header {
  day: number;
  place: LedgerPlace;
  origin: Origin;
}

/** All that memory was made from, beside the flights' records. Each name completes "it is of …". */
interface Origin {
  "another release": string;
  "another schema": unknown;
  "other airports": number;
  "other features": unknown;
  "another ledger": string | undefined;
}

export async function saveCheckpoint(lake: Lake, recent: RecentLake): Promise<void> {
  const { day, place } = recent;
  const header: Header = { day, place, origin: await originOf(lake, recent, place) };
  function* frames(): Generator<Buffer> {
    yield frameOf(header);
    for (const [number, savable] of recent.savables.entries())
      for (const part of savable.save(recent.days.first)) yield frameOf([number, part]);
    yield frameOf(null);
  }

  await withScratch(async (scratch) => {
    const path = scratch.path();
    await writeFile(path, frames());
    await lake.store.upload(KEY, path);
  });
}

/** Memory as the checkpoint has it, or why that is passed over. `seen` is how many entries the clock has seen. */
export async function restoreCheckpoint(
  lake: Lake,
  view: { engine: LocalEngine; tables: Snapshots; models: Model[]; end: LedgerEnd },
  seen: number,
): Promise<RecentLake | string> {
  if ((await lake.store.size(KEY)) === undefined) return "there is none";
  const frames = framesOf(await lake.store.localPath(KEY));
  try {
    const { day, place, origin } = (await frames.next()).value as Header;
    if (place.entries > seen) return "it is ahead of the feed's clock";
    if (!isFollowable(place, view.end)) return "a retraction, a rebuild or a large load has come since";

    const recent = await RecentLake.empty(view.engine, view.tables, day, view.models);
    const present = await originOf(lake, recent, place);
    const differs = (name: string): boolean =>
      !isDeepStrictEqual(origin[name as keyof Origin], present[name as keyof Origin]);
    const difference = Object.keys(present).find(differs);
    if (difference) return `it is of ${difference}`;

    await restoreParts(recent, frames);
    return recent;
  } catch (error) {
    if (hasCode(error, "store")) throw error;
    return `it is damaged: ${messageOf(error)}`;
  } finally {
    await frames.return(undefined);
  }
}

async function restoreParts(recent: RecentLake, frames: AsyncIterable<unknown>): Promise<void> {
  const { savables } = recent;
  for await (const frame of frames) {
    if (frame === null) return recent.adoptFlights();
    const [number, part] = frame as [number, unknown];
    savables[number].restore(part);
  }
  throw new Error("it is cut short");
}

async function originOf(lake: Lake, { schema, tables, histories }: RecentLake, place: LedgerPlace): Promise<Origin> {
  const lastEntry = place.entries > 0 ? await lake.ledger("flights").log.read(place.entries - 1) : undefined;
  return {
    "another release": createRequire(import.meta.url)("../../../package.json").version,
    "another schema": schema.declarations,
    "other airports": tables.airports.mark("entries"),
    "other features": histories.all.map(({ features }) => features),
    "another ledger": lastEntry?.id,
  };
}

function frameOf(value: unknown): Buffer {
  const packed = compressSync(serialize(value));
  const header = Buffer.alloc(FRAME_HEADER_BYTES);
  header.writeUInt32LE(packed.length, 0);
  header.writeUInt32LE(crc32(packed), 4);
  return Buffer.concat([header, packed]);
}

/** The values in a file. */
async function* framesOf(path: string): AsyncGenerator<unknown> {
  const unpacked = mapAhead(packedFramesOf(path), FRAMES_AHEAD, (packed) => uncompress(packed, { asBuffer: true }));
  for await (const bytes of unpacked) yield deserialize(bytes as Buffer);
}

/** Reads without waiting, since there is nothing else to do until it is done. */
function* packedFramesOf(path: string): Generator<Buffer> {
  const file = openSync(path, "r");
  try {
    const header = Buffer.alloc(FRAME_HEADER_BYTES);
    for (let left = fstatSync(file).size; left > 0; ) {
      left -= readSync(file, header);
      const packed = Buffer.allocUnsafe(Math.min(left, header.readUInt32LE(0)));
      left -= readSync(file, packed);
      if (crc32(packed) !== header.readUInt32LE(4)) throw new Error("a checksum is wrong");
      yield packed;
    }
  } finally {
    closeSync(file);
  }
}
