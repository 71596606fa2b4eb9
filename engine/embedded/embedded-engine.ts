import { dirname } from "node:path";
import type { DuckDBConnection, DuckDBResult } from "@duckdb/node-api";
import type { DataFile } from "../../lake/delta/actions.js";
import type { Lake } from "../../lake/lake.js";
import { countRecords, type Segment } from "../../lake/raw/segment.js";
import { fileCrc32 } from "../../runtime/checksum.js";
import { mapAhead, mapLimit, REQUESTS, threadCount } from "../../runtime/concurrency.js";
import { type Database, duckPath, duckText, openDuckDb } from "../../runtime/duckdb.js";
import { FlightlakeError, messageOf } from "../../runtime/error.js";
import type { Progress } from "../../runtime/progress.js";
import { Scratch, scratchIsFull } from "../../runtime/scratch.js";
import { numberSetting } from "../../runtime/settings.js";
import { MALFORMED } from "../../schemas/avro-schema.js";
import { DATASETS, type TableName } from "../../schemas/datasets.js";
import { bind } from "../../schemas/layout.js";
import { DUCKDB } from "../dialect.js";
import { collect, type DecomposedRecords, type Engine, type Result, type Row, type Value } from "../engine.js";
import { columnList, emptyTable, newFilePath } from "../table-files.js";
import { PLAIN_SUFFIX } from "./avro-columns.js";
import { writeLocalFiles } from "./parquet-writer.js";
import { type ScratchColumn, writeScratchParquet } from "./scratch-parquet.js";
import { readParquet, SegmentFiles } from "./segment-files.js";

/** DuckDB needs about this much for each thread that writes Parquet. */
const MB_PER_THREAD = 96;

/** DuckDB in this process. It starts with the first statement. */
export class EmbeddedEngine implements Engine {
  readonly sql = DUCKDB;
  readonly inProcess = true;
  readonly segments: SegmentFiles;
  private readonly scratch = new Scratch();
  private database?: Promise<Database>;
  /** The tables' files that have been handed to SQL. */
  private readonly tableFiles = new Set<string>();

  constructor(
    private readonly lake: Lake,
    private readonly memoryMb?: number,
  ) {
    this.segments = new SegmentFiles(lake.store, this.scratch);
  }

  async rows<T = Row>(query: string): Promise<T[]> {
    return collect<T>(toResult(await this.execute(query, "run")));
  }

  async stream(query: string): Promise<Result> {
    return toResult(await this.execute(query, "stream"));
  }

  async *doubles(query: string): AsyncGenerator<Float64Array[]> {
    const result = await this.execute(`SELECT coalesce(COLUMNS(*), 'NaN'::DOUBLE) FROM (${query})`, "stream");
    const { default: bindings } = await import("@duckdb/node-bindings");
    for await (const { chunk, rowCount, columnCount } of result) {
      yield Array.from({ length: columnCount }, (_, column) => {
        const bytes = bindings.vector_get_data(bindings.data_chunk_get_vector(chunk, column), rowCount * 8);
        return new Float64Array(new Uint8Array(bytes).buffer);
      });
    }
    await checkFinished(result);
  }

  async view(name: string, query: string): Promise<void> {
    await this.execute(`CREATE OR REPLACE VIEW ${name} AS ${query}`, "run");
  }

  async table(name: string, query: string): Promise<void> {
    await this.execute(`CREATE OR REPLACE TABLE ${name} AS ${query}`, "run");
  }

  async spool(name: string, query: string): Promise<void> {
    const path = this.scratch.path(".parquet");
    await this.execute(`COPY (${query}) TO ${duckText(path)}`, "run");
    await this.view(name, `FROM ${readParquet([path])}`);
  }

  async drop(name: string): Promise<void> {
    await this.execute(`DROP TABLE ${name}`, "run");
  }

  /** A relation over columns that were worked out in this process. */
  load(columns: ScratchColumn[]): string {
    const path = this.scratch.path(".parquet");
    writeScratchParquet(path, columns);
    return readParquet([path]);
  }

  async parquet(table: TableName, files: DataFile[], withPath = false): Promise<string> {
    if (files.length === 0) return emptyTable(this.sql, table, withPath);
    const paths = await mapLimit(files, REQUESTS, (file) => this.lake.table(table).localPath(file));
    for (const path of paths) this.tableFiles.add(path);
    const path = withPath ? `, [${files.map((file) => duckText(file.path))}][file_index::BIGINT + 1] AS _file` : "";
    return `SELECT ${columnList(this.sql, table)}${path} FROM ${readParquet(paths)}`;
  }

  async decomposed(segments: Segment[], progress: Progress): Promise<DecomposedRecords> {
    const { layout } = segments[0];
    const present = [...bind(layout).present];
    const { columns } = DATASETS[layout.dataset];
    const fields = Object.fromEntries([...present, MALFORMED].map((name) => [name, columns[name]]));
    const wanted = { fields, decimalComma: layout.decimalComma ?? false };
    const { relation, filled, texts } = await this.segments.readAvro(segments, wanted, progress);
    return {
      relation,
      fewTexts: texts < countRecords(segments) / 100,
      text: new Set(present.filter((name) => filled.has(name))),
      plain: new Set(present.filter((name) => filled.has(name + PLAIN_SUFFIX))),
    };
  }

  decompose(segments: Segment[], progress: Progress): Promise<void> {
    return this.segments.decompose(segments, progress);
  }

  async write(table: TableName, query: string, partitions: Record<string, string>[]): Promise<DataFile[]> {
    await this.segments.rest();
    const { prefix } = this.lake.table(table);
    const local = writeLocalFiles(this, this.scratch, query, partitions);
    const stored = mapAhead(local, REQUESTS, async (file): Promise<DataFile> => {
      const path = newFilePath(file.partition);
      const crc32 = await fileCrc32(file.path);
      await this.lake.store.upload(prefix + path, file.path);
      return { ...file, path, crc32 };
    });
    const files: DataFile[] = [];
    for await (const file of stored) files.push(file);
    return files;
  }

  async confine(): Promise<void> {
    // DuckDB checks a path both as the pattern that we give and as the file that it finds.
    const paths = [...this.tableFiles].flatMap((path) => [duckText(path), duckPath(path)]);
    await this.execute(`SET allowed_paths = [${paths}]`, "run");
    await this.execute(`SET allowed_directories = [${duckText(dirname(this.scratch.path()))}]`, "run");
    await this.execute("SET enable_external_access = false", "run");
    await this.execute("SET lock_configuration = true", "run");
  }

  async reset(): Promise<void> {
    this.tableFiles.clear();
    const database = this.database;
    this.database = undefined;
    (await database?.catch(() => undefined))?.close();
    await Promise.all([this.scratch.close(), this.lake.store.release()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.segments.rest(), this.reset()]);
  }

  private async connection(): Promise<DuckDBConnection> {
    const limit = numberSetting("FLIGHTLAKE_MEMORY_MB") ?? this.memoryMb;
    this.database ??= openDuckDb({
      // The system caches local files already.
      enable_external_file_cache: "false",
      temp_directory: this.scratch.path(),
      threads: String(Math.max(1, Math.min(threadCount(), Math.floor((limit ?? Infinity) / MB_PER_THREAD)))),
      ...(limit && { memory_limit: `${limit}MiB`, preserve_insertion_order: "false" }),
    });
    return (await this.database).connection;
  }

  /** Preparing a statement refuses text that holds more than one. */
  private async execute(statement: string, how: "run" | "stream"): Promise<DuckDBResult> {
    try {
      return await (await (await this.connection()).prepare(statement))[how]();
    } catch (error) {
      throw explain(error);
    }
  }
}

function toResult(result: DuckDBResult): Result {
  async function* batches(): AsyncGenerator<Value[][]> {
    const { toValue } = await import("./values.js");
    for await (const chunk of result) yield chunk.convertRows(toValue) as Value[][];
    await checkFinished(result);
  }
  return { columns: result.deduplicatedColumnNames(), batches: batches() };
}

/** A stream that fails part of the way simply ends, and the bindings do not pass its message on. */
async function checkFinished(result: DuckDBResult): Promise<void> {
  const { ResultReturnType } = await import("@duckdb/node-api");
  if (result.returnType !== ResultReturnType.INVALID) return;
  throw new FlightlakeError(
    "sql",
    "the query failed part of the way through, so its output is incomplete.",
    "Look for a cast or a function that some rows do not fit, and use TRY_CAST or try() there.",
  );
}

function explain(error: unknown): FlightlakeError {
  if (error instanceof FlightlakeError) return error;
  const [problem, ...detail] = messageOf(error)
    .replace(/^Failed to extract statements: /, "")
    .split("\n");
  if (/^Out of Memory/.test(problem)) {
    return new FlightlakeError("sql", problem, "Allow the SQL engine more with FLIGHTLAKE_MEMORY_MB.", error);
  }
  if (/^Permission Error/.test(problem)) {
    const remedy = "Ingest the data that it needs, or leave out --lake-only.";
    return new FlightlakeError(
      "sql",
      "with --lake-only, SQL can read the lake's tables and no other file.",
      remedy,
      error,
    );
  }
  if (/No space left|quota exceeded/i.test(problem)) return scratchIsFull(error);
  const hints = detail.filter((line) => line.trim() !== "" && !/^LINE \d+:|^\s*\^$/.test(line));
  return new FlightlakeError("sql", problem, hints.slice(0, 4), error);
}
