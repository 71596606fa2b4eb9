import { isUtf8 } from "node:buffer";
import { LF } from "../../lake/raw/csv-cursor.js";
import { MAX_RECORD_BYTES } from "../../schemas/layout.js";
import { countLines, findLongLine } from "../framing.js";
import { normalise } from "../text.js";
import { type Message, readBatches } from "./batches.js";
import { type Envelope, fromHeaders } from "./envelope.js";
import type { Fetched } from "./requests.js";

/** One message, or a run of messages of one line each, as lines of UTF-8. */
export interface Parcel {
  topic: string;
  partition: number;
  /** The offset of its first message, and the one after its last. */
  offset: number;
  next: number;
  /** The timestamps of its messages; in a run, one for each line. */
  times: number[];
  bytes: Buffer;
  lines: number;
  message: "each" | "one";
  /** Present on our own messages. */
  envelope?: Envelope;
  /** Why it is rejected whatever its layout. */
  fault?: string;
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
): { parcels: Parcel[]; next: number } {
  const place = { topic: fetched.topic, partition: fetched.partition };
  const parcels: Parcel[] = [];
  let [run, used, first, times] = [Buffer.alloc(0), 0, 0, [] as number[]];
  const endRun = (): void => {
    if (times.length === 0) return;
    const bytes = normalise(Buffer.from(run.subarray(0, used)));
    parcels.push({
      ...place,
      offset: first,
      next: first + times.length,
      times,
      bytes,
      lines: times.length,
      message: "each",
    });
    [used, times] = [0, []];
  };
  const addToRun = ({ offset, time, bytes, start, end }: Message): boolean => {
    while (end > start && (bytes[end - 1] === LF || bytes[end - 1] === CR)) end--;
    if (end - start > MAX_RECORD_BYTES) return false;
    if (offset - first - times.length > MAX_BLANKS || times.length >= maxLines) endRun();
    if (times.length === 0) first = offset;
    if (used + end - start + MAX_BLANKS >= run.length) run = Buffer.concat([run], 2 * (used + end - start) + 2 ** 16);
    const blanks = offset - first - times.length;
    if (!copyLine(bytes, start, end, run, used + blanks)) return false;
    for (let blank = 0; blank < blanks; blank++, times.push(time)) run[used++] = LF;
    used += end - start;
    run[used++] = LF;
    times.push(time);
    return true;
  };
  const next = readBatches(fetched, from, limit, (message) => {
    const envelope = message.headers && fromHeaders(message.headers);
    if (!envelope && addToRun(message)) return;
    endRun();
    const { offset, time, bytes, start, end } = message;
    const content = wholeMessage(bytes.subarray(start, end), envelope);
    parcels.push({
      ...place,
      offset,
      next: offset + 1,
      times: [time],
      message: "one",
      lines: countLines(content.bytes),
      ...content,
    });
  });
  endRun();
  return { parcels, next };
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
