import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { hasCode } from "../../runtime/error.js";
import { crc32Hex, fileCrc32 } from "../../runtime/files/checksum.js";
import { Damage } from "../store/damage.js";
import type { Store, StoredObject } from "../store/store.js";
import type { FileSpan } from "./file-spans.js";

// A run of the index of files is a sorted list of 64-bit little-endian pointers. A pointer's high half is a hash of a
// source, and its low half a ledger entry that has lines of it. Two sources with one hash only cost a needless read.

const POINTER_BYTES = 8;
const NAME = /\/(\d+)-(\d+)-([0-9a-f]{8})\.index$/;

/** The pointers to some spans, in any order. */
export function pointersTo(spans: FileSpan[]): bigint[] {
  return spans.map(({ source, version }) => firstPointerOf(source) + BigInt(version));
}

function firstPointerOf(source: string): bigint {
  return BigInt(createHash("sha256").update(source).digest().readUInt32BE()) << 32n;
}

/** A stored run, which has the pointers into the entries from `first` up to but not including `until`. */
export class IndexRun {
  /** Where it lies on this machine, once its checksum has been found right. */
  private path?: string;

  private constructor(
    private readonly store: Store,
    readonly key: string,
    readonly first: number,
    readonly until: number,
    readonly length: number,
    private readonly crc32: string,
  ) {}

  /** The run that a listed object is, if it is one. */
  static of(store: Store, { key, size }: Pick<StoredObject, "key" | "size">): IndexRun | undefined {
    const [, first, until, crc32] = NAME.exec(key) ?? [];
    return crc32 ? new IndexRun(store, key, Number(first), Number(until), size / POINTER_BYTES, crc32) : undefined;
  }

  static async write(
    store: Store,
    prefix: string,
    { first, until }: { first: number; until: number },
    lists: ArrayLike<bigint>[],
  ): Promise<IndexRun> {
    const all = new BigUint64Array(lists.reduce((sum, { length }) => sum + length, 0));
    let filled = 0;
    for (const list of lists) {
      all.set(list, filled);
      filled += list.length;
    }
    const pointers = all.sort().filter((pointer, at) => pointer !== all[at - 1]);
    const bytes = Buffer.from(pointers.buffer);

    const key = `${prefix}${first}-${until}-${crc32Hex(bytes)}.index`;
    await store.put(key, bytes);
    return IndexRun.of(store, { key, size: bytes.length }) as IndexRun;
  }

  /** All of its pointers, as the store has them now. */
  async read(): Promise<BigUint64Array> {
    const bytes = await this.store.get(this.key);
    if (!bytes) throw new Damage(this.store, this.key, "is missing");
    if (crc32Hex(bytes) !== this.crc32) throw new Damage(this.store, this.key, "has been altered");
    return new BigUint64Array(new Uint8Array(bytes).buffer);
  }

  /** The entries that may have lines of these sources. It searches the run on disk, so its size costs no memory. */
  async entriesOf(sources: string[]): Promise<number[]> {
    try {
      this.path ??= await this.checkedPath();
      const file = openSync(this.path, "r");
      try {
        return sources.flatMap((source) => this.search(file, firstPointerOf(source)));
      } finally {
        closeSync(file);
      }
    } catch (cause) {
      throw hasCode(cause, "ENOENT") ? new Damage(this.store, this.key, "is missing", { cause }) : cause;
    }
  }

  private async checkedPath(): Promise<string> {
    const path = await this.store.localPath(this.key, this.length * POINTER_BYTES, this.crc32);
    if ((await fileCrc32(path)) !== this.crc32) throw new Damage(this.store, this.key, "has been altered");
    return path;
  }

  private search(file: number, firstPointer: bigint): number[] {
    const bytes = Buffer.alloc(POINTER_BYTES);
    const pointerAt = (at: number): bigint => {
      readSync(file, bytes, 0, POINTER_BYTES, at * POINTER_BYTES);
      return bytes.readBigUInt64LE();
    };

    let below = 0;
    for (let end = this.length; below < end; ) {
      const middle = Math.floor((below + end) / 2);
      if (pointerAt(middle) < firstPointer) below = middle + 1;
      else end = middle;
    }

    const entries: number[] = [];
    for (let at = below; at < this.length; at++) {
      const version = pointerAt(at) - firstPointer;
      if (version >= 2n ** 32n) break;
      entries.push(Number(version));
    }
    return entries;
  }
}
