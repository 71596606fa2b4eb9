// Most files have no quotes and no bad lines, and their fields are a few bytes long. Stepping through those byte by
// byte costs a mispredicted branch at every field, so here the separators are found, and fields copied, without any.

/** One bit for each byte of the word that is zero. */
function zeroBytes(word: number): number {
  return Math.imul(~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word | 0x7f7f7f7f) >>> 7, 0x10204080) >>> 28;
}

const BIT_COUNTS = Uint8Array.from({ length: 256 }, (_, byte) => byte.toString(2).replaceAll("0", "").length);

/** Copies a field that every record has, and gives where it ends. It is mostly one byte, too few to repay `set`. */
export function putConstant(constant: Buffer, block: Buffer, at: number): number {
  for (let index = 0; index < constant.length; index++) block[at + index] = constant[index];
  return at + constant.length;
}

/** Reads the lines of a clean segment that has no quotes. */
export class PlainLines {
  /** Where each field of the current line ends. The first is the end of the line before. */
  private readonly ends: Int32Array;
  private readonly view: DataView;
  start = 0;
  end: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly separator: number,
    width: number,
  ) {
    this.ends = new Int32Array(width + 8);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.indexOf(10);
  }

  advance(): boolean {
    const { bytes, ends, separator, view } = this;
    const start = this.end + 1;
    if (start >= bytes.length) return false;
    const end = bytes.indexOf(10, start);
    let count = 1;
    ends[0] = start - 1;
    const pattern = Math.imul(separator, 0x01010101);
    let at = start;
    for (; at + 8 <= end; at += 8) {
      const bits =
        zeroBytes(view.getInt32(at, true) ^ pattern) | (zeroBytes(view.getInt32(at + 4, true) ^ pattern) << 4);
      // Four places are written whatever the bytes hold, and as many are kept as are separators.
      const found = BIT_COUNTS[bits];
      let rest = bits;
      ends[count] = at + 31 - Math.clz32(rest & (0 - rest));
      rest &= rest - 1;
      ends[count + 1] = at + 31 - Math.clz32(rest & (0 - rest));
      rest &= rest - 1;
      ends[count + 2] = at + 31 - Math.clz32(rest & (0 - rest));
      rest &= rest - 1;
      ends[count + 3] = at + 31 - Math.clz32(rest & (0 - rest));
      rest &= rest - 1;
      for (let more = 4; rest !== 0; rest &= rest - 1) ends[count + more++] = at + 31 - Math.clz32(rest & (0 - rest));
      count += found;
    }
    for (; at < end; at++) if (bytes[at] === separator) ends[count++] = at;
    ends[count] = end;
    this.start = start;
    this.end = end;
    return true;
  }

  /**
   * Writes the line's fields as Avro's nullable strings, with `fixed` bytes in the slots that have no field, and gives
   * where they end. It may write up to eight bytes past that.
   */
  writeFields(
    sources: Int32Array,
    fixed: Buffer[],
    block: Buffer,
    target: DataView,
    from: number,
    long: (text: string, at: number) => number,
  ): number {
    const { bytes, ends, view } = this;
    const safe = bytes.length - 8;
    let at = from;
    for (let slot = 0; slot < sources.length; slot++) {
      const field = sources[slot];
      if (field < 0) {
        at = putConstant(fixed[slot], block, at);
        continue;
      }
      const start = (ends[field] + 1) | 0;
      const length = (ends[field + 1] - start) | 0;
      if (length > 60 || start + length > safe) {
        at = long(bytes.toString("utf8", start, start + length), at);
        continue;
      }
      // An empty field is null: the one byte 0, in place of the branch 2 and a length.
      const filled = (0 - length) >>> 31;
      target.setInt16(at, (filled << 1) | (length << 9), true);
      target.setInt32(at + 2, view.getInt32(start, true), true);
      for (let index = 4; index < length; index += 4)
        target.setInt32(at + 2 + index, view.getInt32(start + index, true), true);
      at = (at + 1 + filled + length) | 0;
    }
    return at;
  }
}
