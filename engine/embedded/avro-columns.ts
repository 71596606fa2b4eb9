import avro from "avsc";
import { openContainer } from "../../lake/avro/container.js";
import { type Column, isWhole } from "../../schemas/column.js";
import { isNullWord, NULL_WORDS } from "../../schemas/values.js";
import { PLAIN_SUFFIX } from "../engine.js";
import { ScratchColumn } from "./scratch-column.js";

/** Which fields to read, and for those with a column, what a plain value of it is. */
export interface Wanted {
  fields: Record<string, Column | undefined>;
  decimalComma: boolean;
}

enum Kind {
  Skip,
  Text,
  Whole,
  Flag,
  Code,
}

const NOT_PLAIN = -(2 ** 30);
const NA = 0x414e;
const LONG = avro.Type.forSchema("long");

/**
 * Reads a decomposed file into columns, straight from its bytes. Values that need no rule but the obvious one (digits,
 * a code in upper case, `NA`) go to a typed column; the rest stay text, for the rules in SQL to decide.
 */
export function readAvroColumns(file: Buffer, rows: number, { fields, decimalComma }: Wanted): ScratchColumn[] {
  const container = openContainer(file);
  const names = container.schema.fields.slice(0, -2).map((field) => field.name);
  const kinds = Uint8Array.from(names, (name) => (Object.hasOwn(fields, name) ? kindOf(fields[name]) : Kind.Skip));
  const unused = new ScratchColumn("", "text", 0);
  const texts = names.map((name, at) => (kinds[at] === Kind.Skip ? unused : new ScratchColumn(name, "text", rows)));
  const plains = names.map((name, at) =>
    kinds[at] <= Kind.Text
      ? unused
      : new ScratchColumn(name + PLAIN_SUFFIX, kinds[at] === Kind.Code ? "text" : "int", rows),
  );
  const nulls = names.map((name, at) => (kinds[at] <= Kind.Text ? [] : packedNullWords(fields[name] as Column)));
  const uuid = new ScratchColumn("uuid", "text", rows);
  const time = new ScratchColumn("insert_time", "timestamp", rows);
  const target = { kinds, texts, plains, nulls, uuid, time, point: (decimalComma ? "," : ".").charCodeAt(0) };

  let row = 0;
  for (const { records, bytes } of container.blocks()) {
    if (row + records > rows) throw new Error(`it has more than the ledger's ${rows} records`);
    readBlock(bytes, row, row + records, target);
    row += records;
  }
  if (row !== rows) throw new Error(`it has ${row} records, and the ledger says ${rows}`);
  return [...texts, ...plains, uuid, time].filter((column) => column !== unused);
}

interface Target {
  kinds: Uint8Array;
  texts: ScratchColumn[];
  plains: ScratchColumn[];
  nulls: number[][];
  uuid: ScratchColumn;
  time: ScratchColumn;
  point: number;
}

/** A fifth of a promotion's time is spent here, so it makes no object or string, and its helpers avoid branches. */
function readBlock(bytes: Buffer, firstRow: number, endRow: number, target: Target): void {
  const { kinds, texts, plains, nulls, uuid, time, point } = target;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  let micros = -1;
  let timeLength = 0;
  for (let row = firstRow; row < endRow; row++) {
    for (let field = 0; field < kinds.length; field++) {
      if (bytes[at++] === 0) continue;
      let length = bytes[at++];
      if (length > 127) {
        length &= 127;
        for (let shift = 7; bytes[at - 1] > 127; shift += 7) length |= (bytes[at++] & 127) << shift;
      }
      length >>>= 1;
      const start = at;
      const kind = kinds[field];
      at += length;
      if (kind === Kind.Skip) continue;
      // A record ends in its lineage, so there are always four bytes to read.
      const word = view.getInt32(start, true);
      if (kind === Kind.Whole || kind === Kind.Flag) {
        let value = (length - 1) >>> 0 < 4 ? shortWhole(word, length) : NOT_PLAIN;
        if (value === NOT_PLAIN) {
          if (length === 2 && (word & 0xffff) === NA) continue;
          value = plainWhole(bytes, start, at, point);
        }
        if (kind === Kind.Whole ? value !== NOT_PLAIN : value === 0 || value === 1) {
          plains[field].int(row, value);
          continue;
        }
      }
      const mayBeNull = kind !== Kind.Text && length <= 4 && (kind !== Kind.Code || (word & 255) === 78);
      if (mayBeNull && isListed(nulls[field], pack(bytes, start, at))) continue;
      const plain = kind === Kind.Code && isPlainCode(bytes, start, at);
      (plain ? plains : texts)[field].words(row, view, start, length);
    }
    uuid.words(row, view, at + 1, 36);
    at += 37;
    // All records of a segment entered the lake at once.
    if (micros < 0) ({ value: micros, offset: timeLength } = LONG.decode(bytes.subarray(at), 0));
    at += timeLength;
    time.timestamp(row, micros);
  }
}

function kindOf(column: Column | undefined): Kind {
  if (!column) return Kind.Text;
  if (column.type === "flag") return Kind.Flag;
  if (isWhole(column)) return Kind.Whole;
  return column.type === "code" ? Kind.Code : Kind.Text;
}

/** The value of the first one to four bytes of a word, if they are digits with perhaps a minus before them. */
function shortWhole(word: number, length: number): number {
  // Signs and lengths vary at random, so no branch depends on them. A minus is turned into a leading zero.
  const minus = ((((word & 255) ^ 45) - 1) & (1 - length)) >>> 31;
  const digits = ((word + 3 * minus) ^ 0x30303030) << (32 - 8 * length);
  if (((digits + 0x76767676) | digits) & 0x80808080) return NOT_PLAIN;
  const pairs = (Math.imul(digits & 0x000f000f, 10) + ((digits >>> 8) & 0x000f000f)) | 0;
  return ((Math.imul(pairs & 0xffff, 100) + (pairs >>> 16)) ^ (0 - minus)) + minus;
}

/** The value of up to nine digits, with a minus before them or zero decimals after. */
function plainWhole(bytes: Buffer, start: number, end: number, point: number): number {
  const first = bytes[start] === 45 ? start + 1 : start;
  let at = first;
  let value = 0;
  for (; at < end; at++) {
    const digit = bytes[at] - 48;
    if (digit >>> 0 > 9) break;
    value = (value * 10 + digit) | 0;
  }
  if (at === first || at - first > 9) return NOT_PLAIN;
  if (at < end) {
    if (bytes[at++] !== point) return NOT_PLAIN;
    for (; at < end; at++) if (bytes[at] !== 48) return NOT_PLAIN;
  }
  return first === start ? value : (0 - value) | 0;
}

function isPlainCode(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    if ((bytes[at] - 65) >>> 0 > 25 && (bytes[at] - 48) >>> 0 > 9) return false;
  }
  // A longer code that starts with 1 may be an airport's id, which the rules resolve.
  return end > start && (bytes[start] !== 49 || end - start < 5);
}

function pack(bytes: Buffer, start: number, end: number): number {
  let packed = 0;
  for (let at = end - 1; at >= start; at--) packed = (packed << 8) | (bytes[at] || 255);
  return packed;
}

function isListed(words: number[], packed: number): boolean {
  for (let at = 0; at < words.length; at++) if (words[at] === packed) return true;
  return false;
}

function packedNullWords(column: Column): number[] {
  const words = NULL_WORDS.filter((word) => isNullWord(column, word));
  return words.map((word) => pack(Buffer.from(word), 0, word.length));
}
