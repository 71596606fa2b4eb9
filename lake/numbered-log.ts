import { messageOf } from "../schemas/error.js";
import { mapAhead, REQUESTS } from "./concurrency.js";
import { Damage } from "./store/damage.js";
import type { Store } from "./store/store.js";

/** A checkpoint follows every so many entries, which bounds the requests that opening a log takes. */
export const CHECKPOINT_EVERY = 10;

export function padVersion(version: number): string {
  return String(version).padStart(20, "0");
}

/**
 * Entries numbered from 0, each written put-if-absent, so that exactly one writer wins each number.
 * Entries are never deleted: a writer that slept through a deletion could win a number that was already used.
 */
export class NumberedLog<Entry> {
  constructor(
    private readonly store: Store,
    readonly prefix: string,
    private readonly parse: (text: string) => Entry,
  ) {}

  key(version: number): string {
    return `${this.prefix}${padVersion(version)}.json`;
  }

  async read(version: number): Promise<Entry | undefined> {
    const bytes = await this.store.get(this.key(version));
    try {
      return bytes && this.parse(bytes.toString());
    } catch (cause) {
      throw new Damage(this.store, this.key(version), `is not a valid log entry: ${messageOf(cause)}`, { cause });
    }
  }

  /** Every entry after `version`. */
  async *after(version: number): AsyncGenerator<[number, Entry]> {
    for (let next = version + 1; ; next++) {
      const entry = await this.read(next);
      if (!entry) return;
      yield [next, entry];
    }
  }

  /** The entries from `first` to `last`, which are known to exist. */
  between(first: number, last: number): AsyncGenerator<[number, Entry]> {
    const versions = Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);
    return mapAhead(versions, REQUESTS, async (version): Promise<[number, Entry]> => {
      const entry = await this.read(version);
      if (!entry) throw new Damage(this.store, this.key(version), "is missing");
      return [version, entry];
    });
  }

  /** False if another writer has that number. */
  append(version: number, text: string): Promise<boolean> {
    return this.store.create(this.key(version), Buffer.from(text));
  }
}
