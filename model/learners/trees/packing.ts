import { BINS } from "./binning.js";

// A row's gradient and hessian are rounded to whole numbers and packed in one double, as gradient × PACK + hessian.
// One addition then serves both, and every sum is exact: the model depends neither on threads nor on the order of rows.

export const PACK = 2 ** 26;
/** The sizes of all gradients, and all hessians, are scaled to add up to this. */
export const BUDGET = 2 ** 25;

// These have fixed sizes and masked indexes, which lets the compiler drop its checks. That allows 256 features.
const sums = new Float64Array(256 * BINS);
const gathered = new Float64Array(64);
const touched = new Int32Array(64);

/** Writes the given rows' histogram of every feature. `words` has each row's bins, four to a word, and one word to spare. */
export function accumulate(
  words: Int32Array,
  width: number,
  packed: Float64Array,
  rows: Int32Array,
  from: number,
  to: number,
  histogram: Float64Array,
): void {
  sums.fill(0, 0, histogram.length);
  for (let start = from; start < to; start += 64) {
    const count = Math.min(64, to - start);
    // Rows lie far apart. Touching a block of them first lets the waits for memory overlap.
    for (let index = 0; index < count; index++) {
      const row = rows[start + index];
      const first = Math.imul(row, width);
      gathered[index & 63] = packed[row];
      touched[index & 63] = words[first] ^ words[(first + width - 1) | 0];
    }
    for (let index = 0; index < count; index++) {
      const value = gathered[index & 63];
      const first = Math.imul(rows[start + index], width);
      // A load may have to wait until the addresses of all earlier stores are known, so the loads come first.
      let bins = words[first];
      for (let word = 0; word < width; word++) {
        const at = (word & 63) << 10;
        const a = at | (bins & 255);
        const b = at | 256 | ((bins >>> 8) & 255);
        const c = at | 512 | ((bins >>> 16) & 255);
        const d = at | 768 | (bins >>> 24);
        const sumA = sums[a] + value;
        const sumB = sums[b] + value;
        const sumC = sums[c] + value;
        const sumD = sums[d] + value;
        bins = words[(first + word + 1) | 0];
        sums[a] = sumA;
        sums[b] = sumB;
        sums[c] = sumC;
        sums[d] = sumD;
      }
    }
  }
  histogram.set(sums.subarray(0, histogram.length));
}

/** Moves the rows that go left to the front of their range, keeping both sides in order. Gives where they end. */
export function partition(
  rows: Int32Array,
  from: number,
  to: number,
  column: Uint8Array,
  goesLeft: Uint8Array,
  spare: Int32Array,
): number {
  let left = from;
  let right = 0;
  for (let start = from; start < to; start += 32) {
    const count = Math.min(32, to - start);
    // The sides of a run of rows are gathered as bits first, so that no store's address waits for memory.
    let sides = 0;
    for (let index = 0; index < count; index++) sides |= goesLeft[column[rows[start + index]]] << index;
    for (let index = 0; index < count; index++) {
      const row = rows[start + index];
      const side = (sides >>> index) & 1;
      rows[left] = row;
      spare[right] = row;
      left = (left + side) | 0;
      right = (right + 1 - side) | 0;
    }
  }
  rows.set(spare.subarray(0, right), left);
  return left;
}
