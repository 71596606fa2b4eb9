import { peek } from "../../../runtime/async/peek.js";
import { FlightlakeError } from "../../../runtime/error.js";
import { MAX_RECORD_BYTES } from "../../../schemas/layout.js";
import { QUOTE } from "../csv/cursor.js";
import { CR, LF } from "../lines.js";
import { fromConnect } from "../named/wrappers.js";
import { BrokenRecord, type Fields, isFields, type RecordFormat } from "../record-format.js";
import { normalise, textLines } from "../text.js";
import { findFlatFields } from "./flat-json.js";
import { JsonScanner } from "./json-scanner.js";
import { linesOfTable, MOST_HELD_BYTES, orientationOf, tableTooLarge } from "./pandas.js";
import { parseJson } from "./parse.js";

const TAB = 9;
const OPEN_BRACE = 123;
/** The length of what Confluent's serializer for JSON Schema puts before the text: a zero byte and the schema's id. */
const REGISTRY_PREFIX = 5;
const START = /^(ï»¿)?\s*(\[\s*)?\{\s*["}]/;
const LINES_TO_JUDGE = 50;

/** JSON: an object a line, an array of objects, or objects one after another. */
export const json: RecordFormat = {
  name: "json",
  label: "JSON",

  recognises(bytes) {
    if (bytes[0] === OPEN_BRACE && bytes[1] === QUOTE) return true;
    const text = withoutPrefix(bytes);
    return mayStartJson(text[0]) && START.test(text.toString("latin1", 0, 512));
  },

  splitMessage(value) {
    const text = withoutPrefix(value);
    if (text[0] === OPEN_BRACE && !text.includes(LF) && !text.includes(CR)) return [withoutTabs(text)];
    const lines = isOneALine(text) ? text.toString("latin1").split(/\r?\n/) : scanWhole(text);
    return lines.filter((line) => line.trim()).map((line) => Buffer.from(line.replace(/[\t\r]/g, " "), "latin1"));
  },

  async *splitFile(name, stream) {
    const [head, bytes] = await peek(stream, { atLeast: 2 * MAX_RECORD_BYTES });
    const orientation = orientationOf(head);
    if (!orientation) return yield* splitRecords(name, head, bytes);

    const [whole, again] = await peek(bytes, { atLeast: MOST_HELD_BYTES });
    const isWhole = whole.length < MOST_HELD_BYTES;
    if (!isWhole && !orientation.isInDoubt && !isOneALine(head)) throw tableTooLarge(name, orientation);
    const lines = isWhole ? linesOfTable(whole, orientation) : undefined;
    yield* lines ? [lines] : splitRecords(name, head, again);
  },

  reader: () => readRecord,
  findFields: findFlatFields,
};

async function* splitRecords(name: string, head: Buffer, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  if (!isOneALine(head)) return yield* scanFile(name, bytes);
  for await (const lines of textLines(name, bytes)) yield withoutTabs(lines);
}

function readRecord(text: string): Fields {
  const value = parseJson(text);
  if (value === undefined) throw new BrokenRecord("the record is not valid JSON");
  if (!isFields(value)) throw new BrokenRecord("the record is not a JSON object");
  return fromConnect(value);
}

/** Whether JSON can start with a byte. Every message of a CSV topic is tested, so most must fail on this alone. */
function mayStartJson(byte: number): boolean {
  return byte === OPEN_BRACE || byte === 91 || byte === 0xef || byte <= 32;
}

function withoutPrefix(bytes: Buffer): Buffer {
  if (bytes[0] !== 0 || bytes[REGISTRY_PREFIX] !== OPEN_BRACE) return bytes;
  const text = bytes.subarray(REGISTRY_PREFIX);
  return parseJson(text.toString()) === undefined ? bytes : text;
}

/** Whether a text has an object a line. Splitting it beats scanning, and a broken record never takes the next one. */
export function isOneALine(head: Buffer): boolean {
  const lines = head
    .toString()
    .split("\n", LINES_TO_JUDGE)
    .map((line) => line.trim())
    .filter(Boolean);
  const whole = lines.filter((line) => line.length <= MAX_RECORD_BYTES && isFields(parseJson(line)));
  return !lines[0]?.startsWith("[") && whole.length >= lines.length / 2;
}

function withoutTabs(text: Buffer): Buffer {
  return text.includes(TAB) ? Buffer.from(text.toString("latin1").replaceAll("\t", " "), "latin1") : text;
}

function scanWhole(text: Buffer): string[] {
  const scanner = new JsonScanner();
  return (scanner.add(text) + scanner.finish()).split("\n");
}

async function* scanFile(name: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const scanner = new JsonScanner();
  for await (const chunk of bytes) {
    const lines = scanner.add(chunk);
    if (scanner.tooLongAt) {
      throw new FlightlakeError(
        "input",
        `${name} line ${scanner.tooLongAt}: the JSON object is longer than the limit of ${MAX_RECORD_BYTES / 1024} KiB.`,
        "If the records lie inside it, give a --mapping that says where.",
      );
    }
    if (lines) yield normalise(Buffer.from(lines, "latin1"));
  }
  yield normalise(Buffer.from(scanner.finish(), "latin1"));
}
