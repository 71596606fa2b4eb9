import { BINS } from "./binning.js";

// A row's gradient and hessian are rounded to whole numbers and packed in one double, as gradient × PACK + hessian.
// One addition then serves both, and every sum is exact: the model depends neither on threads nor on the order of rows.

export const PACK = 2 ** 26;
/** The sizes of all gradients, and all hessians, are scaled to add up to this. */
export const BUDGET = 2 ** 25;

const BLOCK = 32;
const gathered = new Float64Array(BLOCK);
const touched = new Int32Array(BLOCK);

/** Adds the given rows to a histogram of every feature. `words` has each row's bins, four to a word. */
export function accumulate(
  words: Int32Array,
  width: number,
  packed: Float64Array,
  rows: Int32Array,
  from: number,
  to: number,
  histogram: Float64Array,
): void {
  for (let start = from; start < to; start += BLOCK) {
    const count = Math.min(BLOCK, to - start);
    // Rows lie far apart. Touching a block of them first lets the waits for memory overlap.
    for (let index = 0; index < count; index++) {
      const row = rows[start + index];
      gathered[index] = packed[row];
      touched[index] = words[row * width] ^ words[row * width + width - 1];
    }
    for (let index = 0; index < count; index++) {
      const value = gathered[index];
      const first = rows[start + index] * width;
      for (let word = 0, at = 0; word < width; word++, at += 4 * BINS) {
        const bins = words[first + word];
        histogram[at + (bins & 255)] += value;
        histogram[at + BINS + ((bins >>> 8) & 255)] += value;
        histogram[at + 2 * BINS + ((bins >>> 16) & 255)] += value;
        histogram[at + 3 * BINS + (bins >>> 24)] += value;
      }
    }
  }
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
  for (let at = from; at < to; at++) {
    const row = rows[at];
    const side = goesLeft[column[row]];
    rows[left] = row;
    spare[right] = row;
    left += side;
    right += 1 - side;
  }
  rows.set(spare.subarray(0, right), left);
  return left;
}
