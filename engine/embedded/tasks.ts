import { readFileSync } from "node:fs";
import { encodeSegment } from "../../lake/avro/encode.js";
import { forEachRecord } from "../../lake/raw/records.js";
import { provenance, recordUuid, type Segment, sha256 } from "../../lake/raw/segment.js";
import { hasCode, messageOf } from "../../runtime/error.js";
import { asBuffer, handOver } from "../../runtime/workers.js";
import { readAvroColumns, type Wanted } from "./avro-columns.js";
import { ScratchColumn, writeScratchParquet } from "./scratch-parquet.js";

// What the embedded engine runs on worker threads.

/** The segment's Avro file, or undefined if the raw bytes are not those that the ledger recorded. */
export function toAvro({ raw, segment }: { raw: Uint8Array; segment: Segment }): Uint8Array | undefined {
  if (sha256(raw) !== segment.sha256) return undefined;
  const { file, records } = encodeSegment(asBuffer(raw), segment);
  if (records !== segment.records)
    throw new Error(`segment ${segment.id} has ${records} records, not ${segment.records}`);
  return handOver(file);
}

interface AvroTask extends Wanted {
  avroPath: string;
  rows: number;
  path: string;
}

/** Writes an Avro file's columns to `path`, names those that have any value, and counts the values left as text. */
export function avroToScratch(task: AvroTask): { filled: string[]; texts: number } | { damage: string } {
  let columns: ScratchColumn[];
  try {
    columns = readAvroColumns(readFileSync(task.avroPath), task.rows, task);
  } catch (error) {
    if (hasCode(error, "EACCES", "EMFILE", "ENOMEM")) throw error;
    return { damage: messageOf(error) };
  }
  writeScratchParquet(task.path, columns);
  const texts = columns.reduce((sum, column) => sum + (task.fields[column.name] ? column.filled : 0), 0);
  return { filled: columns.filter((column) => !column.isEmpty).map((column) => column.name), texts };
}

/** Writes a raw segment's records to `path`: its fields under `names`, then each record's text and provenance. */
export function rawToScratch(task: { raw: Uint8Array; segment: Segment; names: string[]; path: string }): void {
  const { segment } = task;
  const column = (name: string): ScratchColumn => new ScratchColumn(name, "text", segment.records);
  const fields = task.names.map(column);
  const [text, source, uuid] = ["text", "source", "uuid"].map(column);
  const line = new ScratchColumn("line", "double", segment.records);
  let row = 0;
  forEachRecord(asBuffer(task.raw), segment, (record, position) => {
    for (let at = 0; at < record.count && !record.fault; at++) {
      const length = record.ends[at] - record.starts[at];
      if (record.escaped[at]) fields[at].string(row, record.field(at));
      else if (length > 0) fields[at].text(row, record.bytes, record.starts[at], length);
    }
    const origin = provenance(segment, position);
    text.text(row, record.bytes, record.start, record.end - record.start);
    source.string(row, origin.name);
    line.double(row, origin.line);
    uuid.string(row++, recordUuid(segment, position));
  });
  writeScratchParquet(task.path, [...fields, text, source, line, uuid]);
}
