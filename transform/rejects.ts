import { EmbeddedEngine } from "../engine/embedded/embedded-engine.js";
import { ScratchColumn } from "../engine/embedded/scratch-parquet.js";
import { type Engine, MEMORY_MB } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import { readRaw } from "../lake/raw/objects.js";
import { recordTexts } from "../lake/raw/records.js";
import { provenance, recordUuid, SEGMENT_ID_LENGTH, type Segment } from "../lake/raw/segment.js";

/** Stores the rejected records of the relation `typed` that lie in `segments`, each with its text from the raw zone. */
export async function writeRejects(lake: Lake, engine: Engine, segments: Segment[]): Promise<DataFile[]> {
  const byId = new Map(segments.map((segment) => [segment.id, segment]));
  const local = new EmbeddedEngine(lake, MEMORY_MB.bounded);
  try {
    const relations: string[] = [];
    for await (const [id, reasons] of reasonsBySegment(engine)) {
      const segment = byId.get(id);
      if (segment) relations.push(local.load(await rejectColumns(lake, segment, reasons)));
    }
    if (relations.length === 0) return [];
    const { dataset } = segments[0];
    const query = `SELECT '${dataset}' AS dataset, source, line::BIGINT AS line, text, reason, uuid, insert_time
      FROM (${relations.map((relation) => `FROM ${relation}`).join(" UNION ALL ")})`;
    return await local.write("rejects", query, [{ dataset }]);
  } finally {
    await local.close();
  }
}

/** Each segment's id, with the reasons of its rejected records by position. */
async function* reasonsBySegment(engine: Engine): AsyncGenerator<[string, Map<number, string>]> {
  const { batches } = await engine.stream("SELECT uuid, _reason FROM typed WHERE _reason IS NOT NULL ORDER BY uuid");
  let current: [string, Map<number, string>] | undefined;
  for await (const batch of batches) {
    for (const [uuid, reason] of batch as string[][]) {
      const id = uuid.slice(0, SEGMENT_ID_LENGTH);
      if (current?.[0] !== id) {
        if (current) yield current;
        current = [id, new Map()];
      }
      current[1].set(Number.parseInt(uuid.slice(SEGMENT_ID_LENGTH), 16), reason);
    }
  }
  if (current) yield current;
}

async function rejectColumns(lake: Lake, segment: Segment, reasons: Map<number, string>): Promise<ScratchColumn[]> {
  const texts = recordTexts(await readRaw(lake.store, segment), segment, new Set(reasons.keys()));
  const strings = ["source", "text", "reason", "uuid"].map((name) => new ScratchColumn(name, "text", reasons.size));
  const line = new ScratchColumn("line", "double", reasons.size);
  const time = new ScratchColumn("insert_time", "timestamp", reasons.size);
  [...reasons].forEach(([position, reason], row) => {
    const origin = provenance(segment, position);
    const values = [origin.name, texts.get(position) ?? "", reason, recordUuid(segment, position)];
    for (const [at, value] of values.entries()) strings[at].string(row, value);
    line.double(row, origin.line);
    time.timestamp(row, segment.insertTime * 1000);
  });
  return [...strings, line, time];
}
