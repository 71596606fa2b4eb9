import { isUtf8 } from "node:buffer";
import type { TopicHeader } from "../../../lake/ledger/state.js";
import { MAX_RECORD_BYTES } from "../../../schemas/layout.js";
import { LF } from "../../formats/csv/cursor.js";
import { countLines, findLongLine } from "../../formats/csv/framing.js";
import { normalise } from "../../formats/text.js";
import type { Batch } from "../client/batches.js";
import { type Message, readBatches } from "../client/batches.js";
import type { Fetched } from "../client/requests.js";
import { type Envelope, fromHeaders } from "../envelope.js";

/** One message, or a run of messages of one line each, as lines of UTF-8. */
export interface Parcel {
  topic: string;
  partition: number;
  /** The offset of its first message. */
  offset: number;
  /** The timestamps of its messages; in a run, one for each line. */
  times: number[];
  bytes: Buffer;
  lines: number;
  message: "each" | "one";
  /** Present on our own messages. */
  envelope?: Envelope;
  /** Why it is rejected whatever its layout. */
  fault?: string;
  /** Present on a message that has both rows and header lines. */
  sections?: Section[];
}

/** The rows of a message that one of its own header lines governs. */
export interface Section {
  header: TopicHeader;
  bytes: Buffer;
}

const CR = 13;
/** In a run, an offset without a message is a blank line, so that the others keep their numbers. */
const MAX_BLANKS = 64;

/** Sorts a fetch's messages into parcels of at most `maxLines`, and gives the offset to fetch next. */
export function toParcels(
  fetched: Fetched,
  from: number,
  limit: number,
  maxLines: number,
  onBatch?: (batch: Batch) => void,
): { parcels: Parcel[]; next: number } {
  const place = { topic: fetched.topic, partition: fetched.partition };
  const parcels: Parcel[] = [];
  const run = new Run(maxLines);
  const endRun = (): void => {
    if (!run.isEmpty) parcels.push({ ...place, ...run.finish() });
  };

  const take = (message: Message): void => {
    const envelope = message.headers && fromHeaders(message.headers);
    if (!run.hasRoomFor(message)) endRun();
    if (!envelope && run.add(message)) return;

    endRun();
    const { offset, time, bytes, start, end } = message;
    const content = wholeMessage(bytes.subarray(start, end), envelope);
    parcels.push({ ...place, ...content, offset, times: [time], message: "one", lines: countLines(content.bytes) });
  };
  const next = readBatches(fetched, from, limit, take, onBatch);
  endRun();
  return { parcels, next };
}

/** Gathers messages of one line each, without making an object of any. */
class Run {
  private buffer = Buffer.alloc(0);
  private used = 0;
  private offset = 0;
  private times: number[] = [];

  constructor(private readonly maxLines: number) {}

  get isEmpty(): boolean {
    return this.times.length === 0;
  }

  hasRoomFor(message: Message): boolean {
    return this.times.length < this.maxLines && this.blanksBefore(message) <= MAX_BLANKS;
  }

  /** False if the message is not one line of text. */
  add(message: Message): boolean {
    const { bytes, start, time } = message;
    let { end } = message;
    while (end > start && (bytes[end - 1] === LF || bytes[end - 1] === CR)) end--;
    const length = end - start;
    if (length > MAX_RECORD_BYTES) return false;

    if (this.isEmpty) this.offset = message.offset;
    const blanks = this.blanksBefore(message);
    const needed = this.used + blanks + length + 1;
    if (needed > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * needed + 2 ** 16);
    if (!copyLine(bytes, start, end, this.buffer, this.used + blanks)) return false;

    for (let blank = 0; blank < blanks; blank++) this.endLine(0, time);
    this.endLine(length, time);
    return true;
  }

  finish(): Omit<Parcel, "topic" | "partition"> {
    const { offset, times } = this;
    const bytes = normalise(Buffer.from(this.buffer.subarray(0, this.used)));
    this.used = 0;
    this.times = [];
    return { offset, times, bytes, lines: times.length, message: "each" };
  }

  private blanksBefore({ offset }: Message): number {
    return offset - this.offset - this.times.length;
  }

  private endLine(length: number, time: number): void {
    this.used += length;
    this.buffer[this.used++] = LF;
    this.times.push(time);
  }
}

/** False on meeting a line break or another control character. */
function copyLine(source: Buffer, start: number, end: number, target: Buffer, at: number): boolean {
  for (let index = start, to = at; index < end; index++) {
    const byte = source[index];
    if (byte < 32 && byte !== 9) return false;
    target[to++] = byte;
  }
  return true;
}

function wholeMessage(
  value: Buffer,
  envelope: Envelope | "invalid" | undefined,
): Pick<Parcel, "bytes" | "envelope" | "fault"> {
  const encoded = (fault: string): Pick<Parcel, "bytes" | "fault"> => ({
    bytes: Buffer.from(`${value.toString("base64")}\n`),
    fault: `${fault} (kept as base64)`,
  });
  if (envelope) {
    const sound = envelope !== "invalid" && value.at(-1) === LF && isUtf8(value);
    return sound ? { bytes: value, envelope } : encoded("the message does not match its flightlake headers");
  }
  if (value.some((byte) => byte < 9 || (byte > CR && byte < 32 && byte !== 26)))
    return encoded("the message is not text");
  const bytes = normalise(value.at(-1) === LF ? value : Buffer.concat([value, Buffer.of(LF)]));
  return findLongLine(bytes) >= 0
    ? { bytes, fault: `the message has a line longer than ${MAX_RECORD_BYTES / 1024} KiB` }
    : { bytes };
}
