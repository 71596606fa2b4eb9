import { withLocalEngine } from "../engine/open.js";
import type { Relation } from "../engine/relation.js";
import type { Scalars } from "../engine/row-functions/compile.js";
import { writeRowFile } from "../engine/tables/row-file.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { compactCrowded } from "../transform/write/compact.js";

// What the tables that `serve` fills have in common: rows are only added, and each commit's have its time as `made_at`.

export const OUTPUT_TABLES = ["predictions", "forecasts"] as const;
export type OutputTable = (typeof OUTPUT_TABLES)[number];

/** The mark for the last commit's time. It always rises, so two servers cannot both commit on top of one version. */
export const MADE_AT = "madeAt";

/** Rows that have been stored. It holds only data, since it is copied to the publisher's thread. */
export interface OutputCommit<Row extends Scalars = Scalars> {
  table: OutputTable;
  /** Their dates are in days, and their times in milliseconds, since 1970. */
  rows: Row[];
  version: number;
  madeAt: number;
  /** The `MADE_AT` of the table before it. No rows were stored between the two. */
  follows: number;
}

/** Adds rows to a version of a table, and sets their `made_at`. Undefined if another server has stored any since. */
export async function commitRows<Row extends Scalars>(
  lake: Lake,
  name: OutputTable,
  base: Snapshot,
  rows: Row[],
  ownMarks: Record<string, number> = {},
): Promise<{ commit: OutputCommit<Row>; after: Snapshot } | undefined> {
  const follows = base.mark(MADE_AT);
  const madeAt = Math.max(Date.now(), follows + 1);
  for (const row of rows as Scalars[]) row.made_at = madeAt;
  const add = rows.length > 0 ? [await writeRowFile(lake, name, rows)] : [];

  const table = lake.table(name);
  const marks = { [MADE_AT]: madeAt, ...ownMarks };
  const after = await table.commit(base, { operation: "SCORE", add, marks, leavesUpkeep: true });
  if (after) return { commit: { table: name, rows, version: after.version, madeAt, follows }, after };

  for (const { path } of add) await lake.store.delete(table.prefix + path);
  return undefined;
}

/** The rows made after a time. A new file's are not all new, since compaction puts old rows in new files. */
export function madeSince(rows: Relation, madeAt: number): Relation {
  return rows.where(`epoch_ms(made_at) > ${madeAt}`);
}

/** Does what those commits leave undone: it joins their small files, and writes checkpoints and manifests. */
export async function tidyOutput(lake: Lake): Promise<void> {
  for (const table of OUTPUT_TABLES) {
    await withLocalEngine(lake, "bounded", (engine) => compactCrowded(lake, engine, table));
    await lake.table(table).upkeep();
  }
}
