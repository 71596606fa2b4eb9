import type { Snapshot } from "../lake/delta/snapshot.js";
import { Lake } from "../lake/lake.js";
import { FIRST_RUN_KEY } from "../lake/own-names.js";
import { Damage } from "../lake/store/damage.js";
import { PIN_FILE } from "../model/registry/pin.js";
import { retry } from "../runtime/async/retry.js";
import { FlightlakeError } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import type { TableName } from "../schemas/column.js";
import { Copier } from "./copying/copier.js";
import { copyDataset } from "./copying/copy-dataset.js";
import { copyTable } from "./copying/copy-table.js";

export interface Backup {
  /** Where the copy is. */
  location: string;
  /** The objects and bytes that this run had to copy. An earlier run's objects stay as they are. */
  objects: number;
  bytes: number;
}

const ATTEMPTS = 10;

/** The key of a table's data file. The names of its log and its folds begin with an underscore. */
const TABLE_FILE = /^modelled\/(\w+)\/([^_].*)/;

/**
 * Copies a lake as it stands, while writers go on. The copy is a lake too, even if this is cut short: each object goes
 * before the log entry that names it, and each ledger before its table.
 */
export async function backUp(lake: Lake, location: string, progress = SILENT): Promise<Backup> {
  await lake.require();
  const copy = await Lake.open(location);
  try {
    const copier = new Copier(lake, copy);
    await lake.readSchema();
    await checkTarget(lake, copy);
    await retry(
      () => copyAll(copier, progress),
      async ({ error, attempts }) => {
        if (attempts === ATTEMPTS || !(await hasExpiredMeanwhile(lake, error))) throw error;
        return 0;
      },
    );
    return { location: copy.store.location, ...copier.copied };
  } finally {
    await copy.close();
  }
}

async function copyAll(copier: Copier, progress: Progress): Promise<void> {
  const { lake } = copier;
  const { datasetNames, tableNames } = lake.schema;
  // Models are read before tables, and tables before ledgers, so that nothing is newer than what it depends on.
  const models = await lake.store.list("models/");
  const tables = new Map<TableName, Snapshot>();
  for (const name of tableNames) tables.set(name, await lake.table(name).read());

  for (const dataset of datasetNames) await copyDataset(copier, dataset, progress);
  progress.start("back up tables and models");
  for (const [name, snapshot] of tables) await copyTable(copier, name, snapshot);
  await copyModels(
    copier,
    models.map(({ key }) => key),
  );
  await copier.copyOnce(FIRST_RUN_KEY);
}

/** Whether an error is about a table's file that has been replaced, and deleted by `maintain`, since the backup began. */
async function hasExpiredMeanwhile(lake: Lake, error: unknown): Promise<boolean> {
  if (!(error instanceof Damage)) return false;
  const [, table, path] = TABLE_FILE.exec(error.key) ?? [];
  if (!table) return false;
  return !(await lake.table(table).read()).has(path);
}

/** The target must be empty, or an earlier backup of this lake that nothing else has written to. */
async function checkTarget(lake: Lake, copy: Lake): Promise<void> {
  const unfit = (why: string): FlightlakeError => {
    const remedy = "Give an empty folder or prefix, or one that only this lake's backups have written to.";
    return new FlightlakeError("input", `${copy.store.location} ${why}.`, remedy);
  };

  const [source, target] = [lake, copy].map(({ store }) => `${store.location}/`);
  if (source.startsWith(target) || target.startsWith(source)) throw unfit("and the lake lie in one another");
  if (!(await copy.exists()) && (await copy.store.list("")).some(({ key }) => !key.startsWith("staging/"))) {
    throw unfit("is not empty");
  }
  if ((await copy.exists()) && copy.id !== lake.id) throw unfit("holds another lake");

  const { datasetNames, tableNames } = copy.schema;
  const logs = [
    [lake.schemaLog, copy.schemaLog],
    ...datasetNames.map((name) => [lake.ledger(name), copy.ledger(name)]),
    ...tableNames.map((name) => [lake.table(name), copy.table(name)]),
  ];
  for (const [ours, theirs] of logs) {
    const { version } = await theirs.read();
    if (version < 0) continue;
    const text = await theirs.log.text(version);
    if (text === undefined || text !== (await ours.log.text(version)))
      throw unfit(`has a ${theirs.log.key(version)} that this lake has not`);
  }
  await copy.store.probe();
}

/** Copies new model versions, and the pins. A version counts once its `model.json` is there, so that goes last. */
async function copyModels(copier: Copier, keys: string[]): Promise<void> {
  const inCopy = await copier.keysInCopy("models/");
  for (const head of keys.filter((key) => key.endsWith("/model.json") && !inCopy.has(key))) {
    const parts = await copier.lake.store.list(head.slice(0, -"model.json".length));
    for (const { key } of parts) if (key !== head) await copier.copyObject(key);
    await copier.copyObject(head);
  }
  for (const pin of keys.filter((key) => key.endsWith(`/${PIN_FILE}`))) await copier.copyIfChanged(pin);
}
