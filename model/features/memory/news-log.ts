import { agesAt, type NewsAges, type NewsKind, type Tally } from "../news.js";
import { Cells } from "./cells.js";
import type { Timed } from "./timed-flights.js";

/** How many flights were due, left and arrived in each minute. */
export class NewsLog {
  private readonly tallies = { departures: new MinuteTally(), arrivals: new MinuteTally(), due: new MinuteTally() };

  /** With a `count` of −1 it takes the flight out again. */
  add({ departed, arrived, scheduled }: Timed, count: 1 | -1): void {
    this.tallies.departures.add(departed, count);
    this.tallies.arrivals.add(arrived, count);
    this.tallies.due.add(scheduled, count);
  }

  /** The last such news of the flights that are too old to be added. */
  addOlder(kind: NewsKind, minute: number): void {
    this.tallies[kind].older = minute;
  }

  agesAt(moment: number | null): NewsAges {
    return agesAt(this.tallies, Float64Array.of(moment ?? Number.NaN));
  }

  forget(time: number): void {
    for (const tally of Object.values(this.tallies)) tally.forget(time);
  }
}

class MinuteTally implements Tally {
  private readonly cells = new Cells(1);
  older = -Infinity;

  add(minute: number | null, count: 1 | -1): void {
    if (minute !== null) this.cells.add(minute, 0, 1, count);
  }

  lastBefore(time: number): number {
    return Math.max(this.cells.lastBefore(0, time), this.older < time ? this.older : -Infinity);
  }

  between(from: number, until: number): number {
    return this.cells.total(0, from, until).count;
  }

  forget(time: number): void {
    this.older = this.lastBefore(time);
    this.cells.forgetBefore(time);
  }
}
