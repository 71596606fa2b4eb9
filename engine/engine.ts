import type { DataFile } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import type { Segment } from "../lake/raw/segment.js";
import { FlightlakeError } from "../runtime/error.js";
import type { Progress } from "../runtime/progress.js";
import { explainFullScratch } from "../runtime/scratch.js";
import type { TableName } from "../schemas/datasets.js";
import type { Dialect } from "./dialect.js";

/** Numbers are numbers, and dates and times are ISO text. */
export type Value = string | number | boolean | null | Value[] | { [key: string]: Value };
export type Row = Record<string, Value>;

export interface Result {
  columns: string[];
  batches: AsyncIterable<Value[][]>;
}

/**
 * Decomposed records as a relation with `uuid`, `insert_time`, `malformed` and the columns named in the two sets.
 * A value is in one of the two: `<column>` has text to be typed, and `<column>__plain` what needed no more than reading.
 */
export interface DecomposedRecords {
  relation: string;
  text: ReadonlySet<string>;
  plain: Set<string>;
  /** Nearly all values are plain. */
  fewTexts?: boolean;
}

/** Runs SQL over a lake. One job uses it at a time. */
export interface Engine {
  readonly sql: Dialect;
  /** Its rows are in this process, and so cheap to read. */
  readonly inProcess: boolean;
  rows<T = Row>(query: string): Promise<T[]>;
  stream(query: string): Promise<Result>;
  /** The values of a query whose columns are all DOUBLE, a run of rows at a time, with NaN for null. */
  doubles(query: string): AsyncIterable<Float64Array[]>;
  /** Names a query, which runs again at each use. */
  view(name: string, query: string): Promise<void>;
  /** Names a query's result, which is held wherever it is quickest to read. */
  table(name: string, query: string): Promise<void>;
  /** Forgets one such result. */
  drop(name: string): Promise<void>;
  /** Names a query's result, which is held in temporary files and so takes no memory. */
  spool(name: string, query: string): Promise<void>;
  /** A query over files of a table, with each row's path as `_file` if asked. */
  parquet(table: TableName, files: DataFile[], withPath?: boolean): Promise<string>;
  /** Reads the Avro files of segments that share a layout. */
  decomposed(segments: Segment[], progress: Progress): Promise<DecomposedRecords>;
  /** Writes the Avro file of each segment. */
  decompose(segments: Segment[], progress: Progress): Promise<void>;
  /** Stores a query's rows, which fall in the given partitions, as new files of a table. It commits nothing. */
  write(table: TableName, query: string, partitions: Record<string, string>[]): Promise<DataFile[]>;
  /** Until `reset`, SQL can read no file but those of the relations that have been made so far. */
  confine(): Promise<void>;
  /** Forgets all views, tables and relations. */
  reset(): Promise<void>;
  close(): Promise<void>;
}

export interface SparkOptions {
  /** Such as `spark://host:7077` or `yarn`. Without it, the installation's default holds. */
  master?: string;
  /** Spark settings, passed on as they are. */
  conf?: Record<string, string>;
  /** Ends the application, and fails the job. */
  signal?: AbortSignal;
}

export interface EngineOptions {
  engine?: "embedded" | "spark";
  spark?: SparkOptions;
  /** SQL from the caller can read the lake's tables and no other file. Only the embedded engine can promise that. */
  lakeOnly?: boolean;
}

/** What the embedded engine may hold in memory before it spills to disk, by the kind of job. */
export const MEMORY_MB = { bounded: 384, features: 1400, query: undefined };

export async function withEngine<T>(
  lake: Lake,
  options: EngineOptions,
  job: keyof typeof MEMORY_MB,
  progress: Progress,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  checkEngineOptions(options);
  const engine =
    options.engine === "spark"
      ? new (await import("./spark/spark-engine.js")).SparkEngine(lake, options.spark ?? {}, progress)
      : new (await import("./embedded/embedded-engine.js")).EmbeddedEngine(lake, MEMORY_MB[job]);
  try {
    return await work(engine).catch(explainFullScratch);
  } finally {
    await engine.close();
  }
}

function checkEngineOptions({ engine = "embedded", lakeOnly }: EngineOptions): void {
  if (engine !== "embedded" && engine !== "spark") {
    throw new FlightlakeError("usage", `there is no engine "${engine}".`, "Give embedded or spark.");
  }
  if (engine === "spark" && lakeOnly) throw cannotConfineSpark();
}

export function cannotConfineSpark(): FlightlakeError {
  return new FlightlakeError("usage", "--lake-only cannot hold Spark to the lake.", "Leave out --engine spark.");
}

export function toRow(columns: string[], values: Value[]): Row {
  return Object.fromEntries(columns.map((column, index) => [column, values[index]]));
}

export async function collect<T = Row>({ columns, batches }: Result): Promise<T[]> {
  const rows: Row[] = [];
  for await (const batch of batches) for (const values of batch) rows.push(toRow(columns, values));
  return rows as T[];
}
