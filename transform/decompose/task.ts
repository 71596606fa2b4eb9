import { AvroColumns } from "../../engine/embedded/avro-columns.js";
import { wantedForTyping, writeColumns } from "../../engine/embedded/avro-task.js";
import type { ColumnsFile } from "../../engine/engine.js";
import { countRecords, type Segment, sha256 } from "../../lake/raw/segment.js";
import { asBuffer } from "../../runtime/workers.js";
import { encodeSegment } from "./encode.js";

interface Job {
  /** Segments of one layout, and the bytes of each. */
  segments: Segment[];
  raws: Uint8Array[];
  /** Where to write their records as columns too, which saves reading the Avro files back. */
  columnsPath?: string;
}

export const TO_AVRO = { module: import.meta.url, run: toAvro };

/** Each segment's Avro file, or the place of a segment whose bytes are not those that the ledger recorded. */
export function toAvro({
  segments,
  raws,
  columnsPath,
}: Job): { files: Uint8Array[]; columns?: ColumnsFile } | { altered: number } {
  const altered = segments.findIndex((segment, at) => sha256(raws[at]) !== segment.sha256);
  if (altered >= 0) return { altered };

  const encodeAll = (into?: AvroColumns): Buffer[] =>
    segments.map((segment, at) => encodeWhole(asBuffer(raws[at]), segment, into));
  if (!columnsPath) return { files: encodeAll() };

  const wanted = wantedForTyping(segments[0].layout);
  const gathered = new AvroColumns(countRecords(segments), wanted);
  const files = encodeAll(gathered);
  return { files, columns: writeColumns(gathered, wanted, columnsPath) };
}

function encodeWhole(raw: Buffer, segment: Segment, into?: AvroColumns): Buffer {
  const { file, records } = encodeSegment(raw, segment, (schema, block) => into?.add(schema, block));
  if (records !== segment.records)
    throw new Error(`segment ${segment.id} has ${records} records, not ${segment.records}`);
  return file;
}
