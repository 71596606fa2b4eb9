import { withEngine } from "../engine/engine.js";
import { mapLimit, REQUESTS } from "../lake/concurrency.js";
import { TOMBSTONE_MS } from "../lake/delta/checkpoint.js";
import type { Lake } from "../lake/lake.js";
import { SILENT } from "../lake/progress.js";
import { publish } from "../lake/raw/objects.js";
import { stagingPrefix } from "../lake/segment.js";
import type { StoredObject } from "../lake/store/store.js";
import type { DatasetName } from "../schemas/column.js";
import { DATASET_NAMES, TABLE_NAMES, type TableName } from "../schemas/datasets.js";
import { FlightlakeError } from "../schemas/error.js";
import { compact } from "./compact.js";

export interface MaintainOptions {
  /** How long a replaced file is kept, for running readers and older versions. At most, and by default, 7 days. */
  retainMs?: number;
  /** Uncommitted objects younger than this are left. A fence makes any age safe, but costs their writer its work. */
  graceMs?: number;
}

export interface Maintenance {
  /** Small files that were joined, and the files that they became. */
  compacted: number;
  compactedInto: number;
  /** Segments that a crashed writer had committed and not published. */
  published: number;
  /** Objects deleted because no commit ever used them, or because their time was up. */
  orphans: number;
  expired: number;
}

/** Compacts, checkpoints and cleans. Safe beside any readers and writers, and beside itself. */
export async function maintain(lake: Lake, options: MaintainOptions = {}, progress = SILENT): Promise<Maintenance> {
  const { retainMs = TOMBSTONE_MS, graceMs = 60 * 60 * 1000 } = options;
  if (retainMs > TOMBSTONE_MS) {
    throw new FlightlakeError("usage", "replaced files can be kept for at most 7 days.", "Give a shorter --retain.");
  }
  await lake.require();
  await lake.prepare();
  const done: Maintenance = { compacted: 0, compactedInto: 0, published: 0, orphans: 0, expired: 0 };
  progress.start("compact");
  await withEngine(lake, {}, "bounded", progress, async (engine) => {
    for (const table of TABLE_NAMES) {
      const { from, into } = await compact(lake, engine, table);
      done.compacted += from;
      done.compactedInto += into;
    }
  });
  progress.start("clean");
  const stale = (object: StoredObject): boolean => graceMs === 0 || object.modified <= Date.now() - graceMs;
  for (const dataset of DATASET_NAMES) await cleanStaging(lake, dataset, stale, done);
  for (const table of TABLE_NAMES) await cleanTable(lake, table, stale, Date.now() - retainMs, done);
  // Nothing commits these, and a writer that loses one writes it again or fails before its commit.
  const leftovers = (await lake.store.list("staging/")).filter(({ key }) => !key.startsWith("staging/raw/"));
  const idle = (object: StoredObject): boolean =>
    object.modified <= Date.now() - Math.max(graceMs, object.key.startsWith("staging/partial/") ? 0 : DAY_MS);
  done.orphans += await remove(lake, leftovers.filter(idle));
  return done;
}

/** A Spark job's output or a store probe must outlive any run that may still be using it. */
const DAY_MS = 24 * 60 * 60 * 1000;

async function remove(lake: Lake, objects: { key: string }[]): Promise<number> {
  return (await mapLimit(objects, REQUESTS, ({ key }) => lake.store.delete(key))).length;
}

/** The listing comes before the fence, so whoever staged a listed object either committed before the fence or never will. */
async function cleanStaging(
  lake: Lake,
  dataset: DatasetName,
  stale: (object: StoredObject) => boolean,
  done: Maintenance,
): Promise<void> {
  const ledger = lake.ledger(dataset);
  const prefix = stagingPrefix(dataset);
  const staged = new Map((await lake.store.list(prefix)).map((object) => [object.key.slice(prefix.length), object]));
  let next = [...staged.keys()].reduce((least, name) => Math.min(least, Number.parseInt(name, 10) || 0), Infinity);
  const publishCommitted = async (): Promise<void> => {
    const { version } = await ledger.read();
    for (const segment of await ledger.segments(next, version)) {
      if (staged.delete(segment.staged) && (await publish(lake.store, segment))) done.published++;
    }
    next = version + 1;
  };
  await publishCommitted();
  if ([...staged.values()].some(stale)) {
    await ledger.commit({ fence: true }, next - 1);
    await publishCommitted();
    done.orphans += await remove(lake, [...staged.values()].filter(stale));
  }
  await ledger.checkpoint();
}

async function cleanTable(
  lake: Lake,
  name: TableName,
  stale: (object: StoredObject) => boolean,
  cutoff: number,
  done: Maintenance,
): Promise<void> {
  const table = lake.table(name);
  const objects = (await lake.store.list(table.prefix)).filter(({ key }) => key.endsWith(".parquet"));
  const sort = async (): Promise<{ orphans: StoredObject[]; expired: StoredObject[] }> => {
    const snapshot = await table.read();
    const removed = new Map((await table.tombstones(snapshot)).map((it) => [it.path, it.deletionTimestamp]));
    const pathOf = (object: StoredObject): string => object.key.slice(table.prefix.length);
    const unused = objects.filter((it) => !it.key.startsWith(table.log.prefix) && !snapshot.has(pathOf(it)));
    return {
      orphans: unused.filter((object) => !removed.has(pathOf(object)) && stale(object)),
      expired: unused.filter((object) => (removed.get(pathOf(object)) ?? Infinity) <= cutoff),
    };
  };
  let garbage = await sort();
  if (garbage.orphans.length > 0) {
    // Losing this race means that another fence was committed since our listing, which serves as well.
    const snapshot = await table.read();
    await table.commit(snapshot, { operation: "FENCE", marks: { fence: snapshot.mark("fence") + 1 } });
    garbage = await sort();
  }
  done.orphans += await remove(lake, garbage.orphans);
  done.expired += await remove(lake, garbage.expired);

  await table.checkpoint(await table.read());
  // Checkpoints only save time, so one a day is enough to reach older versions by.
  const older = objects.filter(({ key }) => key.startsWith(table.log.prefix)).slice(0, -2);
  const day = (object?: StoredObject): number => Math.floor((object?.modified ?? 0) / DAY_MS);
  const spare = older.filter((it, at) => it.modified < Date.now() - DAY_MS && day(it) === day(older[at + 1]));
  done.expired += await remove(lake, spare);
}
