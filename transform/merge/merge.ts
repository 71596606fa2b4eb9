import { nullOf } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { eachOf, select, unionAll } from "../../engine/relation.js";
import { columnsOf } from "../../engine/table-files.js";
import type { DataFile } from "../../lake/delta/actions.js";
import type { Dataset, DatasetName } from "../../schemas/column.js";
import type { Layout } from "../../schemas/layout.js";
import { canMerge } from "../../schemas/layout.js";
import { derivable, derivedName } from "../rules/row-rules.js";
import { settle } from "../rules/typing.js";
import type { Accepted } from "../separate.js";
import { keyHash } from "../separate.js";
import { findRepeats } from "./repeats.js";

/** The rows to write, and the files that they take the place of. */
export interface Merged {
  dataset: DatasetName;
  rows: Relation;
  partitions: Record<string, string>[];
  replaced: DataFile[];
  duplicates: number;
  unkeyed?: boolean;
}

/**
 * Records that share a key, with each other or with a row in `files`, become one row. Only the files that held such
 * a row are written again.
 */
export async function mergeRows(
  engine: Engine,
  accepted: Accepted,
  files: DataFile[],
  layout: Layout,
): Promise<Merged> {
  const { dataset, partitions } = accepted;
  const appended = {
    dataset: dataset.name,
    rows: settle(dataset.name, accepted.rows),
    partitions,
    replaced: [],
    duplicates: 0,
  };
  if (!canMerge(layout)) return { ...appended, unkeyed: true };
  const repeats = partitions.length > 0 && (await findRepeats(engine, accepted, files));
  if (!repeats) return appended;

  const { hashes, replaced, mayRepeat } = repeats;
  const noneDerived = eachOf(derivable(dataset.name).map(derivedName), () => nullOf(engine.sql, "int"));
  const old = (await engine.readTable(dataset.name, replaced)).with(noneDerived);
  const all = unionAll([old, accepted.rows]).with({
    _hash: `CASE WHEN ${mayRepeat} THEN ${keyHash(engine.sql, dataset)} END`,
  });
  const single = select(all.columns, `FROM ${all} ANTI JOIN ${hashes} USING (_hash)`);
  const repeated = select(all.columns, `FROM ${all} SEMI JOIN ${hashes} USING (_hash) WHERE ${mayRepeat}`);

  const merged = await engine.hold(latestValues(dataset, repeated));
  const [{ duplicates }] = await engine.rows<{ duplicates: number }>(
    `SELECT sum(_copies - 1) AS duplicates FROM ${merged}`,
  );
  const rows = unionAll([settle(dataset.name, single).pick(...columnsOf(dataset.name)), merged]);
  return { ...appended, rows, replaced, duplicates };
}

export async function writeRows(engine: Engine, { dataset, rows, partitions, unkeyed }: Merged): Promise<DataFile[]> {
  if (partitions.length === 0) return [];
  return (await engine.write(dataset, rows, partitions)).map((file) => ({ ...file, unkeyed }));
}

/**
 * One row for each key, with the number of its `_copies`. The later non-null value wins, and a greater `uuid` is a later
 * record. A derived value only fills a gap.
 */
function latestValues({ name: dataset, key, nullableKey }: Dataset, records: Relation): Relation {
  const keys = [...key, ...nullableKey];
  const first = (value: string): string => `min_by(${value}, CASE WHEN ${value} IS NOT NULL THEN uuid END)`;
  const last = (value: string): string => `max_by(${value}, CASE WHEN ${value} IS NOT NULL THEN uuid END)`;
  return select(
    [
      eachOf(columnsOf(dataset), last),
      eachOf(derivable(dataset), (name) => `coalesce(${last(name)}, ${first(derivedName(name))})`),
      ...keys,
      { uuid: "min(uuid)", insert_time: first("insert_time"), _copies: "count(*)" },
    ],
    `FROM ${records} GROUP BY ${keys}`,
  );
}
