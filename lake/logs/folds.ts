import { setTimeout as sleep } from "node:timers/promises";
import * as v from "valibot";
import { messageOf } from "../../runtime/error.js";
import { Damage, ignoreDamage } from "../store/damage.js";
import { COUNT, getDocument, jsonBytes } from "../store/documents.js";
import type { Store } from "../store/store.js";
import { Fold } from "./fold.js";
import { listVersions, padVersion } from "./versions.js";

/** The object that says where the folds ended when it was written, and how many they were. Without it, they are read. */
const END_NOTE = { name: "end.json", shape: v.object({ until: COUNT, folds: COUNT }) };

/**
 * For how long a reader on S3 trusts that there is no new fold, which spares it most requests for one. `maintain` waits
 * as long before it deletes what it has folded. In a folder, asking costs nothing.
 */
const TRUST_MS = 2000;

/** A log's folds. Each is named after its first entry, so they form a chain, and only one can follow another. */
export class Folds {
  /** Where the folds ended when they were last looked at. */
  knownEnd = 0;
  private lookedAt?: { wall: number; steady: number };
  /** The first entry of each fold, as of the last listing. */
  private firsts: number[] = [];
  /** The fold that was read last. It is large, so it is kept only while memory allows. */
  private latest?: WeakRef<Fold>;
  private readonly trustMs: number;

  constructor(
    private readonly store: Store,
    readonly prefix: string,
  ) {
    this.trustMs = store.pathOf ? 0 : TRUST_MS;
  }

  key(first: number): string {
    return `${this.prefix}${padVersion(first)}.jsonl.gz`;
  }

  /** Where the folds end, as far as readers must know: no later entry has been deleted. On S3 it seldom asks the store. */
  async endForReading(): Promise<number> {
    const { lookedAt } = this;
    // The steady clock stands still while a machine sleeps, and the other can be set back.
    const age = lookedAt ? Math.max(Date.now() - lookedAt.wall, performance.now() - lookedAt.steady) : Infinity;
    return age < this.trustMs ? this.knownEnd : this.exactEnd();
  }

  /** The first entry that is not folded. It always asks the store. */
  async exactEnd(): Promise<number> {
    const started = { wall: Date.now(), steady: performance.now() };
    let end = this.lookedAt ? this.knownEnd : (await this.readNote()).until;
    while ((await this.store.size(this.key(end))) !== undefined) {
      const { until: noted } = await this.readNote();
      end = noted > end ? noted : (await this.read(end)).until;
    }
    this.lookedAt = started;
    this.knownEnd = Math.max(this.knownEnd, end);
    return this.knownEnd;
  }

  /** Stores where the folds end now. Call it after adding one. */
  async noteEnd(): Promise<void> {
    const until = await this.exactEnd();
    const noted = await this.readNote();
    if (until <= noted.until) return;
    const folds = Math.max(noted.folds + 1, (await this.list()).length);
    await this.store.put(this.prefix + END_NOTE.name, jsonBytes({ until, folds }));
  }

  /** Throws if a fold is missing. It reads them only if they are too few. */
  async checkWhole(): Promise<void> {
    const { folds } = await this.readNote();
    if (folds > 0 && (await this.list()).length < folds) await this.readAll();
  }

  /** Throws if a fold is missing or altered. */
  async readAll(): Promise<void> {
    for await (const _ of this.from(0));
  }

  /** Waits until every reader knows of the folds that there are now. What they replace may then be deleted. */
  untilKnownToAll(): Promise<void> {
    return sleep(this.trustMs);
  }

  /** The fold that has an entry, which must lie before `knownEnd`. */
  async holding(version: number): Promise<Fold> {
    const latest = this.latest?.deref();
    if (latest && latest.first <= version && version < latest.until) return latest;

    if (!this.firsts.some((first) => first > version)) this.firsts = await this.list();
    const fold = await this.read(this.firsts.findLast((first) => first <= version) ?? 0);
    // If that fold ends too soon, the next one is missing, and reading it says so.
    return version < fold.until ? fold : this.read(fold.until);
  }

  /** Each fold from the one that starts at `first`, as the store has it now. Throws for one that is missing or damaged. */
  async *from(first: number): AsyncGenerator<Fold> {
    const end = await this.exactEnd();
    for (let next = first; next < end; ) {
      const fold = await this.read(next);
      next = fold.until;
      yield fold;
    }
  }

  async read(first: number): Promise<Fold> {
    const key = this.key(first);
    const bytes = await this.store.get(key);
    if (!bytes) throw new Damage(this.store, key, "is missing");
    const fold = await Fold.decode(bytes).catch((cause: unknown) => {
      throw new Damage(this.store, key, `has been altered: ${messageOf(cause)}`, { cause });
    });
    if (fold.first !== first) throw new Damage(this.store, key, "holds other entries than its name says");
    this.latest = new WeakRef(fold);
    return fold;
  }

  private async readNote(): Promise<v.InferOutput<typeof END_NOTE.shape>> {
    const note = await getDocument(this.store, this.prefix + END_NOTE.name, END_NOTE.shape).catch(ignoreDamage);
    return note ?? { until: 0, folds: 0 };
  }

  private list(): Promise<number[]> {
    return listVersions(this.store, this.prefix, ".jsonl.gz");
  }
}
