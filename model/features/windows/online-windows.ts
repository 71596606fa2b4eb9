import type { LocalEngine } from "../../../engine/engine.js";
import { type Relation, select } from "../../../engine/relation.js";
import { type Argument, compileValues, type RowFunction, type Scalars } from "../../../engine/row-functions/compile.js";
import { readAllRows } from "../../../engine/row-functions/read-rows.js";
import { longestWindow, type WindowGroup } from "./measures.js";
import { type Run, Tiles } from "./tiles.js";
import { distinctSeries, keyOf, LAST_EVENT, placeAmong } from "./window-sql.js";

/** A flight's key, and then the time and the value of each event. */
type EventValues = [key: string | null, ...timesAndValues: (number | null)[]];

interface KeptWindow {
  name: string;
  series: number;
  /** The window's length in steps. Undefined for a count. */
  steps?: number;
  prior: number;
}

export type WindowReader = (flight: object, time: number | null, into: Scalars) => void;

/** SQL for a key as text, where `keyOf` gives a hash. Line breaks separate the parts, since no code has one. */
function keyText(columns: string[]): string {
  return ["zone_group", ...columns].join(" || '\n' || ");
}

/** One window group, kept up to date a flight at a time. Its values match those of `windowsFor`. */
export class OnlineWindows {
  readonly tiles: Tiles;
  private readonly windows: KeptWindow[];
  /** The series of each event. */
  private readonly seriesOfEvents: number[];
  private readonly longestMinutes: number;
  /** Events before this time no longer matter. */
  private firstMinute = 0;

  private constructor(
    private readonly group: WindowGroup,
    private readonly eventsOf: RowFunction<EventValues>,
    private readonly askedBy: RowFunction<[key: string | null]>,
  ) {
    const series = distinctSeries(group);
    this.tiles = new Tiles(series.length);
    this.seriesOfEvents = series.flatMap((events, at) => events.map(() => at));
    this.windows = Object.entries(group.features).map(([name, { events, minutes, prior = 0 }]) => ({
      name,
      series: placeAmong(series, events),
      steps: minutes && minutes / group.step,
      prior,
    }));
    this.longestMinutes = longestWindow(group);
  }

  /** Compiles a window group for flights that have the columns of `timeline`. */
  static async make(engine: LocalEngine, group: WindowGroup, timeline: Argument): Promise<OnlineWindows> {
    const { key, looksUp = key } = group;

    return new OnlineWindows(
      group,
      await compileValues(engine, [timeline], [keyText(key), ...eventsOf(group)]),
      await compileValues(engine, [timeline], [keyText(looksUp)]),
    );
  }

  /** Takes in a whole timeline at the start. Its flights come key by key, which is several times quicker than `add`. */
  async fill(engine: LocalEngine, timeline: Relation): Promise<void> {
    const { key } = this.group;
    // Hashes of 52 bits are exact as doubles.
    const _hash = `CAST((${keyOf(engine.sql, key)}) >> 12 AS DOUBLE)`;
    const flights = timeline.where(`${LAST_EVENT} >= ${this.firstMinute}`);
    const keys = select(["zone_group", ...key], `FROM ${flights} GROUP BY ALL`).pick({ _hash, text: keyText(key) });
    const named = await readAllRows<{ _hash: number; text: string }>(engine, keys);
    const texts = new Map(named.map(({ _hash, text }) => [_hash, text]));

    const values = eventsOf(this.group).map((sql, at) => ({ [`_${at}`]: `CAST(${sql} AS DOUBLE)` }));
    const rows = flights.pick({ _hash }, ...values).where("_hash IS NOT NULL");
    for await (const [hashes, ...columns] of engine.doubles(`FROM ${rows} ORDER BY _hash, _0`)) {
      for (let row = 0; row < hashes.length; row++) {
        const text = texts.get(hashes[row]) as string;
        for (let event = 0; event < this.seriesOfEvents.length; event++) {
          const time = columns[2 * event][row];
          const value = columns[2 * event + 1][row];
          if (time >= this.firstMinute && !Number.isNaN(value))
            this.tiles.add(text, this.stepOf(time), this.seriesOfEvents[event], value, 1);
        }
      }
    }
  }

  /** Adds a flight, or with a `count` of −1 removes it. */
  add(flight: object, count: 1 | -1): void {
    const values = this.eventsOf(flight);
    const key = values[0];
    if (key === null) return;

    for (let event = 0; event < this.seriesOfEvents.length; event++) {
      const time = values[1 + 2 * event] as number | null;
      const value = values[2 + 2 * event] as number | null;
      if (time === null || value === null || time < this.firstMinute) continue;
      this.tiles.add(key, this.stepOf(time), this.seriesOfEvents[event], value, count);
    }
  }

  /** A function that writes the named features, or all, of a flight at `time`. Undefined if the group has none. */
  reader(names?: string[]): WindowReader | undefined {
    const windows = this.windows.filter(({ name }) => names?.includes(name) ?? true);
    if (windows.length === 0) return undefined;
    const { tiles } = this;
    return (flight, time, into) => {
      const key = this.askedBy(flight)[0];
      if (key === null || time === null) {
        for (const { name } of windows) into[name] = null;
        return;
      }

      const step = this.stepOf(time);
      const run = tiles.find(key);
      const place = run === undefined ? 0 : tiles.placeOf(run, step);
      for (const window of windows) into[window.name] = windowValue(window, tiles, run, place, step);
    };
  }

  /** Drops the events that only moments before `time` need. Those moments must not be asked for again. */
  forget(time: number): void {
    const firstStep = this.stepOf(time - this.longestMinutes);
    this.firstMinute = firstStep * this.group.step;
    this.tiles.forgetBefore(firstStep);
  }

  private stepOf(time: number): number {
    return Math.floor(time / this.group.step);
  }
}

/** The time and the value of each event, as SQL. */
function eventsOf(group: WindowGroup): string[] {
  return distinctSeries(group)
    .flat()
    .flatMap(({ at, value }) => [at, value]);
}

/** A window's value at a step, whose `place` in a key's `run` is known. */
function windowValue(
  { series, steps, prior }: KeptWindow,
  tiles: Tiles,
  run: Run | undefined,
  place: number,
  step: number,
): number | null {
  // Each stay adds one and later takes it away, so those under way are what the later events take away in all.
  if (steps === undefined) return run === undefined ? 0 : 0 - tiles.sumFrom(run, place, series);
  if (run === undefined) return null;
  const { sum, count } = tiles.totalBefore(run, place, series, step - steps);
  return count ? sum / (count + prior) : null;
}
