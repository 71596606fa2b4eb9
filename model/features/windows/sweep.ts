import type { Engine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import type { Event, WindowGroup } from "./measures.js";
import { keyOf } from "./window-sql.js";

// Windows over a history that fits in memory, some ten times faster than `windowsFor` and with equal values: events and
// moments are each put in order once, and every feature is then one sweep along them with a running sum for each key.

/** The rows of `timeline` that have a time, in its order, with those times. */
interface Order {
  rows: Int32Array;
  times: Int32Array;
}

/** Events in order of time. Copying them into that order once makes every sweep read its memory straight through. */
interface Series extends Order {
  values: Float32Array;
}

export class Sweep {
  private readonly orders = new Map<string, Order>();
  private readonly measures = new Map<string, Float32Array>();

  /** The rows of `timeline` are numbered by `id` below `total`. The first `subjects` of them are the feature frame. */
  constructor(
    private readonly engine: Engine,
    private readonly timeline: Relation,
    private readonly rows: { total: number; subjects: number },
  ) {}

  async *columns(group: WindowGroup): AsyncGenerator<{ name: string; values: Float64Array }> {
    const { key, looksUp = key, step } = group;
    // Hashes of 52 bits are exact as doubles.
    const hash = (columns: string[]): string => `(${keyOf(this.engine.sql, columns)}) >> 12`;
    const numbering = new Numbering();
    const own = numbering.number(await this.read(hash(key)));
    const lookedUp = looksUp === key ? own : numbering.number(await this.read(hash(looksUp)));
    const moments = await this.order("CASE WHEN _subject THEN moment END");
    const asked = { times: moments.times, keys: inOrder(lookedUp, moments, new Int32Array(moments.rows.length)) };

    const keysAt = new Map<string, Int32Array>();
    const totals = { sums: new Float64Array(asked.keys.length), counts: new Int32Array(asked.keys.length) };
    for (const [name, { events, minutes, prior = 0 }] of Object.entries(group.features)) {
      totals.sums.fill(0);
      totals.counts.fill(0);
      // Without `minutes`, events of +1 and −1 add up to the flights that are now between the two.
      const window = { step, minutes: minutes ?? 2 ** 30, keyCount: numbering.size };
      for (const event of events) {
        const series = await this.series(event);
        const keys = keysAt.get(event.at) ?? inOrder(own, series, new Int32Array(series.rows.length));
        keysAt.set(event.at, keys);
        sweep({ ...series, keys }, asked, window, totals);
      }
      const values = new Float64Array(this.rows.subjects).fill(Number.NaN);
      finish(moments.rows, asked.keys, totals, minutes === undefined ? undefined : prior, values);
      yield { name, values };
    }
  }

  private async read(expression: string): Promise<Float64Array> {
    const values = new Float64Array(this.rows.total).fill(Number.NaN);
    const query = `SELECT CAST(id AS DOUBLE), CAST(${expression} AS DOUBLE) FROM ${this.timeline}`;
    for await (const [ids, chunk] of this.engine.doubles(query)) scatter(ids, chunk, values);
    return values;
  }

  /** An event's values in time order. Times that are no column of the timeline serve one feature, and are not cached. */
  private async series({ at, value }: Event): Promise<Series> {
    const time = `CASE WHEN _history THEN ${at} END`;
    const order = this.timeline.has(at) ? await this.order(time) : countingSort(await this.read(time));
    const values = new Float32Array(order.rows.length);
    if (!Number.isNaN(Number(value))) return { ...order, values: values.fill(Number(value)) };

    const name = `${value} at ${at}`;
    const known = this.measures.get(name) ?? inOrder(await this.read(value), order, values);
    this.measures.set(name, known);
    return { ...order, values: known };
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

function inOrder<T extends Int32Array | Float32Array>(byRow: ArrayLike<number>, { rows }: Order, into: T): T {
  for (let at = 0; at < rows.length; at++) into[at] = byRow[rows[at]];
  return into;
}

/** The sum and the count for each frame row, in the order of the rows' moments. */
interface Totals {
  sums: Float64Array;
  counts: Int32Array;
}

/** Adds to each row's totals the events of its key in the `minutes` before its step began. */
function sweep(
  { times, keys, values }: Series & { keys: Int32Array },
  moments: { times: Int32Array; keys: Int32Array },
  { step, minutes, keyCount }: { step: number; minutes: number; keyCount: number },
  { sums, counts }: Totals,
): void {
  // A key's sum and count lie side by side, in one cache line.
  const running = new Float64Array(2 * keyCount);
  const asked = moments.keys;
  let entered = 0;
  let left = 0;
  for (let at = 0; at < asked.length; at++) {
    const until = moments.times[at] - (moments.times[at] % step);
    for (; entered < times.length && times[entered] < until; entered++) {
      if (Number.isNaN(values[entered])) continue;
      running[2 * keys[entered]] += values[entered];
      running[2 * keys[entered] + 1]++;
    }
    for (; left < entered && times[left] < until - minutes; left++) {
      if (Number.isNaN(values[left])) continue;
      running[2 * keys[left]] -= values[left];
      running[2 * keys[left] + 1]--;
    }
    sums[at] += running[2 * asked[at]];
    counts[at] += running[2 * asked[at] + 1];
  }
}

function finish(
  rows: Int32Array,
  keys: Int32Array,
  { sums, counts }: Totals,
  priorIfMean: number | undefined,
  values: Float64Array,
): void {
  for (let at = 0; at < rows.length; at++) {
    if (keys[at] === 0) continue;
    if (priorIfMean === undefined) values[rows[at]] = sums[at];
    else if (counts[at] > 0) values[rows[at]] = sums[at] / (counts[at] + priorIfMean);
  }
}

/** Sorts rows by time. A lake's times are whole minutes that lie close together, so a count for each minute does it. */
function countingSort(all: Float64Array): Order {
  let first = Infinity;
  let last = -Infinity;
  for (let row = 0; row < all.length; row++) {
    if (all[row] < first) first = all[row];
    if (all[row] > last) last = all[row];
  }
  if (!(last - first < MOST_MINUTES)) return comparingSort(all);

  const starts = new Int32Array(Math.max(0, last - first) + 2);
  for (let row = 0; row < all.length; row++) if (!Number.isNaN(all[row])) starts[all[row] - first + 1]++;
  for (let minute = 1; minute < starts.length; minute++) starts[minute] += starts[minute - 1];
  const rows = new Int32Array(starts[starts.length - 1]);
  const times = new Int32Array(rows.length);
  for (let row = 0; row < all.length; row++) {
    if (Number.isNaN(all[row])) continue;
    const at = starts[all[row] - first]++;
    rows[at] = row;
    times[at] = all[row];
  }
  return { rows, times };
}

/** The widest range of times for a counting sort: about thirty years. */
const MOST_MINUTES = 2 ** 24;

function comparingSort(all: Float64Array): Order {
  const timed = Int32Array.from(all.keys()).filter((row) => !Number.isNaN(all[row]));
  const rows = timed.sort((a, b) => all[a] - all[b]);
  return { rows, times: rows.map((row) => all[row]) };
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
    // The top 31 of the 52 bits, since `&` takes only 32.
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
