import type { DataFile } from "../lake/delta/actions.js";
import { countRows } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import type { Segment } from "../lake/raw/segment.js";
import { countRecords } from "../lake/raw/segment.js";
import { decomposedSizes } from "./decompose/decompose.js";
import type { Plan } from "./plan.js";

/** What one batch of segments came to. Its files are stored, and not yet committed. */
export interface BatchOutcome {
  segments: Segment[];
  added: DataFile[];
  replaced: DataFile[];
  rejectFiles: DataFile[];
  duplicates: number;
  rejected: number;
}

/** A table as a promotion will leave it. */
export class Draft {
  files: DataFile[];
  readonly counts: { duplicates: number; rejected: number; retracted: number };
  private readonly rejectFiles: DataFile[] = [];

  constructor(
    private readonly lake: Lake,
    private readonly plan: Plan,
  ) {
    this.files = plan.restart ? [] : plan.table.files;
    this.counts = { duplicates: 0, rejected: 0, retracted: this.retractedFrom(plan.segments) };
  }

  /** The rows that this promotion adds or, if it starts over, all. */
  get newRows(): number {
    return countRows(this.files) - (this.plan.restart ? 0 : this.plan.table.rows);
  }

  /** Throws unless every record of the batch is accounted for. */
  async add({ segments, added, replaced, rejectFiles, duplicates, rejected }: BatchOutcome): Promise<void> {
    const { dataset, table } = this.plan;
    const landed = countRecords(segments) - this.retractedFrom(segments);
    const accounted = countRows(added) - countRows(replaced) + duplicates + rejected;
    if (accounted !== landed) throw new Error(`${landed} records of ${dataset} went in, and ${accounted} came out`);

    this.files = [...this.files.filter((file) => !replaced.includes(file)), ...added];
    this.rejectFiles.push(...rejectFiles);
    this.counts.duplicates += duplicates;
    this.counts.rejected += rejected;
    const neverCommitted = replaced.filter(({ path }) => !table.has(path));
    for (const { path } of neverCommitted) await this.lake.store.delete(this.lake.table(dataset).prefix + path);
  }

  /**
   * False if another writer got there first. Rejects go first, under a mark of their own, so that a crash between the
   * two commits neither loses nor repeats them.
   */
  async commit(): Promise<boolean> {
    return (await this.commitRejects()) && this.commitTable();
  }

  private async commitRejects(): Promise<boolean> {
    const { dataset, rejects, restartRejects, entries } = this.plan;
    if (this.rejectFiles.length === 0 && !restartRejects && rejects.version >= 0) return true;
    const committed = await this.lake.table("rejects").commit(rejects, {
      operation: "PROMOTE",
      add: this.rejectFiles,
      remove: restartRejects ? rejects.files.filter((file) => file.partition.dataset === dataset) : [],
      marks: { [`${dataset}.entries`]: entries },
    });
    return committed !== undefined;
  }

  private async commitTable(): Promise<boolean> {
    const { dataset, table, segments, restart, entries } = this.plan;
    const sizes = await decomposedSizes(this.lake, segments);
    const decomposedBytes = sizes.reduce<number>((sum, size = 0) => sum + size, 0);
    const counts = { records: countRecords(segments), ...this.counts, decomposedBytes };
    const totals = Object.entries(counts).map(([name, count]) => [name, count + (restart ? 0 : table.mark(name))]);

    const kept = new Set(this.files.map((file) => file.path));
    const committed = await this.lake.table(dataset).commit(table, {
      operation: "PROMOTE",
      add: this.files.filter((file) => !table.has(file.path)),
      remove: table.files.filter((file) => !kept.has(file.path)),
      marks: { entries, promotedAt: Date.now(), ...Object.fromEntries(totals) },
    });
    return committed !== undefined;
  }

  private retractedFrom(segments: Segment[]): number {
    return countRecords(segments.map((segment) => this.plan.removals.of(segment)));
  }
}
