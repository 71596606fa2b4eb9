import avro from "avsc";
import { QUOTE } from "../../ingest/formats/csv/cursor.js";
import type { RecordCursor } from "../../ingest/formats/record-cursor.js";
import { forEachRecord } from "../../ingest/formats/records.js";
import { ContainerWriter } from "../../lake/avro/container.js";
import type { Segment } from "../../lake/raw/segment.js";
import { avroSchema } from "../../schemas/avro-schema.js";
import { DATASETS } from "../../schemas/datasets.js";
import { bind } from "../../schemas/layout.js";
import { PlainLines, putConstant } from "./plain-fields.js";

const BLOCK_BYTES = 256 * 1024;
const TEXT = avro.Type.forSchema(["null", "string"]);
const STRING = avro.Type.forSchema("string");
const LONG = avro.Type.forSchema("long");
const HEX = Buffer.from("0123456789abcdef");
/** The union branch and length that precede a string are zigzag numbers; one byte holds a length below this. */
const SHORT = 64;

/**
 * Turns a raw segment into its Avro file. Short plain fields are copied byte for byte, which is several times
 * faster than making a string of each and handing an object to `avsc`; that encodes everything else.
 */
export function encodeSegment(raw: Buffer, segment: Segment): { file: Buffer; records: number } {
  const { layout } = segment;
  const { fields, extras } = bind(layout);
  const columns = Object.keys(DATASETS[layout.dataset].columns);
  const sources = Int32Array.from([
    ...columns.map((column) => fields.get(column) ?? -1),
    ...extras.map((extra) => extra.field),
  ]);
  const fixed = Array.from(sources, (_, slot) => TEXT.toBuffer(layout.constants?.[columns[slot]] || null));
  const lineage = Buffer.concat([STRING.toBuffer(`${segment.id}00000000`), LONG.toBuffer(segment.insertTime * 1000)]);
  const overhead = sources.length * 8 + Buffer.concat(fixed).length + lineage.length + 1024;
  const schema = avroSchema(
    layout.dataset,
    extras.map((extra) => extra.name),
  );
  const writer = new ContainerWriter(schema, segment.id);

  let block = Buffer.allocUnsafeSlow(2 * BLOCK_BYTES);
  let view = new DataView(block.buffer);
  let used = 0;
  let pending = 0;
  let records = 0;
  const flush = (): void => {
    if (pending > 0) writer.add(pending, block.subarray(0, used));
    records += pending;
    used = pending = 0;
  };
  const makeRoom = (length: number): void => {
    // Two columns may be told to read one field, so the worst case is well above the record's own length.
    const room = length * (layout.columns ? columns.length : 1) + overhead;
    if (used >= BLOCK_BYTES || used + room > block.length) flush();
    if (room <= block.length) return;
    block = Buffer.allocUnsafeSlow(room);
    view = new DataView(block.buffer);
  };
  const endRecord = (position: number): void => {
    block.set(lineage, used);
    for (let digit = 36, rest = position; rest > 0; digit--, rest >>>= 4) block[used + digit] = HEX[rest & 15];
    used += lineage.length;
    pending++;
  };
  if (segment.clean && !raw.includes(QUOTE)) {
    const lines = new PlainLines(raw, layout.separator.charCodeAt(0), layout.header.length);
    const long = (text: string, at: number): number => TEXT.encode(text || null, block, at);
    for (let position = 0; lines.advance(); position++) {
      makeRoom(lines.end - lines.start);
      used = lines.writeFields(sources, fixed, block, view, used, long);
      block[used++] = 0;
      endRecord(position);
    }
  } else {
    forEachRecord(raw, segment, (record, position) => {
      if (record.fault) {
        makeRoom(0);
        block.fill(0, used, used + sources.length);
        used = TEXT.encode(record.fault, block, used + sources.length);
      } else {
        makeRoom(record.size);
        used = writeFields(record, sources, fixed, block, used);
        block[used++] = 0;
      }
      endRecord(position);
    });
  }
  flush();
  return { file: writer.finish(), records };
}

function writeFields(record: RecordCursor, sources: Int32Array, fixed: Buffer[], block: Buffer, from: number): number {
  const { bytes, starts, ends, escaped, count } = record;
  let at = from;
  for (let slot = 0; slot < sources.length; slot++) {
    const field = sources[slot];
    if (field < 0) {
      at = putConstant(fixed[slot], block, at);
      continue;
    }
    const start = starts[field];
    const length = field < count ? ends[field] - start : 0;
    if (length === 0) block[at++] = 0;
    else if (length >= SHORT || escaped[field]) at = TEXT.encode(record.field(field), block, at);
    else {
      block[at++] = 2;
      block[at++] = length << 1;
      for (let index = 0; index < length; index++) block[at++] = bytes[start + index];
    }
  }
  return at;
}
