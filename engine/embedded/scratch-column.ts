export type ScratchType = "int" | "double" | "timestamp" | "text";

/** Gathers one column's values as Parquet stores them. They come in the order of their rows, and a row with none is null. */
export class ScratchColumn {
  /** One bit a row. */
  readonly present: Uint8Array;
  private bytes: Buffer;
  private view: DataView;
  private used = 0;

  constructor(
    readonly name: string,
    readonly type: ScratchType,
    readonly rows: number,
    private readonly allocate: (size: number) => Buffer = Buffer.allocUnsafeSlow,
  ) {
    this.present = new Uint8Array((rows + 7) >>> 3);
    this.bytes = allocate(type === "text" ? 1024 : rows * (type === "int" ? 4 : 8));
    this.view = viewOf(this.bytes);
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

  /** Every row has a number. Of text that is not known without counting, and is never said. */
  get isComplete(): boolean {
    return this.type !== "text" && this.used === this.bytes.length;
  }

  get values(): Uint8Array {
    return this.bytes.subarray(0, this.used);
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

  /** Adds the values of a run of rows. `present` has their bits from the start of the byte in which `firstRow` lies. */
  append(firstRow: number, present: Uint8Array, values: Uint8Array): void {
    if (this.used + values.length > this.bytes.length) this.grow(firstRow, values.length);
    const before = this.present[firstRow >>> 3];
    this.present.set(present, firstRow >>> 3);
    this.present[firstRow >>> 3] |= before;
    this.bytes.set(values, this.used);
    this.used += values.length;
  }

  string(row: number, value: string): void {
    const bytes = Buffer.from(value);
    this.text(row, bytes, 0, bytes.length);
  }

  /** A value of any type, where speed matters less. A timestamp is ISO text, or milliseconds since 1970. */
  set(row: number, value: unknown): void {
    if (value === null) return;
    if (this.type === "int") this.int(row, Number(value));
    else if (this.type === "double") this.double(row, Number(value));
    else if (this.type === "timestamp") this.timestamp(row, new Date(value as string | number).getTime() * 1000);
    else this.string(row, String(value));
  }

  /** The rows so far say how much the rest will need, which saves most copying. */
  private grow(row: number, needed: number): void {
    const projected = row < 32 ? 0 : Math.min(Math.ceil((this.used / row) * this.rows * 1.05), 1 << 24);
    const bytes = this.allocate(Math.max(2 * (this.used + needed), projected));
    this.bytes.copy(bytes, 0, 0, this.used);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}
