import type { LocalEngine } from "../../../engine/engine.js";
import { type Argument, compileValues, type RowFunction, type Scalars } from "../../../engine/row-functions/compile.js";
import type { Family } from "../measures.js";
import { distinctSeries, placeAmong } from "../windows.js";
import { Cells } from "./cells.js";

/** A flight's key, and then the time and the value of each event. */
type EventValues = [key: string | null, ...timesAndValues: (number | null)[]];

interface KeptWindow {
  name: string;
  series: number;
  /** Undefined for a count. */
  steps?: number;
  prior: number;
}

/** As `keyOf`, in text. No code has a line break. */
export function keyText(columns: string[]): string {
  return ["realm", ...columns].join(" || '\n' || ");
}

/** The same windows as `windowsFor` gives, kept up to date one flight at a time. */
export class FamilyWindows {
  private readonly byKey = new Map<string, Cells>();
  private readonly windows: KeptWindow[];
  private readonly seriesCount: number;
  /** The series of each event. */
  private readonly seriesOfEvents: number[];
  private readonly longestMinutes: number;
  /** Events before this time no longer matter. */
  firstMinute = -Infinity;

  private constructor(
    private readonly family: Family,
    private readonly eventsOf: RowFunction<EventValues>,
    private readonly askedBy: RowFunction<[key: string | null]>,
  ) {
    const series = distinctSeries(family);
    this.seriesCount = series.length;
    this.seriesOfEvents = series.flatMap((events, at) => events.map(() => at));
    this.windows = Object.entries(family.features).map(([name, { events, minutes, prior = 0 }]) => ({
      name,
      series: placeAmong(series, events),
      steps: minutes && minutes / family.step,
      prior,
    }));
    this.longestMinutes = Math.max(...Object.values(family.features).map(({ minutes = 0 }) => minutes));
  }

  /** `timeline` has the columns of the flights that it will be given. */
  static async make(engine: LocalEngine, family: Family, timeline: Argument): Promise<FamilyWindows> {
    const { key, looksUp = key } = family;
    const events = distinctSeries(family).flat();
    const eventValues = [keyText(key), ...events.flatMap(({ at, value }) => [at, value])];
    return new FamilyWindows(
      family,
      await compileValues(engine, [timeline], eventValues),
      await compileValues(engine, [timeline], [keyText(looksUp)]),
    );
  }

  /** With a `count` of −1 it takes the flight out again. */
  add(flight: object, count: 1 | -1): void {
    const values = this.eventsOf(flight);
    const key = values[0];
    if (key === null) return;

    let cells: Cells | undefined;
    for (let event = 0; event < this.seriesOfEvents.length; event++) {
      const time = values[1 + 2 * event] as number | null;
      const value = values[2 + 2 * event] as number | null;
      if (time === null || value === null || time < this.firstMinute) continue;
      cells ??= this.cellsOf(key);
      cells.add(this.stepOf(time), this.seriesOfEvents[event], value, count);
    }
  }

  /** Writes each feature's value for a flight whose moment is `time`. */
  read(flight: object, time: number | null, into: Scalars): void {
    const [key] = this.askedBy(flight);
    const cells = key === null ? undefined : this.byKey.get(key);
    for (const window of this.windows)
      into[window.name] = key === null || time === null ? null : windowValue(window, cells, this.stepOf(time));
  }

  /** No moment before this time will be asked for again. */
  forget(time: number): void {
    const firstStep = this.stepOf(time - this.longestMinutes);
    this.firstMinute = firstStep * this.family.step;
    for (const [key, cells] of this.byKey) {
      cells.forgetBefore(firstStep);
      if (cells.isEmpty) this.byKey.delete(key);
    }
  }

  private stepOf(time: number): number {
    return Math.floor(time / this.family.step);
  }

  private cellsOf(key: string): Cells {
    const known = this.byKey.get(key);
    if (known) return known;
    const cells = new Cells(this.seriesCount);
    this.byKey.set(key, cells);
    return cells;
  }
}

function windowValue({ series, steps, prior }: KeptWindow, cells: Cells | undefined, step: number): number | null {
  // Each stay adds one and later takes it away, so those under way are what the later events take away in all.
  if (steps === undefined) return 0 - (cells?.total(series, step, Infinity).sum ?? 0);
  const total = cells?.total(series, step - steps, step);
  return total?.count ? total.sum / (total.count + prior) : null;
}
