import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { retry } from "../../runtime/async/retry.js";
import type { NumberedLog } from "../logs/numbered-log.js";
import { Damage } from "../store/damage.js";
import type { Store } from "../store/store.js";
import { addSpans, type FileSpan, fileSpansOf, type SourceState, withLastSpans } from "./file-spans.js";
import { IndexRun, pointersTo } from "./index-run.js";
import type { LedgerEntry, LedgerState } from "./state.js";

/** How many spans a checkpoint keeps, once it would have over twice as many. */
const SPANS_KEPT = 64;

/** A new run takes in the one before it unless that is this many times as long, so that there are only a few. */
const GROWTH = 4;
/** The most pointers that runs are joined to, since a commit waits for it. */
const LONGEST_RUN = 1_000_000;

const ATTEMPTS = 10;

/**
 * Finds what has landed of a file, by searching a few sorted runs and one more for each million files. The ledger's
 * state has the recent ones, and stored runs point to the entries of the others. Those only save time: a run that is
 * missing or damaged is made again from the ledger.
 */
export class FileIndex {
  /** Runs that cover the ledger from its start, in order, as of the last listing. They may overlap. */
  private runs: IndexRun[] = [];

  constructor(
    private readonly store: Store,
    private readonly prefix: string,
    private readonly log: NumberedLog<LedgerEntry>,
  ) {}

  /** Those of the files that are in the lake, by hash. */
  async find(state: LedgerState, hashes: string[]): Promise<Map<string, SourceState>> {
    const sources = new Map<string, SourceState>();
    addSpans(sources, await this.spansOf(state, hashes), state);
    return sources;
  }

  /** Every file that is in the lake, by hash. It reads the whole ledger, if there are many. */
  async all(state: LedgerState): Promise<Map<string, SourceState>> {
    const { since, spans } = state.files;
    const sources = new Map<string, SourceState>();
    for await (const [version, entry] of this.log.between(0, since - 1))
      addSpans(sources, fileSpansOf(version, entry), state);
    addSpans(sources, spans, state);
    return sources;
  }

  /**
   * The spans of the files that landed lately, with some from before the entry `before`. The state may have too few, as
   * after an entry of many files or in a checkpoint of release 1.1.0, and then the entries before its own are read.
   */
  async recent({ files: { since, spans }, version: last }: LedgerState, before = last + 1): Promise<FileSpan[]> {
    let found = spans;
    const areEnough = (): boolean => found.filter(({ version }) => version < before).length >= SPANS_KEPT;
    for (let version = since - 1; version >= Math.max(0, since - SPANS_KEPT) && !areEnough(); version--)
      for await (const [, entry] of this.log.between(version, version))
        found = [...fileSpansOf(version, entry), ...found];
    return found;
  }

  /** The spans of some files in the ledger's order, retracted and lost ones too. */
  async spansOf({ files: { since, spans } }: LedgerState, hashes: string[]): Promise<FileSpan[]> {
    const wanted = new Set(hashes);
    const versions = since > 0 && wanted.size > 0 ? await this.entriesOf([...wanted], since) : [];
    const earlier: FileSpan[] = [];
    for (const version of versions)
      for await (const [, entry] of this.log.between(version, version)) earlier.push(...fileSpansOf(version, entry));
    return [...earlier, ...spans].filter(({ source }) => wanted.has(source));
  }

  /** Moves a state's older spans into a run, if it has many. Call it before writing a checkpoint. */
  async takeFrom(state: LedgerState): Promise<void> {
    const { since, spans } = state.files;
    if (spans.length <= 2 * SPANS_KEPT) return;
    const until = withLastSpans(state.files, SPANS_KEPT).since;
    const pointers = pointersTo(spans.filter(({ version }) => version < until));

    await this.despiteDamage(async () => {
      await this.cover(since);
      if (this.end < until) await this.add({ first: since, until }, pointers);
    });
    if (state.files.since < until)
      state.files = { since: until, spans: state.files.spans.filter(({ version }) => version >= until) };
  }

  /** Deletes the runs that reach past the ledger's end, as after restoring an older ledger. Their numbers are used again. */
  async forgetLostEntries(readState: () => Promise<LedgerState>): Promise<void> {
    const stored = await this.list();
    if (stored.length === 0) return;
    // The ledger is read after the listing, so in a sound lake it has all the entries that those runs cover.
    const { version } = await readState();
    for (const { key, until } of stored) if (until > version + 1) await this.store.delete(key);
    this.runs = [];
  }

  private get end(): number {
    return this.runs.at(-1)?.until ?? 0;
  }

  /** The entries before `until` that may have lines of these files, in order. */
  private entriesOf(hashes: string[], until: number): Promise<number[]> {
    return this.despiteDamage(async () => {
      if (this.end < until) await this.cover(until);
      const found = await mapLimit(this.runs, REQUESTS, (run) => run.entriesOf(hashes));
      return [...new Set(found.flat())].filter((version) => version < until).sort((a, b) => a - b);
    });
  }

  /** Lists the runs, and makes those that are lacking before an entry. */
  private async cover(until: number): Promise<void> {
    const stored = await this.list();
    const runs: IndexRun[] = [];
    for (let next = 0; ; next = runs[runs.length - 1].until) {
      const [furthest] = stored
        .filter((run) => run.first <= next && run.until > next)
        .sort((a, b) => b.until - a.until);
      if (!furthest && next >= until) break;
      const gapEnd = stored.reduce((end, { first }) => (first > next ? Math.min(end, first) : end), until);
      runs.push(furthest ?? (await this.readFromLedger(next, gapEnd)));
    }
    this.runs = runs;
  }

  private async readFromLedger(first: number, until: number): Promise<IndexRun> {
    const pointers: bigint[] = [];
    for await (const [version, entry] of this.log.between(first, until - 1)) {
      pointers.push(...pointersTo(fileSpansOf(version, entry)));
      if (pointers.length >= LONGEST_RUN)
        return IndexRun.write(this.store, this.prefix, { first, until: version + 1 }, [pointers]);
    }
    return IndexRun.write(this.store, this.prefix, { first, until }, [pointers]);
  }

  /** Stores pointers as the last run, joined with the short ones before it, and deletes the runs that it covers. */
  private async add({ first, until }: { first: number; until: number }, pointers: bigint[]): Promise<void> {
    const kept = [...this.runs];
    const joined: IndexRun[] = [];
    let length = pointers.length;
    for (let last = kept.at(-1); last; last = kept.at(-1)) {
      if (last.length > GROWTH * length || last.length + length > LONGEST_RUN) break;
      length += last.length;
      joined.unshift(last);
      kept.pop();
    }

    const lists = await mapLimit(joined, REQUESTS, (run) => run.read());
    const range = { first: Math.min(first, joined[0]?.first ?? first), until };
    const run = await IndexRun.write(this.store, this.prefix, range, [pointers, ...lists]);
    await run.read();
    this.runs = [...kept, run];

    const isInside = (other: IndexRun): boolean =>
      other.first >= run.first && other.until <= run.until && other.until - other.first < run.until - run.first;
    for (const { key } of (await this.list()).filter(isInside)) await this.store.delete(key);
  }

  /** Tries again with a new listing when a run is damaged, or has been joined into another meanwhile. */
  private despiteDamage<T>(work: () => Promise<T>): Promise<T> {
    return retry(work, async ({ error, attempts }) => {
      if (!(error instanceof Damage && error.key.startsWith(this.prefix)) || attempts === ATTEMPTS) throw error;
      if (error.problem !== "is missing") await this.store.delete(error.key);
      this.runs = [];
      return 0;
    });
  }

  private async list(): Promise<IndexRun[]> {
    const known = new Map(this.runs.map((run) => [run.key, run]));
    const objects = await this.store.list(this.prefix);
    return objects.flatMap((object) => known.get(object.key) ?? IndexRun.of(this.store, object) ?? []);
  }
}
