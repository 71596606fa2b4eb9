import { randomUUID } from "node:crypto";
import type { TableName } from "../../schemas/datasets.js";
import { FlightlakeError } from "../../schemas/error.js";
import { CHECKPOINT_EVERY, NumberedLog, padVersion } from "../numbered-log.js";
import { damaged, getJson, jsonBytes, type Store } from "../store/store.js";
import { type Action, createActions, type DataFile, type RemoveAction, toAdd } from "./actions.js";
import { decodeCheckpoint, encodeCheckpoint } from "./checkpoint.js";
import { markActions, Snapshot } from "./snapshot.js";

export interface TableChange {
  operation: "PROMOTE" | "OPTIMIZE" | "FENCE";
  add?: DataFile[];
  remove?: DataFile[];
  marks?: Record<string, number>;
}

/** A table of the modelled zone, under a Delta log. */
export class DeltaTable {
  readonly prefix: string;
  readonly log: NumberedLog<Action[]>;
  private newest?: Snapshot;

  constructor(
    private readonly store: Store,
    readonly name: TableName,
  ) {
    this.prefix = `modelled/${name}/`;
    this.log = new NumberedLog(store, `${this.prefix}_delta_log/`, (text) =>
      text
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    );
  }

  async read(): Promise<Snapshot> {
    let snapshot = this.newest ?? (await this.fromCheckpoint(await this.lastCheckpoint()));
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
    let snapshot = await this.fromCheckpoint((await this.checkpoints()).findLast((at) => at <= version));
    for await (const [at, actions] of this.log.between(snapshot.version + 1, version)) {
      snapshot = snapshot.next(at, actions);
    }
    return snapshot;
  }

  /** The table as it stood at a time, in milliseconds since the epoch. */
  async readAt(time: number): Promise<Snapshot> {
    let [low, high] = [-1, (await this.read()).version];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((await this.commitTime(middle)) <= time) low = middle;
      else high = middle - 1;
    }
    return low < 0 ? new Snapshot() : this.readVersion(low);
  }

  async commitTime(version: number): Promise<number> {
    return (await this.log.read(version))?.find((action) => action.commitInfo)?.commitInfo?.timestamp ?? 0;
  }

  /**
   * Commits a change that was worked out from `base`. Gives undefined if the table has since moved in a way that
   * matters: a mark that the change sets, a file that it removes, or a fence behind which its files may be deleted.
   */
  async commit(base: Snapshot, change: TableChange): Promise<Snapshot | undefined> {
    const { operation, add = [], remove = [], marks = {} } = change;
    const watched = [...Object.keys(marks), ...(add.length > 0 ? ["fence"] : [])];
    for (;;) {
      const current = await this.read();
      if (watched.some((name) => current.mark(name) !== base.mark(name))) return undefined;
      if (!remove.every((file) => current.has(file.path))) return undefined;
      const version = current.version + 1;
      const time = Date.now();
      const dataChange = operation === "PROMOTE";
      const actions: Action[] = [
        { commitInfo: { timestamp: time, operation, engineInfo: "flightlake", txnId: randomUUID() } },
        ...(version === 0 ? createActions(this.name, time) : []),
        ...markActions(marks),
        ...remove.map(({ path }) => ({ remove: { path, deletionTimestamp: time, dataChange } })),
        ...add.map((file) => ({ add: toAdd(file, time, dataChange) })),
      ];
      if (!(await this.log.append(version, actions.map((action) => `${JSON.stringify(action)}\n`).join("")))) continue;
      const committed = this.remember(current.next(version, actions));
      // A checkpoint only saves time, so the commit stands whether or not it is written.
      if (version > 0 && version % CHECKPOINT_EVERY === 0) await this.checkpoint(committed).catch(() => {});
      return committed;
    }
  }

  async checkpoint(snapshot: Snapshot): Promise<void> {
    if (snapshot.version === snapshot.base) return;
    const previous = snapshot.base < 0 ? undefined : await this.store.get(this.checkpointKey(snapshot.base));
    // If `maintain` has deleted the checkpoint that we opened, the removes in it must come from a later one.
    if (snapshot.base >= 0 && !previous) {
      this.newest = undefined;
      return;
    }
    const { bytes, size } = await encodeCheckpoint(snapshot.actions(), previous);
    await this.store.create(this.checkpointKey(snapshot.version), bytes);
    await this.store.put(`${this.log.prefix}_last_checkpoint`, jsonBytes({ version: snapshot.version, size }));
    this.remember(snapshot.checkpointed());
  }

  /** The files that were removed from a snapshot's table within the time that checkpoints remember. */
  async tombstones(snapshot: Snapshot): Promise<RemoveAction[]> {
    if (snapshot.base < 0) return snapshot.removes;
    const bytes = await this.store.get(this.checkpointKey(snapshot.base));
    if (!bytes) {
      this.newest = undefined;
      throw damaged(this.store, this.checkpointKey(snapshot.base), "is missing");
    }
    return [...(await decodeCheckpoint(bytes, "removed")).flatMap(({ remove }) => remove ?? []), ...snapshot.removes];
  }

  /** The versions that have a checkpoint, oldest first. */
  async checkpoints(): Promise<number[]> {
    const keys = (await this.store.list(this.log.prefix)).map((object) => object.key);
    return keys.flatMap((key) => /(\d{20})\.checkpoint\.parquet$/.exec(key)?.[1] ?? []).map(Number);
  }

  checkpointKey(version: number): string {
    return `${this.log.prefix}${padVersion(version)}.checkpoint.parquet`;
  }

  private remember(snapshot: Snapshot): Snapshot {
    if (!this.newest || snapshot.version >= this.newest.version) this.newest = snapshot;
    return snapshot;
  }

  private async lastCheckpoint(): Promise<number | undefined> {
    return (await getJson<{ version: number }>(this.store, `${this.log.prefix}_last_checkpoint`))?.version;
  }

  /** Without a checkpoint, the log is read from its start. */
  private async fromCheckpoint(version: number | undefined): Promise<Snapshot> {
    const bytes = version === undefined ? undefined : await this.store.get(this.checkpointKey(version));
    if (version === undefined || !bytes) return new Snapshot();
    const actions = await decodeCheckpoint(bytes, "live").catch((error: unknown) => {
      throw damaged(this.store, this.checkpointKey(version), "cannot be read (it is safe to delete)", error);
    });
    return new Snapshot().next(version, actions).checkpointed();
  }
}
