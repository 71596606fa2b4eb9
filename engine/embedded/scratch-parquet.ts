import { closeSync, openSync, writevSync } from "node:fs";

// The quickest way to hand columns to DuckDB from a worker thread is a scratch file in Parquet's plainest form:
// one row group, one uncompressed page a column. Its appender works only on the thread that owns the database.

export type ScratchType = "int" | "double" | "timestamp" | "text";

/** Gathers one column's values. Rows that are given no value are null. */
export class ScratchColumn {
  private readonly present: Uint8Array;
  private bytes: Buffer;
  private view: DataView;
  private used = 0;

  constructor(
    readonly name: string,
    readonly type: ScratchType,
    readonly rows: number,
  ) {
    this.present = new Uint8Array((rows + 7) >>> 3);
    this.bytes = Buffer.allocUnsafeSlow(type === "text" ? 1024 : rows * (type === "int" ? 4 : 8));
    this.view = new DataView(this.bytes.buffer);
  }

  /** How many rows have a value. */
  get filled(): number {
    let count = 0;
    for (let byte of this.used > 0 ? this.present : []) for (; byte > 0; byte &= byte - 1) count++;
    return count;
  }

  get isEmpty(): boolean {
    return this.used === 0;
  }

  int(row: number, value: number): void {
    this.present[row >>> 3] |= 1 << (row & 7);
    this.view.setInt32(this.used, value, true);
    this.used += 4;
  }

  double(row: number, value: number): void {
    this.present[row >>> 3] |= 1 << (row & 7);
    this.view.setFloat64(this.used, value, true);
    this.used += 8;
  }

  timestamp(row: number, micros: number): void {
    this.present[row >>> 3] |= 1 << (row & 7);
    this.view.setUint32(this.used, micros >>> 0, true);
    this.view.setUint32(this.used + 4, Math.floor(micros / 2 ** 32), true);
    this.used += 8;
  }

  text(row: number, source: Uint8Array, start: number, length: number): void {
    if (this.used + length + 4 > this.bytes.length) this.grow(row, length + 4);
    this.present[row >>> 3] |= 1 << (row & 7);
    this.view.setInt32(this.used, length, true);
    const { bytes } = this;
    const at = this.used + 4;
    for (let index = 0; index < length; index++) bytes[at + index] = source[start + index];
    this.used = at + length;
  }

  /** The same as `text`, four bytes at a time. The source must go on for three bytes after the value. */
  words(row: number, source: DataView, start: number, length: number): void {
    if (this.used + length + 8 > this.bytes.length) this.grow(row, length + 8);
    this.present[row >>> 3] |= 1 << (row & 7);
    const { view } = this;
    const at = this.used + 4;
    view.setInt32(this.used, length, true);
    for (let index = 0; index < length; index += 4)
      view.setInt32(at + index, source.getInt32(start + index, true), true);
    this.used = at + length;
  }

  string(row: number, value: string): void {
    const bytes = Buffer.from(value);
    this.text(row, bytes, 0, bytes.length);
  }

  /** The page's body: a length, the null mask as one run, and the values. */
  page(): Uint8Array[] {
    const complete = this.type !== "text" && this.used === this.bytes.length;
    const mask =
      this.isEmpty || complete
        ? [Buffer.from([...varint(this.rows * 2), complete ? 1 : 0])]
        : [Buffer.from(varint(this.present.length * 2 + 1)), this.present];
    return [uint32(sizeOf(mask)), ...mask, this.bytes.subarray(0, this.used)];
  }

  private grow(row: number, needed: number): void {
    const projected = row < 32 ? 0 : Math.min(Math.ceil((this.used / row) * this.rows * 1.05), 1 << 24);
    const bytes = Buffer.allocUnsafeSlow(Math.max(2 * (this.used + needed), projected));
    this.bytes.copy(bytes, 0, 0, this.used);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }
}

function varint(value: number): number[] {
  return value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))];
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function sizeOf(parts: Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

/** A value in Thrift's compact protocol: its type and its bytes. */
type Thrift = [type: number, bytes: number[]];
const TRUE: Thrift = [1, []];
const i32 = (value: number): Thrift => [5, varint(value * 2)];
const i64 = (value: number): Thrift => [6, varint(value * 2)];
const text = (value: string): Thrift => [8, [...varint(Buffer.byteLength(value)), ...Buffer.from(value)]];
const list = (items: Thrift[]): Thrift => [
  9,
  [0xf0 | items[0][0], ...varint(items.length), ...items.flatMap(([, bytes]) => bytes)],
];

/** The keys are the field ids of parquet.thrift. */
function struct(fields: Record<number, Thrift>): Thrift {
  const ids = Object.keys(fields).map(Number);
  return [12, [...ids.flatMap((id, at) => [((id - (ids[at - 1] ?? 0)) << 4) | fields[id][0], ...fields[id][1]]), 0]];
}

const PLAIN = i32(0);
const RLE = i32(3);
const OPTIONAL = i32(1);
const UTF8 = i32(0);
const UTC_MICROS = struct({ 8: struct({ 1: TRUE, 2: struct({ 2: struct({}) }) }) });
const ELEMENTS: Record<ScratchType, Record<number, Thrift>> = {
  int: { 1: i32(1) },
  timestamp: { 1: i32(2), 10: UTC_MICROS },
  double: { 1: i32(5) },
  text: { 1: i32(6), 6: UTF8 },
};
const MAGIC = Buffer.from("PAR1");

export function writeScratchParquet(path: string, columns: ScratchColumn[]): void {
  const { rows } = columns[0];
  const parts: Uint8Array[] = [MAGIC];
  let offset = MAGIC.length;
  const chunks = columns.map((column) => {
    const body = column.page();
    const size = i32(sizeOf(body));
    const [, header] = struct({ 1: i32(0), 2: size, 3: size, 5: struct({ 1: i32(rows), 2: PLAIN, 3: RLE, 4: RLE }) });
    const total = header.length + sizeOf(body);
    const start = i64(offset);
    parts.push(Buffer.from(header), ...body);
    offset += total;
    const kind = { 1: ELEMENTS[column.type][1], 2: list([PLAIN, RLE]), 3: list([text(column.name)]), 4: i32(0) };
    return struct({ 2: start, 3: struct({ ...kind, 5: i64(rows), 6: i64(total), 7: i64(total), 9: start }) });
  });
  const schema = list([
    struct({ 4: text("schema"), 5: i32(columns.length) }),
    ...columns.map(({ name, type }) => struct({ ...ELEMENTS[type], 3: OPTIONAL, 4: text(name) })),
  ]);
  const group = struct({ 1: list(chunks), 2: i64(offset), 3: i64(rows) });
  const [, footer] = struct({ 1: i32(1), 2: schema, 3: i64(rows), 4: list([group]) });
  parts.push(Buffer.from(footer), uint32(footer.length), MAGIC);
  const file = openSync(path, "w");
  try {
    if (writevSync(file, parts) < sizeOf(parts)) throw Object.assign(new Error("no space left"), { code: "ENOSPC" });
  } finally {
    closeSync(file);
  }
}
