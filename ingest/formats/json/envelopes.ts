import { peek } from "../../../runtime/async/peek.js";
import { FlightlakeError } from "../../../runtime/error.js";
import { MAX_RECORD_BYTES } from "../../../schemas/layout.js";
import { LF } from "../lines.js";
import { normalise } from "../text.js";
import { BrokenJson, EnvelopeScanner, type FoundRecord, onOneLine } from "./envelope-scanner.js";
import { isOneALine } from "./json.js";

// JSON whose records may lie in envelopes, under the paths that a mapping gives.

/** The records of a whole text, and whether they were in an envelope. Throws `BrokenJson`. */
function recordsUnder(paths: string[], text: Buffer): { records: Buffer[]; isEnveloped: boolean } {
  const scanner = new EnvelopeScanner(paths);
  const records = [...scanner.add(text)].map(({ bytes }) => bytes);
  scanner.finish();
  return { records, isEnveloped: scanner.envelopes > 0 };
}

/** The first records of a text that may be broken or cut off, as far as they can be told. */
export function firstRecordsUnder(paths: string[], text: Buffer, most: number): ReturnType<typeof recordsUnder> {
  if (isOneALine(text)) {
    const lines = text.toString("latin1").split("\n", most);
    const records = lines.flatMap((line) => recordsOrItself(paths, Buffer.from(line, "latin1")));
    return { records: records.slice(0, most), isEnveloped: records.length === 0 };
  }

  const scanner = new EnvelopeScanner(paths);
  const records: Buffer[] = [];
  try {
    for (const { bytes } of scanner.add(text)) if (records.push(bytes) >= most) break;
  } catch (error) {
    if (!(error instanceof BrokenJson)) throw error;
  }
  return { records, isEnveloped: scanner.envelopes > 0 };
}

/** The records of one line or message. If it is broken, it is one broken record, and costs no other. */
export function recordsOrItself(paths: string[], text: Buffer): Buffer[] {
  try {
    return recordsUnder(paths, text).records;
  } catch (error) {
    if (error instanceof BrokenJson) return [onOneLine(text)];
    throw error;
  }
}

/** A file's records as runs of lines, like `RecordFormat.splitFile`. */
export async function* splitEnvelopes(
  name: string,
  stream: AsyncIterable<Buffer>,
  paths: string[],
): AsyncGenerator<Buffer> {
  const [head, bytes] = await peek(stream, { atLeast: 2 * MAX_RECORD_BYTES });
  const lines = new NumberedLines();
  try {
    for await (const records of isOneALine(head) ? lineByLine(bytes, paths) : asOneStream(bytes, paths)) {
      if (records.length > 0) yield lines.join(records);
    }
  } catch (error) {
    throw error instanceof BrokenJson ? refusal(name, error, paths) : error;
  }
}

async function* asOneStream(bytes: AsyncIterable<Buffer>, paths: string[]): AsyncGenerator<FoundRecord[]> {
  const scanner = new EnvelopeScanner(paths);
  for await (const chunk of bytes) yield [...scanner.add(chunk)];
  scanner.finish();
}

/** The longest line, which is held whole. It may be a response with many records. */
const MAX_LINE_BYTES = 64 * 2 ** 20;

async function* lineByLine(bytes: AsyncIterable<Buffer>, paths: string[]): AsyncGenerator<FoundRecord[]> {
  let rest: Buffer = Buffer.alloc(0);
  let line = 1;
  const recordsOf = (text: Buffer): FoundRecord[] => recordsOrItself(paths, text).map((it) => ({ bytes: it, line }));

  for await (const chunk of bytes) {
    if (rest.length > MAX_LINE_BYTES) throw new BrokenJson("too long", line);
    const text = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const found: FoundRecord[][] = [];
    let start = 0;
    for (let end = text.indexOf(LF); end >= 0; end = text.indexOf(LF, start)) {
      found.push(recordsOf(text.subarray(start, end)));
      start = end + 1;
      line++;
    }
    rest = text.subarray(start);
    yield found.flat();
  }
  yield recordsOf(rest);
}

/** Joins records into lines. Each keeps the number of the line on which it starts, as long as no two start on one. */
class NumberedLines {
  private given = 0;

  join(records: FoundRecord[]): Buffer {
    const blanks = records[records.length - 1].line - this.given;
    const size = records.reduce((sum, { bytes }) => sum + bytes.length + 1, Math.max(0, blanks));
    const text = Buffer.alloc(size, LF);
    let at = 0;
    for (const { bytes, line } of records) {
      const skipped = Math.max(0, line - 1 - this.given);
      at += skipped + bytes.copy(text, at + skipped) + 1;
      this.given += skipped + 1;
    }
    return normalise(text.subarray(0, at));
  }
}

function refusal(name: string, { problem, line }: BrokenJson, paths: string[]): FlightlakeError {
  const fail = (cause: string, remedy: string): FlightlakeError =>
    new FlightlakeError("input", `${name} line ${line}: ${cause}.`, `${remedy} Nothing of it has landed.`);
  if (problem === "invalid") return fail("this is not valid JSON", "Check how it was written.");
  if (problem === "cut short") return fail("the JSON is cut short", "Save or download it again.");
  return fail(
    `the JSON object is longer than the limit of ${MAX_RECORD_BYTES / 1024} KiB for a record`,
    `If records lie inside it, they are not under ${paths.join(" or ")}: correct \`records\` in the mapping.`,
  );
}
