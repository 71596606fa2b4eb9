import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { FlightlakeError } from "../../runtime/error.js";
import type { TableName, TableSchema } from "../../schemas/column.js";
import { Folds } from "../logs/folds.js";
import { CHECKPOINT_EVERY, NumberedLog } from "../logs/numbered-log.js";
import { padVersion } from "../logs/versions.js";
import { Damage, ignoreDamage } from "../store/damage.js";
import { getDocument, jsonBytes } from "../store/documents.js";
import type { Store } from "../store/store.js";
import { LAST_CHECKPOINT, parseCommit } from "./action-shapes.js";
import {
  type Action,
  type DataFile,
  newMetaData,
  tableProperties,
  toAdd,
  toCdc,
  toRemove,
  withColumns,
} from "./actions.js";
import { encodeCheckpoint, readCheckpoint } from "./checkpoint.js";
import { Manifests } from "./manifests.js";
import { writerVersion } from "./settings.js";
import { markActions, Snapshot } from "./snapshot.js";
import { USUAL_RETENTION } from "./usual-retention.js";

export interface TableChange {
  operation: "PROMOTE" | "SCORE" | "OPTIMIZE" | "FENCE" | "SET TBLPROPERTIES";
  add?: DataFile[];
  remove?: DataFile[];
  /** For the change data feed: files of the rows that differ between those removed and those added. */
  changes?: DataFile[];
  marks?: Record<string, number>;
  properties?: Record<string, string>;
  /** Whether the checkpoint and the manifests are left to a later call of `upkeep`, so that the commit is quick. */
  leavesUpkeep?: boolean;
}

/** A table of the modelled zone, under a Delta log. */
export class DeltaTable {
  readonly prefix: string;
  readonly log: NumberedLog<Action[]>;
  readonly folds: Folds;
  readonly manifests: Manifests;
  private newest?: Snapshot;
  /** Checkpoints that could not be read, and are to be written anew. */
  private readonly damaged = new Set<number>();

  /** `schema` gives the table as the lake's newest schema has it. */
  constructor(
    private readonly store: Store,
    readonly name: TableName,
    readonly schema: () => TableSchema,
  ) {
    this.prefix = `modelled/${name}/`;
    this.folds = new Folds(store, `${this.prefix}_folds/`);
    this.log = new NumberedLog(store, `${this.prefix}_delta_log/`, parseCommit, this.folds);
    this.manifests = new Manifests(store, this);
  }

  async read(): Promise<Snapshot> {
    let snapshot = this.newest ?? (await this.fromLastCheckpoint());
    for await (const [version, actions] of this.log.after(snapshot.version)) snapshot = snapshot.next(version, actions);
    return this.remember(snapshot);
  }

  async readVersion(version: number): Promise<Snapshot> {
    const newest = await this.read();
    if (version === newest.version) return newest;
    if (!Number.isInteger(version) || version < 0 || version > newest.version) {
      const known = newest.version < 0 ? "It has none yet." : `Its versions are 0 to ${newest.version}.`;
      throw new FlightlakeError("usage", `the ${this.name} table has no version ${version}.`, known);
    }
    const checkpoint = (await this.checkpoints()).findLast((at) => at <= version);
    return this.replay(await this.fromCheckpoint(checkpoint), version);
  }

  /** The table as it stood at a time, in milliseconds since the epoch. */
  async readAt(time: number): Promise<Snapshot> {
    const version = await this.versionAt(time);
    return version < 0 ? new Snapshot() : this.readVersion(version);
  }

  /** The last version that was committed by a time, or `lowest` if none after that one was. */
  async versionAt(time: number, lowest = -1): Promise<number> {
    let low = lowest;
    let high = (await this.read()).version;
    // Most times are recent, and looking there first spares reading folds.
    const unfolded = this.folds.knownEnd;
    if (unfolded > low && unfolded <= high && (await this.commitTime(unfolded)) <= time) low = unfolded;
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((await this.commitTime(middle)) <= time) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** When a version was committed, in milliseconds since the epoch. Infinity for a version that is yet to come. */
  async commitTime(version: number): Promise<number> {
    if (version > (await this.read()).version) return Infinity;
    const actions = await this.log.read(version);
    if (!actions) throw new Damage(this.store, this.log.key(version), "is missing");
    return actions.find((action) => action.commitInfo)?.commitInfo?.timestamp ?? 0;
  }

  /**
   * Commits a change that was worked out from `base`. Gives undefined if the table has since moved in a way that
   * matters: a mark that the change sets, a file that it removes, a fence behind which its files may be deleted, or the
   * metadata by which its files were written.
   */
  async commit(base: Snapshot, change: TableChange): Promise<Snapshot | undefined> {
    const { operation, add = [], remove = [], changes, marks = {} } = change;
    const watched = [...Object.keys(marks), ...(add.length > 0 ? ["fence"] : [])];
    for (;;) {
      const current = await this.read();
      if (watched.some((name) => current.mark(name) !== base.mark(name))) return undefined;
      if (!remove.every((file) => current.has(file.path))) return undefined;
      if (add.length + remove.length > 0 && !current.hasMetaDataOf(base)) return undefined;

      const version = current.version + 1;
      const time = Date.now();
      const dataChange = (operation === "PROMOTE" || operation === "SCORE") && changes?.length !== 0;
      const actions: Action[] = [
        { commitInfo: { timestamp: time, operation, engineInfo: "flightlake", txnId: randomUUID() } },
        ...this.definition(current, time, change.properties),
        ...markActions(marks),
        ...remove.map((file) => ({ remove: toRemove(file, { time, dataChange }) })),
        ...(changes ?? []).map((file) => ({ cdc: toCdc(file) })),
        ...add.map((file) => ({ add: toAdd(file, { time, dataChange }) })),
      ];
      if (!(await this.log.append(version, actions.map((action) => `${JSON.stringify(action)}\n`).join("")))) continue;
      const committed = this.remember(current.next(version, actions));
      if (change.leavesUpkeep) return committed;

      // A checkpoint only saves time, so the commit stands whether or not it is written.
      if (version > 0 && version % CHECKPOINT_EVERY === 0) await this.checkpoint(committed).catch(() => {});
      // The commit stands even if the manifests fail. `promote` and `maintain` try them again, and fail if they cannot.
      if (add.length + remove.length > 0) await this.manifests.update().catch(() => {});
      return committed;
    }
  }

  /** Writes the checkpoint and the manifests that commits with `leavesUpkeep` have left. */
  async upkeep(): Promise<void> {
    const snapshot = await this.read();
    if (snapshot.version - snapshot.base >= CHECKPOINT_EVERY) await this.checkpoint(snapshot);
    await this.manifests.update();
  }

  /** Gives the table's log the columns and properties that it lacks. Any commit does so too. */
  async updateDefinition(): Promise<void> {
    const snapshot = await this.read();
    const isOutdated = snapshot.version >= 0 && this.definition(snapshot, Date.now()).length > 0;
    if (isOutdated) await this.commit(snapshot, { operation: "SET TBLPROPERTIES" });
  }

  async checkpoint(snapshot: Snapshot): Promise<void> {
    if (snapshot.version === snapshot.base || snapshot.version < 0) return;
    const { bytes, size } = await encodeCheckpoint(snapshot.actions());
    const key = this.checkpointKey(snapshot.version);
    await (this.damaged.delete(snapshot.version) ? this.store.put(key, bytes) : this.store.create(key, bytes));
    await this.store.put(`${this.log.prefix}_last_checkpoint`, jsonBytes({ version: snapshot.version, size }));
    this.remember(snapshot.checkpointed());
  }

  /** Makes sure that a version has a checkpoint which can be read back, so that other tools need no entry before it. */
  async requireCheckpoint(version: number): Promise<void> {
    if ((await this.fromCheckpoint(version)).version === version) return;
    const { bytes } = await encodeCheckpoint((await this.readVersion(version)).actions());
    await this.store.put(this.checkpointKey(version), bytes);
    if ((await this.fromCheckpoint(version)).version === version) return void this.damaged.delete(version);
    throw new Damage(this.store, this.checkpointKey(version), "is not what was written");
  }

  /** The error for a file that is not there. One that the table has since replaced has expired, which is no damage. */
  private async missingFile({ path }: DataFile): Promise<FlightlakeError> {
    if ((await this.read()).has(path)) return new Damage(this.store, this.prefix + path, "is missing");
    return new FlightlakeError(
      "format",
      `this version of ${this.name} has expired: files that later versions replaced have been deleted.`,
      `Read a later version. \`maintain\` keeps replaced files for as long as its --retain says: by default ${USUAL_RETENTION}.`,
    );
  }

  /** Throws unless every file is there. */
  async requireFiles(files: DataFile[]): Promise<void> {
    await mapLimit(files, REQUESTS, async (file) => {
      if ((await this.store.size(this.prefix + file.path)) === undefined) throw await this.missingFile(file);
    });
  }

  /** A path on this machine with a file's bytes. */
  localPath(file: DataFile): Promise<string> {
    return this.store.localPath(this.prefix + file.path, file.size, file.crc32).catch(async (error: unknown) => {
      throw error instanceof Damage && error.problem === "is missing" ? await this.missingFile(file) : error;
    });
  }

  /** The versions that have a checkpoint, oldest first. */
  async checkpoints(): Promise<number[]> {
    const keys = (await this.store.list(this.log.prefix)).map((object) => object.key);
    return keys.flatMap((key) => /(\d{20})\.checkpoint\.parquet$/.exec(key)?.[1] ?? []).map(Number);
  }

  checkpointKey(version: number): string {
    return `${this.log.prefix}${padVersion(version)}.checkpoint.parquet`;
  }

  /** The actions that create the table, or that give it new columns or properties. None if it has them all. */
  private definition(current: Snapshot, time: number, properties: Record<string, string> = {}): Action[] {
    const metaData = current.metaData ? withColumns(current.metaData, this.schema()) : newMetaData(this.schema(), time);
    const configuration = { ...tableProperties(this.name), ...metaData.configuration, ...properties };
    if (metaData === current.metaData && isDeepStrictEqual(configuration, metaData.configuration)) return [];

    const described = { metaData: { ...metaData, configuration } };
    const protocol = { minReaderVersion: 1, minWriterVersion: writerVersion(configuration) };
    return protocol.minWriterVersion > current.writerVersion ? [{ protocol }, described] : [described];
  }

  private remember(snapshot: Snapshot): Snapshot {
    if (!this.newest || snapshot.version >= this.newest.version) this.newest = snapshot;
    return snapshot;
  }

  private async replay(from: Snapshot, version: number): Promise<Snapshot> {
    let snapshot = from;
    for await (const [at, actions] of this.log.between(from.version + 1, version))
      snapshot = snapshot.next(at, actions);
    return snapshot;
  }

  /** The snapshot that `_last_checkpoint` names. If that fails, another checkpoint spares a folded log a long replay. */
  private async fromLastCheckpoint(): Promise<Snapshot> {
    const pointer = getDocument(this.store, `${this.log.prefix}_last_checkpoint`, LAST_CHECKPOINT);
    const named = await this.fromCheckpoint((await pointer.catch(ignoreDamage))?.version);
    if (named.version >= 0 || (await this.folds.endForReading()) === 0) return named;

    const other = await this.fromCheckpoint((await this.checkpoints()).findLast((at) => !this.damaged.has(at)));
    // With no base, it counts as lacking a checkpoint, so the next one mends the pointer.
    other.base = -1;
    return other;
  }

  /** The snapshot in a checkpoint. Without a sound one it is empty, so that the log is read from its start. */
  private async fromCheckpoint(version: number | undefined): Promise<Snapshot> {
    if (version === undefined) return new Snapshot();
    const actions = await readCheckpoint(this.store, this.checkpointKey(version));
    if (actions?.some((action) => action.metaData)) return new Snapshot().next(version, actions).checkpointed();
    this.damaged.add(version);
    return new Snapshot();
  }
}
