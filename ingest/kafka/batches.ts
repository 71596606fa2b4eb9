import { createRequire } from "node:module";
import { gunzipSync } from "node:zlib";
import { uncompressSync } from "snappy";
import { asBuffer } from "../../lake/workers.js";
import { FlightlakeError, messageOf } from "../../schemas/error.js";
import { crc32c } from "./connection.js";
import type { Fetched } from "./requests.js";
import { WireReader } from "./wire.js";

const require = createRequire(import.meta.url);
const BATCH_HEADER = 61;
const [LOG_TIME, TRANSACTIONAL, CONTROL] = [8, 16, 32];
/** A small batch can unpack to a great deal, so a fetch is read only this far, and the rest fetched again. */
const MAX_UNPACKED = 16 * 2 ** 20;

/** A message whose value is `bytes` from `start` to `end`. The object is used again for the next one. */
export interface Message {
  offset: number;
  time: number;
  bytes: Buffer;
  start: number;
  end: number;
  headers: Map<string, string> | undefined;
}

/** Visits the committed messages from offset `from` up to `limit`, and gives the offset to fetch next. */
export function readBatches(fetched: Fetched, from: number, limit: number, visit: (message: Message) => void): number {
  const { batches } = fetched;
  const aborted = fetched.aborted.toSorted((a, b) => a.first - b.first);
  const aborting = new Set<number>();
  let [next, unpacked] = [from, 0];
  for (let at = 0; at + BATCH_HEADER <= batches.length && next < limit && unpacked < MAX_UNPACKED; ) {
    const wire = new WireReader(batches, at);
    const base = wire.int64();
    at = wire.int32() + wire.at;
    // The broker cuts the last batch off at the size that was asked for.
    if (at > batches.length) break;
    wire.skip(4);
    checkBatch(fetched, base, batches.subarray(wire.skip(5), at));
    const [attributes, last, firstTime, maxTime, producer] = [
      wire.int16(),
      base + wire.int32(),
      wire.int64(),
      wire.int64(),
      wire.int64(),
    ];
    wire.skip(6);
    const count = wire.int32();
    while (aborted[0]?.first <= last) aborting.add((aborted.shift() as { producer: number }).producer);
    if (attributes & CONTROL) aborting.delete(producer);
    else if (!(attributes & TRANSACTIONAL && aborting.has(producer))) {
      const bytes = unpack(fetched, base, attributes & 7, batches.subarray(wire.at, at));
      const time = (delta: number): number => (attributes & LOG_TIME ? maxTime : firstTime + delta);
      readRecords(bytes, count, base, time, next, limit, visit);
      unpacked += bytes.length;
    }
    next = Math.max(next, Math.min(last + 1, limit));
  }
  return next;
}

function readRecords(
  bytes: Buffer,
  count: number,
  base: number,
  time: (delta: number) => number,
  from: number,
  limit: number,
  visit: (message: Message) => void,
): void {
  const wire = new WireReader(bytes);
  const message: Message = { offset: 0, time: 0, bytes, start: 0, end: 0, headers: undefined };
  const text = (): string => wire.take(wire.zigzag()).toString();
  for (let index = 0; index < count; index++) {
    wire.zigzag();
    wire.skip(1);
    message.time = time(wire.zigzag());
    message.offset = base + wire.zigzag();
    wire.skip(Math.max(0, wire.zigzag()));
    message.start = wire.skip(Math.max(0, wire.zigzag()));
    message.end = wire.at;
    const headers = wire.zigzag();
    message.headers = headers > 0 ? new Map(wire.repeat(headers, () => [text(), text()])) : undefined;
    if (message.offset >= from && message.offset < limit) visit(message);
  }
}

const CODECS: ((bytes: Buffer) => Buffer)[] = [
  (bytes) => bytes,
  gunzipSync,
  unsnappy,
  (bytes) => require("lz4-napi").decompressFrameSync(bytes),
  (bytes) => asBuffer(require("fzstd").decompress(bytes)),
];

/** `batch` starts at its format and checksum. A broker sends what its disk holds, and does not check it on the way. */
function checkBatch(fetched: Fetched, offset: number, batch: Buffer): void {
  if (batch[0] !== 2) throw unreadable(fetched, offset, `it is in message format ${batch[0]}, from before Kafka 0.11`);
  if (crc32c(batch.subarray(5)) !== batch.readUInt32BE(1)) throw unreadable(fetched, offset, "it fails its checksum");
}

function unpack(fetched: Fetched, offset: number, codec: number, bytes: Buffer): Buffer {
  try {
    return CODECS[codec](bytes);
  } catch (error) {
    throw unreadable(fetched, offset, messageOf(error));
  }
}

function unreadable({ topic, partition }: Fetched, offset: number, reason: string): FlightlakeError {
  return new FlightlakeError(
    "format",
    `cannot read the batch at offset ${offset} of ${topic}/${partition}: ${reason}.`,
    "If that stays so, delete it with kafka-delete-records, run consume with --accept-gaps, and send its records again.",
  );
}

/** Java's producer frames its snappy blocks, and librdkafka's does not. */
function unsnappy(bytes: Buffer): Buffer {
  const block = (packed: Buffer): Buffer => uncompressSync(packed, { asBuffer: true }) as Buffer;
  if (bytes.toString("latin1", 0, 8) !== "\x82SNAPPY\0") return block(bytes);
  const blocks: Buffer[] = [];
  for (const wire = new WireReader(bytes, 16); wire.at < bytes.length; ) blocks.push(block(wire.take(wire.int32())));
  return Buffer.concat(blocks);
}
