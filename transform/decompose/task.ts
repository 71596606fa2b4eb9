import type { Segment } from "../../lake/raw/segment.js";
import { sha256 } from "../../lake/raw/segment.js";
import { asBuffer, handOver } from "../../runtime/workers.js";
import { encodeSegment } from "./encode.js";

export const TO_AVRO = { module: import.meta.url, run: toAvro };

/** The segment's Avro file, or undefined if the raw bytes are not those that the ledger recorded. */
export function toAvro({ raw, segment }: { raw: Uint8Array; segment: Segment }): Uint8Array | undefined {
  if (sha256(raw) !== segment.sha256) return undefined;
  const { file, records } = encodeSegment(asBuffer(raw), segment);
  if (records !== segment.records)
    throw new Error(`segment ${segment.id} has ${records} records, not ${segment.records}`);
  return handOver(file);
}
