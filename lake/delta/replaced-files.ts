import type { RemoveAction } from "./actions.js";
import { MOST_TOMBSTONES, type Snapshot } from "./snapshot.js";
import type { DeltaTable } from "./table.js";

/** When each file of a table was replaced, as far back as the log is not folded. It reads each entry at most once. */
export class ReplacedFiles {
  private readonly times = new Map<string, number>();
  private nextEntry = 0;

  constructor(private readonly table: DeltaTable) {}

  /** By path, the time of each removal up to a snapshot, in milliseconds since the epoch. */
  async upTo({ version, removes }: Snapshot): Promise<ReadonlyMap<string, number>> {
    for (const remove of removes) this.note(remove);
    if (removes.length < MOST_TOMBSTONES) return this.times;

    const first = Math.max(this.nextEntry, await this.table.folds.endForReading());
    for await (const [, actions] of this.table.log.between(first, version))
      for (const { remove } of actions) if (remove) this.note(remove);
    this.nextEntry = Math.max(first, version + 1);
    return this.times;
  }

  private note({ path, deletionTimestamp }: RemoveAction): void {
    this.times.set(path, deletionTimestamp);
  }
}
