import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Family } from "./measures.js";
import { keyOf } from "./windows.js";

// The same windows as `windowsFor` gives, some ten times faster, for a history that fits in memory: events and
// moments are each put in order once, and every feature is then one sweep along them with a running sum for each key.

/** The rows of `timeline` that have a time, in its order, with those times. */
interface Order {
  rows: Int32Array;
  times: Int32Array;
}

export class Sweep {
  private readonly orders = new Map<string, Order>();
  private readonly measures = new Map<string, Float32Array>();

  /** `timeline` has `total` rows, numbered by `id`, of which the first `subjects` are the subjects. */
  constructor(
    private readonly engine: Engine,
    private readonly timeline: Relation,
    private readonly rows: { total: number; subjects: number },
  ) {}

  async *columns(family: Family): AsyncGenerator<{ name: string; values: Float64Array }> {
    const { key, looksUp = key, step } = family;
    // Hashes of 52 bits are exact as doubles.
    const hash = (columns: string[]): string => `(${keyOf(this.engine.sql, columns)}) >> 12`;
    const numbering = new Numbering();
    const own = numbering.number(await this.read(hash(key)));
    const asked = looksUp === key ? own : numbering.number(await this.read(hash(looksUp)));
    const moments = await this.order("CASE WHEN _subject THEN moment END");
    const { subjects } = this.rows;
    for (const [name, { events, minutes, prior = 0 }] of Object.entries(family.features)) {
      const totals = { sums: new Float64Array(subjects), counts: new Int32Array(subjects) };
      const window = { step, minutes: minutes ?? 2 ** 30, keyCount: numbering.size };
      for (const { at, value } of events) {
        const order = await this.order(`CASE WHEN _history THEN ${at} END`);
        sweep({ ...order, keys: own, values: await this.measure(value) }, { ...moments, keys: asked }, window, totals);
      }
      const values = new Float64Array(subjects).fill(Number.NaN);
      finish(moments.rows, asked, totals, minutes === undefined ? undefined : prior, values);
      yield { name, values };
    }
  }

  private async read(expression: string): Promise<Float64Array> {
    const values = new Float64Array(this.rows.total);
    const query = `SELECT CAST(id AS DOUBLE), CAST(${expression} AS DOUBLE) FROM ${this.timeline}`;
    for await (const [ids, chunk] of this.engine.doubles(query)) scatter(ids, chunk, values);
    return values;
  }

  private async measure(expression: string): Promise<Float32Array> {
    const values = this.measures.get(expression) ?? new Float32Array(await this.read(expression));
    this.measures.set(expression, values);
    return values;
  }

  private async order(expression: string): Promise<Order> {
    const order = this.orders.get(expression) ?? countingSort(await this.read(expression));
    this.orders.set(expression, order);
    return order;
  }
}

export function scatter(ids: Float64Array, chunk: Float64Array, values: Float64Array): void {
  for (let row = 0; row < ids.length; row++) values[ids[row] | 0] = chunk[row];
}

/** By subject. */
interface Totals {
  sums: Float64Array;
  counts: Int32Array;
}

/** Adds to each subject's totals the events of its key in the `minutes` before its step began. */
function sweep(
  { rows, times, keys, values }: Order & { keys: Int32Array; values: Float32Array },
  moments: Order & { keys: Int32Array },
  { step, minutes, keyCount }: { step: number; minutes: number; keyCount: number },
  { sums, counts }: Totals,
): void {
  // A key's sum and count lie side by side, in one cache line.
  const running = new Float64Array(2 * keyCount);
  const asked = moments.keys;
  let entered = 0;
  let left = 0;
  for (let at = 0; at < moments.rows.length; at++) {
    const until = moments.times[at] - (moments.times[at] % step);
    for (; entered < rows.length && times[entered] < until; entered++) {
      const value = values[rows[entered]];
      if (Number.isNaN(value)) continue;
      running[2 * keys[rows[entered]]] += value;
      running[2 * keys[rows[entered]] + 1]++;
    }
    for (; left < entered && times[left] < until - minutes; left++) {
      const value = values[rows[left]];
      if (Number.isNaN(value)) continue;
      running[2 * keys[rows[left]]] -= value;
      running[2 * keys[rows[left]] + 1]--;
    }
    const row = moments.rows[at];
    sums[row] += running[2 * asked[row]];
    counts[row] += running[2 * asked[row] + 1];
  }
}

function finish(
  rows: Int32Array,
  keys: Int32Array,
  { sums, counts }: Totals,
  prior: number | undefined,
  values: Float64Array,
): void {
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    if (keys[row] === 0) continue;
    if (prior === undefined) values[row] = sums[row];
    else if (counts[row] > 0) values[row] = sums[row] / (counts[row] + prior);
  }
}

/** Two passes of sixteen bits each. Times are minutes, and fit 32. */
function countingSort(all: Float64Array): Order {
  let rows = new Int32Array(all.length);
  let size = 0;
  for (let row = 0; row < all.length; row++) if (!Number.isNaN(all[row])) rows[size++] = row;
  rows = rows.subarray(0, size);
  for (const shift of [0, 16]) {
    const starts = new Int32Array(2 ** 16 + 1);
    const sorted = new Int32Array(size);
    for (let at = 0; at < size; at++) starts[(((all[rows[at]] ^ (1 << 31)) >>> shift) & 65535) + 1]++;
    for (let digit = 1; digit < starts.length; digit++) starts[digit] += starts[digit - 1];
    for (let at = 0; at < size; at++) sorted[starts[((all[rows[at]] ^ (1 << 31)) >>> shift) & 65535]++] = rows[at];
    rows = sorted;
  }
  const times = new Int32Array(size);
  for (let at = 0; at < size; at++) times[at] = all[rows[at]];
  return { rows, times };
}

/** Numbers distinct hashes from 1. A null is 0. */
class Numbering {
  size = 1;
  /** Pairs of a hash and its number, found by open addressing. */
  private slots = new Float64Array(2 ** 12);

  number(hashes: Float64Array): Int32Array {
    const numbers = new Int32Array(hashes.length);
    for (let row = 0; row < hashes.length; row++) {
      if (Number.isNaN(hashes[row])) continue;
      const at = this.find(hashes[row]);
      numbers[row] = this.slots[at + 1] || this.add(at, hashes[row]);
    }
    return numbers;
  }

  private find(hash: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    let at = (hash / 2 ** 21) & mask;
    while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & mask;
    return at;
  }

  private add(at: number, hash: number): number {
    const old = this.slots;
    old.set([hash, this.size], at);
    if (8 * this.size > old.length) {
      this.slots = new Float64Array(4 * old.length);
      for (let from = 0; from < old.length; from += 2)
        if (old[from + 1] !== 0) this.slots.set(old.subarray(from, from + 2), this.find(old[from]));
    }
    return this.size++;
  }
}
