import { type Dialect, nullOf } from "../engine/dialect.js";
import type { Engine } from "../engine/engine.js";
import { columnList } from "../engine/table-files.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Dataset } from "../schemas/column.js";
import { tableSchema } from "../schemas/datasets.js";
import { DERIVABLE } from "./rules/row-rules.js";
import { settledColumns } from "./rules/typing.js";

export interface Merged {
  added: DataFile[];
  removed: DataFile[];
  duplicates: number;
}

/** One partition of the incoming rows. */
export interface Incoming {
  partition: Record<string, string>;
  /** The distinct flight dates in it. */
  dates: string[];
}

/**
 * Writes the good rows of `typed`, whose keys are in `new_keys`, as new files. Rows that share a key, with each other or with a row in
 * `files`, become one, and only the files that held such a row are written again.
 */
export async function mergeRows(
  engine: Engine,
  dataset: Dataset,
  incoming: Incoming[],
  files: DataFile[],
  keyed: boolean,
): Promise<Merged> {
  const { sql } = engine;
  const partitions = incoming.map(({ partition }) => partition);
  const settled = settledColumns(sql, dataset.name);
  const good = "FROM typed WHERE _reason IS NULL";
  const append = async (): Promise<Merged> => {
    const added = await engine.write(dataset.name, `SELECT ${settled} ${good}`, partitions);
    return { added: added.map((file) => ({ ...file, unkeyed: !keyed })), removed: [], duplicates: 0 };
  };
  if (!keyed) return append();

  // Hashes find the few keys that may repeat. The merge then groups by the key itself, so a collision does no harm.
  const key = [...dataset.key, ...dataset.nullableKey].map(sql.name);
  const hash = keyHash(sql, dataset);
  const near = await engine.parquet(dataset.name, mayHold(files, incoming), true);
  await engine.table(
    "old_keys",
    `SELECT _file, _hash FROM (SELECT _file, ${hash} AS _hash FROM (${near}) t WHERE ${dateRange(incoming)}) t
     SEMI JOIN new_keys USING (_hash)`,
  );
  await engine.table(
    "repeated",
    "SELECT _hash FROM new_keys WHERE _hash IS NOT NULL GROUP BY _hash HAVING count(*) > 1 UNION SELECT _hash FROM old_keys",
  );
  if ((await engine.rows("SELECT 1 AS one FROM repeated LIMIT 1")).length === 0) return append();

  const touched = new Set(
    (await engine.rows<{ _file: string }>("SELECT DISTINCT _file FROM old_keys")).map((row) => row._file),
  );
  const removed = files.filter((file) => touched.has(file.path));
  const columns = columnList(sql, dataset.name);
  const derivable = DERIVABLE[dataset.name] ?? [];
  const suspect = await suspectFilter(engine, dataset);
  await engine.view(
    "candidates",
    `SELECT *, CASE WHEN ${suspect} THEN ${hash} END AS _hash FROM (
       SELECT ${[columns, ...derivable.map((name) => `${name}__derived`)]} ${good}
       UNION ALL SELECT ${[columns, ...derivable.map(() => nullOf(sql, "int"))]}
       FROM (${await engine.parquet(dataset.name, removed)}) t) t`,
  );
  await engine.table(
    "merged",
    `SELECT ${mergedColumns(engine, dataset)}, count(*) AS _copies
     FROM candidates SEMI JOIN repeated USING (_hash) WHERE ${suspect} GROUP BY ${key}`,
  );
  const [{ duplicates }] = await engine.rows<{ duplicates: number }>(
    "SELECT sum(_copies - 1) AS duplicates FROM merged",
  );
  const rows = `SELECT ${settled} FROM candidates ANTI JOIN repeated USING (_hash) UNION ALL SELECT ${columns} FROM merged`;
  return { added: await engine.write(dataset.name, rows, partitions), removed, duplicates };
}

/** A cheap condition that every repeated key meets. With few of them, it spares the other rows being read and hashed. */
async function suspectFilter(engine: Engine, dataset: Dataset): Promise<string> {
  if (dataset.name !== "flights") return "true";
  const found = await engine.rows<{ flightnum: number }>(
    "SELECT DISTINCT flightnum FROM new_keys SEMI JOIN repeated USING (_hash) LIMIT 33",
  );
  // Wrapped, the test is made while the file is scanned.
  return found.length > 32 ? "true" : `coalesce(flightnum IN (${found.map((row) => row.flightnum)}), false)`;
}

/** Null for a row that lacks part of its key. */
export function keyHash(sql: Dialect, { key, nullableKey }: Dataset): string {
  const whole = key.map((name) => `${sql.name(name)} IS NOT NULL`).join(" AND ");
  return `CASE WHEN ${whole} THEN ${sql.hash([...key, ...nullableKey].map(sql.name))} END`;
}

/** The later non-null value wins, and a greater `uuid` is a later record. A derived value only fills a gap. */
function mergedColumns({ sql }: Engine, dataset: Dataset): string[] {
  const pick = (by: "max_by" | "min_by", value: string): string =>
    `${by}(${value}, CASE WHEN ${value} IS NOT NULL THEN uuid END)`;
  return Object.keys(tableSchema(dataset.name).columns).map((column) => {
    const name = sql.name(column);
    if (dataset.key.includes(column) || dataset.nullableKey.includes(column)) return name;
    if (column === "uuid") return "min(uuid) AS uuid";
    if (column === "insert_time") return `${pick("min_by", name)} AS ${name}`;
    const derived = DERIVABLE[dataset.name]?.includes(column) ? pick("min_by", `${column}__derived`) : "NULL";
    return `coalesce(${pick("max_by", name)}, ${derived}) AS ${name}`;
  });
}

/** The files that can hold a key of the incoming rows. */
function mayHold(files: DataFile[], incoming: Incoming[]): DataFile[] {
  const dates = incoming.flatMap((partition) => partition.dates);
  return files.filter(
    ({ unkeyed, dates: span }) => !unkeyed && (!span || dates.some((d) => d >= span[0] && d <= span[1])),
  );
}

function dateRange(incoming: Incoming[]): string {
  const dates = incoming.flatMap((partition) => partition.dates).sort();
  return dates.length === 0 ? "true" : `flightdate BETWEEN DATE '${dates[0]}' AND DATE '${dates.at(-1)}'`;
}
