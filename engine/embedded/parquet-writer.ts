import { duckText } from "../../runtime/duckdb.js";
import type { LocalEngine } from "../engine.js";
import type { Relation } from "../relation.js";

export interface LocalFile {
  path: string;
  rows: number;
  size: number;
  partition: Record<string, string>;
  dates?: [string, string];
}

type Entries<T> = { key: string; value: T }[];

interface CopyStats {
  filename: string;
  count: number;
  file_size_bytes: number;
  column_statistics: Entries<Entries<string>>;
  partition_keys: Entries<string> | null;
}

/** Up to this many partitions, a filtered pass for each is faster than DuckDB's partitioned write, and smaller. */
const SEPARATE_PASSES = 12;

/**
 * Snappy and format version 1 are what the plainest readers know. Dictionaries would save a third of the size, but
 * parquetjs-lite reads their numbers as text, fails on their timestamps, and misreads those of over 256 values.
 */
const FORMAT = "FORMAT parquet, COMPRESSION snappy, PARQUET_VERSION v1, DICTIONARY_SIZE_LIMIT 0, RETURN_STATS";

/** Writes rows to scratch files, one partition to a file, and yields each as it is done. */
export async function* writeLocalFiles(
  engine: LocalEngine,
  rows: Relation,
  partitions: Record<string, string>[],
): AsyncGenerator<LocalFile> {
  const copy = (part: Relation, options: string): Promise<CopyStats[]> =>
    engine.rows<CopyStats>(`COPY (FROM ${part}) TO ${duckText(engine.scratchPath(".parquet"))} (${options})`);
  if (partitions.length > SEPARATE_PASSES) {
    const columns = Object.keys(partitions[0]);
    for (const stats of await copy(rows, `${FORMAT}, PARTITION_BY (${columns}), WRITE_PARTITION_COLUMNS`)) {
      yield describe(
        stats,
        Object.fromEntries(columns.map((column) => [column, lookUp(stats.partition_keys, column)])),
      );
    }
    return;
  }
  for (const partition of partitions) {
    const conditions = Object.entries(partition).map(([column, value]) => `${column} = ${duckText(value)}`);
    const [stats] = await copy(rows.where(conditions.join(" AND ") || "true"), FORMAT);
    if (stats?.count > 0) yield describe(stats, partition);
  }
}

function lookUp<T>(entries: Entries<T> | null, key: string): T {
  return entries?.find((entry) => entry.key.replaceAll('"', "") === key)?.value as T;
}

function describe(stats: CopyStats, partition: Record<string, string>): LocalFile {
  const dates: Entries<string> | undefined = lookUp(stats.column_statistics, "flightdate");
  return {
    path: stats.filename,
    rows: stats.count,
    size: stats.file_size_bytes,
    partition,
    dates: dates && [lookUp(dates, "min"), lookUp(dates, "max")],
  };
}
