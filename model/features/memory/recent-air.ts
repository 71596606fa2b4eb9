import type { LocalEngine } from "../../../engine/engine.js";
import { compileValues, type RowFunction, type Scalars } from "../../../engine/row-functions/compile.js";
import { AIR, ARRIVAL_MEASURES } from "../air/air-features.js";
import type { Place } from "../air/paths.js";
import { AirLog, type Arrival } from "./air-log.js";
import type { Timed, Timing } from "./timed-flights.js";

type Measures = [excess: number | null, air: number | null];

const NAMES = Object.keys(AIR);

/** The features of `AIR`, for the rows of the timeline. */
export class RecentAir {
  private readonly log: AirLog;
  private readonly numbers: Map<string, number>;
  /** They wait for `catchUp`, so that each answer is from a whole state. */
  private changes: { arrival: Arrival; count: 1 | -1 }[] = [];

  private constructor(
    { airports }: Timing,
    private readonly measuresOf: RowFunction<Measures>,
    private readonly firstMinute: number,
  ) {
    const placed = [...airports.values()].filter(({ lat, lon }) => lat !== null && lon !== null);
    this.log = new AirLog(placed as Place[]);
    this.numbers = new Map(placed.map(({ code }, number) => [code, number]));
  }

  /** Arrivals before `firstMinute` are left out. */
  static async make(engine: LocalEngine, timing: Timing, firstMinute: number): Promise<RecentAir> {
    const measuresOf = await compileValues<Measures>(engine, [timing.timeline], Object.values(ARRIVAL_MEASURES));
    return new RecentAir(timing, measuresOf, firstMinute);
  }

  /** With a `count` of −1 it takes the flight out again. */
  add(flight: Timed, count: 1 | -1): void {
    const time = flight.arrived;
    if (time === null || time < this.firstMinute) return;
    const ends = this.endsOf(flight);
    const [excess, air] = this.measuresOf(flight);
    if (ends && excess !== null)
      this.changes.push({ arrival: { time, origin: ends.origin, dest: ends.dest, excess, air }, count });
  }

  /** Takes in what was added, as far as a time. */
  catchUp(until?: number): void {
    for (const { arrival, count } of this.changes) {
      if (count > 0) this.log.add(arrival);
      else this.log.remove(arrival);
    }
    this.changes = [];
    this.log.catchUp(until);
  }

  /** Training holds these as 32-bit numbers, and so they are rounded here too. */
  read(flight: Timed, time: number | null, into: Scalars): void {
    const ends = this.endsOf(flight);
    if (!ends || time === null) return;
    const estimates = this.log.estimate(time, this.log.route(ends.origin, ends.dest));
    for (const [at, name] of NAMES.entries()) into[name] = Math.fround(estimates[at]);
  }

  /** Nothing before this time will be changed or asked for again. */
  forget(time: number): void {
    this.catchUp(time);
    this.log.forget(time);
  }

  private endsOf(flight: Timed): { origin: number; dest: number } | undefined {
    const origin = this.numbers.get(flight.origin);
    const dest = this.numbers.get(flight.dest);
    return flight.realm !== "" || origin === undefined || dest === undefined ? undefined : { origin, dest };
  }
}
