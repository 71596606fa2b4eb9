import { ensurePublished, readRaw } from "../../lake/raw/objects.js";
import { decomposedKey, rawKey, type Segment } from "../../lake/raw/segment.js";
import { Damage } from "../../lake/store/damage.js";
import type { Store } from "../../lake/store/store.js";
import { mapLimit } from "../../runtime/concurrency.js";
import { duckPath } from "../../runtime/duckdb.js";
import type { Progress } from "../../runtime/progress.js";
import type { Scratch } from "../../runtime/scratch.js";
import { Workers } from "../../runtime/workers.js";
import { fieldNames } from "../../schemas/avro-schema.js";
import type { Wanted } from "./avro-columns.js";
import type * as tasks from "./tasks.js";

/** Below this, the work is over before a thread would have started. */
const HEAVY_BYTES = 12 * 2 ** 20;

/** Converts segments between their raw, Avro and scratch forms, on all cores. */
export class SegmentFiles {
  private readonly workers = new Workers<typeof tasks>(new URL("./tasks.js", import.meta.url));

  constructor(
    private readonly store: Store,
    private readonly scratch: Scratch,
  ) {}

  async decompose(segments: Segment[], progress: Progress): Promise<void> {
    await this.each(segments, async (segment, heavy) => {
      await ensurePublished(this.store, segment);
      const raw = await this.store.get(rawKey(segment));
      const file = raw && (await this.workers.run("toAvro", { raw, segment }, heavy, [raw]));
      if (!file) throw new Damage(this.store, rawKey(segment), "has been altered");
      await this.store.put(decomposedKey(segment), file);
      progress.advance(segment.records);
    });
  }

  /** A relation over the wanted fields of Avro files, and the names of its columns that hold any value. */
  async readAvro(
    segments: Segment[],
    wanted: Wanted,
    progress: Progress,
  ): Promise<{ relation: string; filled: Set<string>; texts: number }> {
    const filled = new Set<string>();
    let texts = 0;
    const paths = await this.each(segments, async (segment, heavy) => {
      const key = decomposedKey(segment);
      const avroPath = await this.store.localPath(key);
      const path = this.scratch.path(".parquet");
      const read = await this.workers.run("avroToScratch", { ...wanted, avroPath, rows: segment.records, path }, heavy);
      if ("damage" in read) throw new Damage(this.store, key, `cannot be read: ${read.damage}`);
      for (const name of read.filled) filled.add(name);
      texts += read.texts;
      progress.advance(segment.records / 2);
      return path;
    });
    return { relation: readParquet(paths), filled, texts };
  }

  /** A relation over raw segments of one layout: their fields as text, then `text`, `source`, `line` and `uuid`. */
  async readRaw(segments: Segment[]): Promise<string> {
    const names = fieldNames(segments[0].layout.header, ["text", "source", "line", "uuid"]);
    const paths = await this.each(segments, async (segment, heavy) => {
      const raw = await readRaw(this.store, segment);
      const path = this.scratch.path(".parquet");
      await this.workers.run("rawToScratch", { raw, segment, names, path }, heavy, [raw]);
      return path;
    });
    return `(SELECT * REPLACE (line::BIGINT AS line) FROM ${readParquet(paths)})`;
  }

  /** Ends the threads, and so frees their memory. They start again if there is more to do. */
  rest(): Promise<void> {
    return this.workers.close();
  }

  private each<R>(segments: Segment[], work: (segment: Segment, heavy: boolean) => Promise<R>): Promise<R[]> {
    const heavy = segments.reduce((sum, segment) => sum + segment.bytes, 0) > HEAVY_BYTES;
    return mapLimit(segments, this.workers.threads + 2, (segment) => work(segment, heavy));
  }
}

/** A folder named like `a=b` above the lake must not become a column, so DuckDB is told not to look for any. */
export function readParquet(paths: string[]): string {
  return `read_parquet([${paths.map(duckPath)}], hive_partitioning = false)`;
}
