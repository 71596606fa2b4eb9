import { randomUUID } from "node:crypto";
import type { Dataset, DatasetName } from "../../schemas/column.js";
import type { Layout } from "../../schemas/layout.js";
import { restoredLayout } from "../../schemas/layout.js";
import type { Mapping } from "../../schemas/mapping.js";
import { Folds } from "../logs/folds.js";
import { CHECKPOINT_EVERY, NumberedLog } from "../logs/numbered-log.js";
import { type Pack, placeOfSegment, type Segment, segmentId } from "../raw/segment.js";
import { Damage, ignoreDamage } from "../store/damage.js";
import { getDocument, jsonBytes, parseDocument } from "../store/documents.js";
import type { Store } from "../store/store.js";
import { FileIndex } from "./file-index.js";
import { mappingOfEntry } from "./mappings.js";
import { placeInPack, stagedKey } from "./packs.js";
import { Removals } from "./removals.js";
import { SegmentRuns } from "./segment-runs.js";
import { LEDGER_ENTRY, LEDGER_STATE } from "./shapes.js";
import {
  applyEntry,
  type Change,
  type Conflict,
  conflictOf,
  emptyLedger,
  filesOf,
  isLost,
  type LedgerEntry,
  type LedgerState,
  lastRemoval,
} from "./state.js";

type KnownLayouts = Map<string, Layout>;

export type Committed = { version: number; segments: Segment[] } | { conflict: Conflict };

/** About how many segments are in memory at a time. A feed lands millions. */
const RUN_SEGMENTS = 20_000;

/** The record of what has landed in one dataset. A segment exists if and only if an entry here holds it. */
export class Ledger {
  readonly log: NumberedLog<LedgerEntry>;
  readonly folds: Folds;
  readonly files: FileIndex;
  private readonly checkpointKey: string;
  private loaded?: Promise<LedgerState>;
  private isIndexChecked = false;

  /** `definition` gives the dataset as the newest schema has it. Segments are read by that. */
  constructor(
    private readonly store: Store,
    readonly dataset: DatasetName,
    private readonly definition: () => Dataset,
  ) {
    this.folds = new Folds(store, `ledger/${dataset}/folds/`);
    this.log = new NumberedLog(store, `ledger/${dataset}/`, (text) => parseDocument(text, LEDGER_ENTRY), this.folds);
    this.files = new FileIndex(store, `ledger/${dataset}/files/`, this.log);
    this.checkpointKey = `ledger/${dataset}/checkpoint.json`;
  }

  /** The newest state. The object is shared, and moves on with later calls: copy what must stay as it is. */
  async read(): Promise<LedgerState> {
    this.loaded ??= this.fromCheckpoint().catch((error: unknown) => {
      this.loaded = undefined;
      throw error;
    });
    const state = await this.loaded;
    for await (const [version, entry] of this.log.after(state.version)) advance(state, version, entry);
    return state;
  }

  /** Commits a change that was prepared when the ledger stood at `since`, checking it anew after each lost race. */
  async commit(change: Change, since: number): Promise<Committed> {
    if (!this.isIndexChecked) await this.files.forgetLostEntries(() => this.read());
    this.isIndexChecked = true;
    for (;;) {
      const state = await this.read();
      // The state can move on while files are looked up. This number is then taken, and we go round again.
      const version = state.version + 1;
      const conflict = conflictOf(state, await this.files.find(state, filesOf(change)), change, since);
      if (state.version >= version) continue;
      if (conflict) return { conflict };
      const entry: LedgerEntry = { id: randomUUID(), time: Date.now(), ...change };
      if (!(await this.log.append(version, `${JSON.stringify(entry)}\n`))) continue;
      advance(state, version, entry);
      // A checkpoint only saves time, so the commit stands whether or not it is written.
      if ((version + 1) % CHECKPOINT_EVERY === 0) await this.checkpoint().catch(() => {});
      return { version, segments: await this.segmentsOf(version, entry) };
    }
  }

  /** Writes a checkpoint. A slow writer may replace a newer one, which costs readers time and nothing else. */
  async checkpoint(): Promise<void> {
    const state = await this.read();
    if (state.version < 0) return;
    await this.files.takeFrom(state);
    await this.store.put(this.checkpointKey, jsonBytes(state));
  }

  /** The segments of the entries from `first` to `last`, in ledger order. */
  segments(first: number, last: number): Promise<Segment[]> {
    return this.runs(first, last).all();
  }

  /** The same in runs of whole entries, for a range that may be long. `keeps` chooses among the entries. */
  runs(first: number, last: number, keeps?: (entry: LedgerEntry) => boolean): SegmentRuns {
    const dataset = this.definition();
    const ledger = this;
    return new SegmentRuns(async function* () {
      let run: Segment[] = [];
      const layouts: KnownLayouts = new Map();
      for await (const [version, entry] of ledger.log.between(first, last)) {
        if (!keeps || keeps(entry)) run.push(...(await ledger.segmentsOf(version, entry, dataset, layouts)));
        if (run.length < RUN_SEGMENTS) continue;
        yield run;
        run = [];
      }
      if (run.length > 0) yield run;
    });
  }

  /** What the ledger's first `entries` entries took out of the modelled zone. */
  async removalsIn(entries: number): Promise<Removals> {
    const newest = await this.read();
    if (lastRemoval(newest) < entries) return new Removals(newest);

    // The newest state has only each file's last retraction, which may hide an earlier one.
    const earlier = emptyLedger();
    for await (const [version, entry] of this.log.between(0, entries - 1)) applyEntry(earlier, version, entry);
    return new Removals(earlier);
  }

  /** Every segment that the raw zone should hold, which is all but those given up as lost. */
  async keptRuns(): Promise<SegmentRuns> {
    const state = await this.read();
    return this.runs(0, state.version).filter((segment) => !isLost(state, segment));
  }

  /** An entry's segments. Entries that are given the same `known` share their layouts, and all that is cached by them. */
  async segmentsOf(
    version: number,
    entry: LedgerEntry,
    dataset = this.definition(),
    known: KnownLayouts = new Map(),
  ): Promise<Segment[]> {
    const { layouts: stored = {}, names = {} } = entry;
    const layouts: Record<string, Layout> = {};
    for (const [id, layout] of Object.entries(stored)) {
      const mapping = layout.mapping && (await this.mappingOf(version, layout.mapping.name));
      const key = `${id} ${mapping?.id}`;
      layouts[id] = known.get(key) ?? restoredLayout(layout, dataset, mapping);
      known.set(key, layouts[id]);
    }
    const fold = version < this.folds.knownEnd ? await this.folds.holding(version) : undefined;
    return (entry.segments ?? []).map((segment, index) => ({
      ...segment,
      dataset: this.dataset,
      id: segmentId(dataset, version, index, entry.id),
      version,
      insertTime: entry.time,
      layoutId: segment.layout,
      layout: layouts[segment.layout],
      names,
      packed: fold && placeInPack(fold, version, index),
    }));
  }

  /** A segment with the place that it has now, for when its own objects turn out to have gone. */
  async located(segment: Segment): Promise<Segment> {
    const { version, id, packed } = segment;
    if (packed || version >= (await this.folds.endForReading())) return segment;
    return { ...segment, packed: placeInPack(await this.folds.holding(version), version, placeOfSegment(id).index) };
  }

  segmentsOfPack({ id, first, last }: Pack): Promise<Segment[]> {
    return this.runs(first, last)
      .filter(({ packed }) => packed?.pack.id === id)
      .all();
  }

  /** Does `work` again if it fails, and a fold has come meanwhile. The objects that it knew of may have been packed. */
  async despitePacking<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      const before = this.folds.knownEnd;
      try {
        return await work();
      } catch (error) {
        if ((await this.folds.exactEnd().catch(() => before)) === before) throw error;
      }
    }
  }

  /** Moves the objects of the last committed fold to their places. Anyone may repeat it. */
  async publishFold(): Promise<void> {
    const { store, folds } = this;
    const { fold } = await this.read();
    if (fold?.first === (await folds.exactEnd())) {
      for (const [place, key] of fold.keys.entries()) {
        const moved = await store.move(stagedKey(this.dataset, fold, place), key);
        // A backup has no staged objects. The fold then comes to nothing, and all that it was to replace is still there.
        if (!moved && (await store.size(key)) === undefined) return;
      }
    }
    if (fold) await folds.noteEnd();
  }

  private async mappingOf(version: number, name: string): Promise<Mapping> {
    const known = await this.loaded;
    const mapping = mappingOfEntry(known && known.version >= version ? known : await this.read(), name, version);
    if (mapping) return mapping;
    throw new Damage(this.store, this.log.key(version), `needs the mapping ${name}, which no entry before it has`);
  }

  /** The state in the checkpoint. Without a sound one it is empty, so that the log is read from its start. */
  private async fromCheckpoint(): Promise<LedgerState> {
    const stored = await getDocument(this.store, this.checkpointKey, LEDGER_STATE).catch(ignoreDamage);
    if (!stored) return emptyLedger();
    const { files = { since: stored.version + 1, spans: [] }, sources: _, ...state } = stored;
    return { ...state, files };
  }
}

/** Applies an entry unless the state has it already: two concurrent calls on one ledger can both come upon it. */
function advance(state: LedgerState, version: number, entry: LedgerEntry): void {
  if (version === state.version + 1) applyEntry(state, version, entry);
}
