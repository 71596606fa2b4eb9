import { dirname } from "node:path";
import type { DuckDBConnection, DuckDBPreparedStatement, DuckDBResult } from "@duckdb/node-api";
import type { Lake } from "../../lake/lake.js";
import type { ScratchColumn } from "../../lake/parquet/scratch-column.js";
import { writeScratchParquet } from "../../lake/parquet/scratch-parquet.js";
import { threadCount } from "../../runtime/async/concurrency.js";
import { type Database, duckPath, duckText, openDuckDb } from "../../runtime/duckdb.js";
import { Scratch } from "../../runtime/files/scratch.js";
import { numberSetting } from "../../runtime/settings.js";
import type { Schema } from "../../schemas/schema.js";
import { DUCKDB } from "../dialect.js";
import { collect, type LocalEngine, type Result, type Row } from "../engine.js";
import { Relation } from "../relation.js";
import { explainDuckDb } from "./duckdb-errors.js";
import { EmbeddedSegments } from "./embedded-segments.js";
import { EmbeddedTables } from "./embedded-tables.js";
import { checkFinished, endStream, toResult } from "./results.js";

/** DuckDB needs about this much for each thread that writes Parquet. */
const MB_PER_THREAD = 96;

const INTERRUPT_MS = 50;

/** DuckDB in this process. It starts with the first statement. */
export class EmbeddedEngine implements LocalEngine {
  readonly sql = DUCKDB;
  readonly local = this;
  readonly tables: EmbeddedTables;
  readonly segments: EmbeddedSegments;
  private readonly scratch = new Scratch();
  private database?: Promise<Database>;
  private interrupting?: NodeJS.Timeout;
  private lastStream?: DuckDBResult;
  private held = 0;

  constructor(
    private readonly lake: Lake,
    readonly schema: Schema,
    private readonly memoryMb?: number,
  ) {
    this.segments = new EmbeddedSegments(lake, this);
    this.tables = new EmbeddedTables(lake, this, () => this.makeRoom());
  }

  async rows<T = Row>(query: string): Promise<T[]> {
    return collect<T>(toResult(await this.execute(query, "run")));
  }

  async stream(query: string): Promise<Result> {
    this.lastStream = await this.execute(query, "stream");
    return toResult(this.lastStream);
  }

  async toParquet(query: string): Promise<{ path: string; rows: number }> {
    const path = this.scratchPath(".parquet");
    // The line break ends a comment in a user's query.
    const { rowsChanged } = await this.execute(`COPY (FROM (${query}\n)) TO ${duckText(path)}`, "run");
    return { path, rows: rowsChanged };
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
    checkFinished(result);
  }

  async materialize(relation: Relation): Promise<Relation> {
    await this.makeRoom();
    const name = `held__${this.held++}`;
    await this.execute(`CREATE TABLE ${name} AS FROM ${relation}`, "run");
    return new Relation(name, relation.columns);
  }

  async drop(held: Relation): Promise<void> {
    await this.execute(`DROP TABLE ${held}`, "run");
  }

  async spill(relation: Relation): Promise<Relation> {
    await this.makeRoom();
    const path = this.scratchPath(".parquet");
    await this.writeFile(path, relation);
    return this.readFiles([path], relation.columns);
  }

  async expose(name: string, relation: Relation): Promise<Relation> {
    await this.execute(`CREATE OR REPLACE VIEW ${name} AS FROM ${relation}`, "run");
    return new Relation(name, relation.columns);
  }

  scratchPath(suffix: string): string {
    return this.scratch.path(suffix);
  }

  load(columns: ScratchColumn[]): Relation {
    const path = this.scratchPath(".parquet");
    writeScratchParquet(path, columns);
    return this.readFiles(
      [path],
      columns.map(({ name }) => name),
    );
  }

  /** Local Parquet files as a relation. Hive partitioning is off, so that a folder named `a=b` becomes no column. */
  readFiles(paths: string[], columns: readonly string[]): Relation {
    return new Relation(`read_parquet([${paths.map(duckPath)}], hive_partitioning = false)`, columns);
  }

  async writeFile(path: string, rows: Relation): Promise<void> {
    await this.execute(`COPY (FROM ${rows}) TO ${duckText(path)}`, "run");
  }

  async confine(): Promise<void> {
    // DuckDB checks a path both as the pattern that we give and as the file that it finds.
    const paths = [...this.tables.exposed].flatMap((path) => [duckText(path), duckPath(path)]);
    await this.execute(`SET allowed_paths = [${paths}]`, "run");
    await this.execute(`SET allowed_directories = [${duckText(dirname(this.scratch.path()))}]`, "run");
    await this.execute("SET enable_external_access = false", "run");
    await this.execute("SET lock_configuration = true", "run");
  }

  async reset(): Promise<void> {
    this.tables.exposed.clear();
    clearInterval(this.interrupting);
    this.interrupting = undefined;
    const database = this.database;
    this.database = undefined;
    const opened = await database?.catch(() => undefined);
    if (opened && this.lastStream) await endStream(opened.connection, this.lastStream);
    this.lastStream = undefined;
    opened?.close();
    await Promise.all([this.scratch.close(), this.lake.store.release()]);
  }

  async close(): Promise<void> {
    await Promise.all([this.segments.endThreads(), this.reset()]);
  }

  /** Ends the worker threads to free their memory, before rows are materialized or written, which takes the most. */
  private makeRoom(): Promise<void> {
    return this.segments.endThreads();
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
    const { connection } = await this.database;

    // An interrupt is lost if it comes before a query has begun, so it is repeated.
    const { signal } = this.lake;
    if (signal) this.interrupting ??= setInterval(() => signal.aborted && connection.interrupt(), INTERRUPT_MS).unref();
    return connection;
  }

  /** Runs one statement. It is prepared first, which refuses text that holds more than one. */
  private async execute(statement: string, how: "run" | "stream"): Promise<DuckDBResult> {
    let prepared: DuckDBPreparedStatement | undefined;
    try {
      prepared = await (await this.connection()).prepare(statement);
      this.lake.signal?.throwIfAborted();
      return await prepared[how]();
    } catch (error) {
      throw explainDuckDb(error);
    } finally {
      // A statement keeps its hash tables, which count against the memory limit until the garbage collector comes.
      prepared?.destroySync();
    }
  }
}
