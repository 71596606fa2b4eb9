import type { Engine } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import { groupBy } from "../runtime/grouping.js";
import type { TableName } from "../schemas/datasets.js";

/** A merge rewrites a whole file, so files are not made larger than this. */
const FULL_ROWS = 1_000_000;
/** A promotion compacts once this many files of about one size share a partition. */
const CROWD = 32;

export interface Compaction {
  /** How many files were read, and how many took their place. */
  from: number;
  into: number;
}

/** Joins all the small files of each partition. */
export function compact(lake: Lake, engine: Engine, table: TableName): Promise<Compaction> {
  return compactGroups(lake, engine, table, () => 0, 2);
}

/**
 * Keeps a stream of small promotions from leaving ever more files for the next one to open. Only files of about one
 * size are joined, so that a row is rewritten a few times in its life and not at every turn.
 */
export async function compactCrowded(lake: Lake, engine: Engine, table: TableName): Promise<void> {
  const tier = (file: DataFile): number => Math.floor(Math.log(Math.max(file.rows, 1000) / 1000) / Math.log(CROWD));
  for (const name of [table, "rejects"] as const) await compactGroups(lake, engine, name, tier, CROWD);
}

async function compactGroups(
  lake: Lake,
  engine: Engine,
  name: TableName,
  tier: (file: DataFile) => number,
  atLeast: number,
): Promise<Compaction> {
  const table = lake.table(name);
  const snapshot = await table.read();
  const small = snapshot.files.filter(({ rows }) => rows < FULL_ROWS / 2);
  const groups = groupBy(small, (file) =>
    JSON.stringify([Object.entries(file.partition).sort(), file.outcome, tier(file)]),
  );
  const done = { from: 0, into: 0 };
  for (const remove of groups.filter((files) => files.length >= atLeast).flatMap(fill)) {
    const written = await engine.write(name, await engine.readTable(name, remove), [remove[0].partition]);
    await engine.reset();
    const add = written.map((file) => ({ ...file, outcome: remove[0].outcome }));
    // If a promotion got to one of these files first, what we wrote is an orphan that `maintain` will remove.
    if (!(await table.commit(snapshot, { operation: "OPTIMIZE", add, remove }))) continue;
    done.from += remove.length;
    done.into += add.length;
  }
  return done;
}

/** Packs files into runs of up to a full file's rows, in date order so that each covers few days. */
function fill(files: DataFile[]): DataFile[][] {
  const runs: DataFile[][] = [];
  let room = 0;
  for (const file of files.toSorted((a, b) => (a.dates?.[0] ?? "").localeCompare(b.dates?.[0] ?? ""))) {
    if (file.rows > room) {
      runs.push([]);
      room = FULL_ROWS;
    }
    runs.at(-1)?.push(file);
    room -= file.rows;
  }
  return runs.filter((run) => run.length > 1);
}
