import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { messageOf } from "../../runtime/error.js";
import { Damage } from "../store/damage.js";
import type { Store } from "../store/store.js";
import { FOLD_LIMITS } from "./fold.js";
import type { Folds } from "./folds.js";
import { listVersions, padVersion, versionsBetween } from "./versions.js";

/** The number of entries between checkpoints, which bounds the requests that opening a log takes. */
export const CHECKPOINT_EVERY = 10;

/** How far past a missing entry we look for later ones. A checkpoint lies before any hole that is wider. */
const LOOK_AHEAD = 10 * CHECKPOINT_EVERY;

/** How many entries are read before it is checked that they had not been folded. */
const READ_TOGETHER = 8 * REQUESTS;

/** The texts of some consecutive entries, with undefined for one that is missing. */
type Texts = (string | undefined)[];

/**
 * Entries numbered from 0, each written put-if-absent, so that exactly one writer wins each number.
 *
 * Old entries may move into `folds`, which frees their keys. A writer that slept through that can then take one again.
 * So whoever has read or written an entry's key asks afterwards whether that number is folded. If so, the fold counts.
 */
export class NumberedLog<Entry> {
  private endChecked = false;

  constructor(
    private readonly store: Store,
    readonly prefix: string,
    private readonly parse: (text: string) => Entry,
    private readonly folds?: Folds,
  ) {}

  key(version: number): string {
    return `${this.prefix}${padVersion(version)}.json`;
  }

  async read(version: number): Promise<Entry | undefined> {
    const text = await this.text(version);
    return text === undefined ? undefined : this.entryOf(version, text);
  }

  /** An entry as it was written. */
  async text(version: number): Promise<string | undefined> {
    for await (const [, text] of this.textsOf(version, version, (versions) => this.getAll(versions))) return text;
    return undefined;
  }

  /** Every entry after `version`. The first time, it makes sure that where they stop is the end, and not a hole. */
  async *after(version: number): AsyncGenerator<[number, Entry]> {
    for await (const [next, text] of this.textsOf(version + 1, Infinity, (versions) => this.getInTurn(versions))) {
      if (text !== undefined) {
        yield [next, this.entryOf(next, text)];
        continue;
      }
      if (!this.endChecked) await this.checkAround(next);
      this.endChecked = true;
      return;
    }
  }

  /** The entries from `first` to `last`, which are known to exist. */
  async *between(first: number, last: number): AsyncGenerator<[number, Entry]> {
    for await (const [version, text] of this.textsBetween(first, last)) yield [version, this.entryOf(version, text)];
  }

  async *textsBetween(first: number, last: number): AsyncGenerator<[number, string]> {
    for await (const [version, text] of this.textsOf(first, last, (versions) => this.getAll(versions))) {
      if (text === undefined) throw new Damage(this.store, this.key(version), "is missing");
      yield [version, text];
    }
  }

  /** The texts of as many of the entries from `first` to `last` as one fold can hold, while they are old. */
  async textsToFold(first: number, last: number, isOld?: (entry: Entry) => boolean): Promise<string[]> {
    const texts: string[] = [];
    let characters = 0;
    for await (const [version, text] of this.textsBetween(first, Math.min(last, first + FOLD_LIMITS.entries - 1))) {
      if (isOld && !isOld(this.entryOf(version, text))) break;
      texts.push(text);
      characters += text.length;
      if (characters >= FOLD_LIMITS.characters) break;
    }
    return texts;
  }

  entryOf(version: number, text: string): Entry {
    try {
      return this.parse(text);
    } catch (cause) {
      throw new Damage(this.store, this.key(version), `is not a valid log entry: ${messageOf(cause)}`, { cause });
    }
  }

  /** Writes an entry, and returns false if another writer has that number. It never fills a hole, nor leaves one. */
  async append(version: number, text: string): Promise<boolean> {
    await this.checkAround(version);
    if (!(await this.store.create(this.key(version), Buffer.from(text)))) return false;
    if (!this.folds || version >= (await this.folds.exactEnd())) return true;

    // We have slept, either before the write or after it. Each entry has an id, so its text tells which.
    if ((await this.folds.holding(version)).text(version) === text) return true;
    await this.store.delete(this.key(version));
    return false;
  }

  /** The entries that have an object of their own, in order. It lists the whole log. */
  listed(): Promise<number[]> {
    return listVersions(this.store, this.prefix, ".json");
  }

  /** Deletes the objects of folded entries, each once its fold has been read back. Gives how many there were. */
  async deleteFolded(versions: number[]): Promise<number> {
    if (!this.folds || versions.length === 0) return 0;
    await this.folds.untilKnownToAll();
    let left = versions;
    while (left.length > 0) {
      const { until } = await this.folds.read((await this.folds.holding(left[0])).first);
      const inFold = left.filter((version) => version < until);
      await mapLimit(inFold, REQUESTS, (version) => this.store.delete(this.key(version)));
      left = left.slice(inFold.length);
    }
    return versions.length;
  }

  /** Throws if a fold is missing, or any entry between the folds and the last. */
  async checkWhole(): Promise<void> {
    await this.folds?.checkWhole();
    const listed = await this.listed();
    const present = new Set(listed);
    for (let version = (await this.folds?.exactEnd()) ?? 0; version < (listed.at(-1) ?? 0); version++) {
      // A listing may skip an entry that was written while it ran.
      if (!present.has(version)) await this.require(version);
    }
  }

  /** The text of each entry from `first` to `last`, from its fold or else by `get`. */
  private async *textsOf(
    first: number,
    last: number,
    get: (versions: number[]) => Promise<Texts>,
  ): AsyncGenerator<[number, string | undefined]> {
    const { folds } = this;
    let next = first;
    while (next <= last) {
      if (folds && next < folds.knownEnd) {
        const fold = await folds.holding(next);
        for (; next <= last && next < fold.until; next++) yield [next, fold.text(next)];
        continue;
      }

      const texts = await get(versionsBetween(next, Math.min(last, next + READ_TOGETHER - 1)));
      if (folds && next < (await folds.endForReading())) continue;
      for (const text of texts) yield [next++, text];
    }
  }

  private getAll(versions: number[]): Promise<Texts> {
    return mapLimit(versions, REQUESTS, async (version) => (await this.store.get(this.key(version)))?.toString());
  }

  /** Gets entries one by one, up to and including the first that is missing. */
  private async getInTurn(versions: number[]): Promise<Texts> {
    const texts: Texts = [];
    for (const version of versions) {
      const bytes = await this.store.get(this.key(version));
      texts.push(bytes?.toString());
      if (!bytes) break;
    }
    return texts;
  }

  /** Throws if the entry before `version` is missing, or `version` itself is while later ones are there. */
  private async checkAround(version: number): Promise<void> {
    const first = Math.max(0, version - 1);
    const near = Array.from({ length: LOOK_AHEAD }, (_, step) => this.key(first + step));
    const found = await this.store.existing(near);
    if (version > 0 && !found.includes(this.key(version - 1))) await this.require(version - 1);
    if (found.some((key) => key > this.key(version))) await this.require(version);
  }

  private async require(version: number): Promise<void> {
    const key = this.key(version);
    if ((await this.store.size(key)) !== undefined) return;
    if (version >= ((await this.folds?.exactEnd()) ?? 0)) throw new Damage(this.store, key, "is missing from its log");
  }
}
