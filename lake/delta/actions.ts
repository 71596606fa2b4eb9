import { randomUUID } from "node:crypto";
import type { Columns, ColumnType, TableName, TableSchema } from "../../schemas/column.js";
import { columnsWhere } from "../../schemas/column.js";
import { OUTCOMES, type Outcome } from "../../schemas/outcome.js";
import type { LineRange } from "../ledger/line-ranges.js";
import { formatEntries, parseEntries } from "./entry-ranges.js";

export interface AddAction {
  path: string;
  partitionValues: Record<string, string>;
  size: number;
  modificationTime: number;
  dataChange: boolean;
  stats: string;
  tags?: Record<string, string> | null;
}

export interface RemoveAction {
  path: string;
  deletionTimestamp: number;
  dataChange: boolean;
  extendedFileMetadata?: true;
  partitionValues?: Record<string, string>;
  size?: number;
}

export interface MetaData {
  schemaString: string;
  id: string;
  configuration: Record<string, string>;
}

/** One line of a Delta commit, which has exactly one of these. */
export interface Action {
  commitInfo?: { timestamp: number; operation: string; engineInfo: string; txnId: string };
  protocol?: { minReaderVersion: number; minWriterVersion: number };
  metaData?: MetaData;
  txn?: { appId: string; version: number };
  add?: AddAction;
  remove?: RemoveAction;
  cdc?: Pick<AddAction, "path" | "partitionValues" | "size" | "dataChange">;
}

/** A Parquet file of a table. */
export interface DataFile {
  /** The path, relative to the table. Ours need no URI encoding. */
  path: string;
  size: number;
  rows: number;
  partition: Record<string, string>;
  /** The first and last `flightdate`, in a table that has that column. */
  dates?: [string, string];
  /** The file's checksum. Absent when Spark wrote the file, whose bytes we then never saw. */
  crc32?: string;
  /** The outcome that all of its flights share. Absent in other tables, and where release 1.0.0 wrote the file. */
  outcome?: Outcome;
  /** Whether its flights are in the order that lets readers skip row groups. */
  sorted?: true;
  /** The ledger entries that can have records in its flights. Absent where it has rows that release 1.0.0 promoted. */
  entries?: LineRange[];
}

export function countRows(files: DataFile[]): number {
  return files.reduce((sum, file) => sum + file.rows, 0);
}

export function toAdd(file: DataFile, { time, dataChange }: { time: number; dataChange: boolean }): AddAction {
  const bounds = file.dates && {
    minValues: { flightdate: file.dates[0] },
    maxValues: { flightdate: file.dates[1] },
    nullCount: { flightdate: 0 },
  };
  return {
    path: file.path,
    partitionValues: file.partition,
    size: file.size,
    modificationTime: time,
    dataChange,
    stats: JSON.stringify({ numRecords: file.rows, ...bounds }),
    tags: {
      ...(file.crc32 && { crc32: file.crc32 }),
      ...(file.outcome && { outcome: file.outcome }),
      ...(file.sorted && { sorted: "true" }),
      ...(file.entries && { entries: formatEntries(file.entries) }),
    },
  };
}

export function toCdc({ path, partition, size }: DataFile): Action["cdc"] {
  return { path, partitionValues: partition, size, dataChange: false };
}

/** A file's `remove` action. It has the partition and size, which readers of the change data feed need. */
export function toRemove(file: DataFile, { time, dataChange }: { time: number; dataChange: boolean }): RemoveAction {
  const { path, partition, size } = file;
  return { path, deletionTimestamp: time, dataChange, extendedFileMetadata: true, partitionValues: partition, size };
}

export function fromAdd(add: AddAction): DataFile {
  const stats = JSON.parse(add.stats);
  return {
    path: decodeURIComponent(add.path),
    size: add.size,
    rows: stats.numRecords,
    partition: add.partitionValues,
    dates: stats.minValues?.flightdate && [stats.minValues.flightdate, stats.maxValues.flightdate],
    crc32: add.tags?.crc32,
    outcome: OUTCOMES.find((outcome) => outcome === add.tags?.outcome),
    sorted: add.tags?.sorted ? true : undefined,
    entries: parseEntries(add.tags?.entries),
  };
}

const DELTA_TYPES: Record<ColumnType, string> = {
  int: "integer",
  clock: "integer",
  flag: "integer",
  long: "long",
  double: "double",
  code: "string",
  text: "string",
  date: "date",
  timestamp: "timestamp",
};

/**
 * The table properties that say which columns have statistics. Without them, delta-rs expects statistics for the first
 * 32, and takes a file that lacks them for one in which no row can match a filter.
 */
export function tableProperties(name: TableName): Record<string, string> {
  if (["flights", "predictions", "forecasts"].includes(name)) return { "delta.dataSkippingStatsColumns": "flightdate" };
  return { "delta.dataSkippingNumIndexedCols": "0" };
}

function deltaFields(columns: Columns): object[] {
  return Object.entries(columns).map(([name, { type }]) => ({
    name,
    type: DELTA_TYPES[type],
    nullable: true,
    metadata: {},
  }));
}

/** The names of the columns that a table's log has. */
export function loggedColumns({ schemaString }: MetaData): string[] {
  return JSON.parse(schemaString).fields.map(({ name }: { name: string }) => name);
}

/** A table's metadata, with the columns that it lacks after those that it has. */
export function withColumns(metaData: MetaData, { columns }: TableSchema): MetaData {
  const logged = loggedColumns(metaData);
  const added = deltaFields(columnsWhere(columns, (_, name) => !logged.includes(name)));
  if (added.length === 0) return metaData;
  const schema = JSON.parse(metaData.schemaString);
  return { ...metaData, schemaString: JSON.stringify({ ...schema, fields: [...schema.fields, ...added] }) };
}

/** What a table's first commit says of it. */
export function newMetaData({ name, columns, partitionBy }: TableSchema, time: number): MetaData {
  const metaData = {
    id: randomUUID(),
    name,
    format: { provider: "parquet", options: {} },
    schemaString: JSON.stringify({ type: "struct", fields: deltaFields(columns) }),
    partitionColumns: partitionBy,
    configuration: tableProperties(name),
    createdTime: time,
  };
  return metaData;
}
