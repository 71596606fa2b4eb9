import type { LocalEngine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import type { Scalars } from "../../../engine/row-functions/compile.js";
import type { Scalar } from "../../../engine/row-functions/expressions.js";
import { readAllRows } from "../../../engine/row-functions/read-rows.js";
import { inSlices } from "../../../runtime/async/concurrency.js";
import { groupBy } from "../../../runtime/grouping.js";
import { DAY, dateOfDay, HOUR, type Moment } from "../../../schemas/moments.js";
import type { CustomReader } from "../custom/custom-lookups.js";
import { customReader } from "../custom/custom-lookups.js";
import type { Lookups } from "../feature.js";
import { isHistory } from "../feature-list.js";
import type { Freshness } from "./freshness.js";
import { OnlineFeatures } from "./online-features.js";
import type { Savable } from "./savable.js";
import { type AirportPlace, hasFlown, type Timed, Timing } from "./timed-flights.js";
import { firstMinuteOf, HISTORY_DAYS, makeTimeline } from "./timeline.js";

/** A row of the lake's flights. Its date is in days since 1970. */
export interface LakeFlight extends Scalars {
  uuid: string;
  flightdate: number;
}

export type HistoryReader = (flight: Scalars, into: Scalars, instant?: number) => Freshness | undefined;

export interface HistoryRequest {
  features: string[];
  lookups: Lookups;
  /** The first date, in days since 1970, whose flights can be changed and scored. */
  firstDay: number;
}

/**
 * The history that `FeatureFrame` builds for each job, kept in memory and up to date. The flights before `firstDay` are
 * frozen: they are added up once and not kept, so a change to one of them needs a new history.
 */
export class RecentHistory {
  /** The flights that are not frozen, by uuid. */
  private readonly held = new Map<string, Timed>();
  private readonly flown = new FlownFlights();
  /** The year in which each plane was built, by tail number. */
  private yearsBuilt = new Map<Scalar, Scalar>();
  private readCustom?: CustomReader;

  private constructor(
    private readonly timing: Timing,
    private readonly online: OnlineFeatures,
    /** The history features that it keeps. */
    readonly features: string[],
    private firstDay: number,
  ) {}

  /** A history with no flights yet. `fill`, or restoring its `savables`, comes next, and then `adopt`. */
  static async make(engine: LocalEngine, { lookups, firstDay, ...request }: HistoryRequest): Promise<RecentHistory> {
    const features = request.features.filter(isHistory);
    const timing = await Timing.make(engine, lookups.airports);
    const history = new RecentHistory(timing, await OnlineFeatures.make(engine, timing, features), features, firstDay);
    await history.readLookups(engine, lookups);
    await history.forget(firstDay);
    return history;
  }

  /** Adds up the lake's flights from `HISTORY_DAYS` before `firstDay` on. `flights` has the latest of the older ones too. */
  async fill(engine: LocalEngine, flights: Relation, airports: Relation): Promise<void> {
    // Without history features, the last days are enough to say how fresh the history is.
    const oldestDay = this.firstDay - (this.features.length > 0 ? HISTORY_DAYS : 0);
    const isOlder = `flightdate < DATE '${dateOfDay(oldestDay)}'`;
    const { timeline } = await makeTimeline(engine, {
      flights: flights.where(`NOT ${isOlder}`).with({ _history: "true", _subject: "false" }),
      airports,
      moment: "schedule",
      carried: ["flightdate"],
      ids: { subjects: "NULL", others: "NULL" },
    });
    const timed = timeline.pick(...this.timing.timeline.columns);
    await this.online.fill(engine, timed, flights.where(isOlder), this.firstDay);
    await engine.drop(timeline);
  }

  /** Holds the flights from `firstDay` on, which are in the sums already, so that they can be changed. */
  async adopt(flights: Iterable<LakeFlight>): Promise<void> {
    await inSlices(flights, (flight) => {
      const timed = this.withUsual(this.timing.time(flight));
      this.held.set(flight.uuid, timed);
      this.flown.add(timed);
      this.online.adopt(timed);
    });
    this.online.catchUp();
  }

  get savables(): Savable[] {
    return this.online.savables;
  }

  /** Reads the lookups, at the start and whenever any but the airports have changed. */
  async readLookups(engine: LocalEngine, lookups: Lookups): Promise<void> {
    const planes = await readAllRows(engine, lookups.planes.pick("tailnum", "year"));
    this.yearsBuilt = new Map(planes.map(({ tailnum, year }) => [tailnum, year]));
    this.readCustom = await customReader(engine, lookups.custom);
    await this.online.readLookups(engine, lookups, this.firstDay);
  }

  /** Takes in rows that are new or have changed. */
  async update(changed: LakeFlight[]): Promise<void> {
    const { online, held, flown } = this;
    const changedOrigins = new ChangedOrigins();
    const take = (uuid: string, flight: Timed): void => {
      const old = held.get(uuid);
      if (old) {
        online.usual.add(old, -1);
        online.add(old, -1);
        changedOrigins.note(old);
        flown.delete(old);
      }
      online.usual.add(flight, 1);
      online.add(this.withUsual(flight), 1);
      changedOrigins.note(flight);
      held.set(uuid, flight);
      flown.add(flight);
    };

    // In order of date, few flights come before those that their usual times rest on.
    // Those of an origin change much the same sums, which are then in the processor's cache.
    const byOrigin = groupBy(changed, ({ origin }) => String(origin)).flat();
    const inOrder = byOrigin.sort((a, b) => a.flightdate - b.flightdate);
    await inSlices(inOrder, (flight) => take(flight.uuid, this.timing.time(flight)));
    const later = flown.dueFrom(changedOrigins.earliest + DAY);
    await inSlices(later, (flight) => changedOrigins.concerns(flight) && this.renewUsual(flight));
    online.catchUp();
  }

  /** Lets the flights before a day freeze. */
  async forget(firstDay: number): Promise<void> {
    this.firstDay = firstDay;
    await inSlices(this.held, ([uuid, flight]) => {
      if (flight.flightdate >= firstDay) return;
      this.held.delete(uuid);
      this.flown.delete(flight);
    });
    for (const _ of this.online.forget(firstDay)) await new Promise(setImmediate);
  }

  /** The times of a flight that `update` was given. */
  timed(uuid: string): Timed | undefined {
    return this.held.get(uuid);
  }

  /** The times of any flight. */
  timesOf(flight: Scalars): Timed {
    return this.timing.time(flight);
  }

  timeOf(flight: Timed, moment: Moment): number | null {
    return this.online.timeOf(flight, moment);
  }

  freshnessAt(time: number | null): Freshness {
    return this.online.freshness.agesAt(time);
  }

  airportAt(code: string): AirportPlace | undefined {
    return this.timing.airports.get(code);
  }

  /** The columns that `withLookups` and `withCustomValues` add. */
  lookUp(flight: Scalars): Scalars {
    const { tailnum, origin, dest } = flight;
    const from = this.timing.airports.get(origin as string);
    const to = this.timing.airports.get(dest as string);
    const values = {
      _built: tailnum === null ? null : (this.yearsBuilt.get(tailnum) ?? null),
      _origin_lat: from?.lat ?? null,
      _origin_lon: from?.lon ?? null,
      _dest_lat: to?.lat ?? null,
      _dest_lon: to?.lon ?? null,
    };
    this.readCustom?.(flight, values);
    return values;
  }

  /**
   * A function that writes these history features of a flight at a moment or an `instant`, and its `planned` time. It
   * returns the freshness, or undefined if that time is before what this history remembers.
   */
  reader(features: string[], moment: Moment): HistoryReader {
    const read = this.online.reader(features, moment);
    return (flight, into, instant) => {
      const timed = this.timing.time(flight);
      if (timed.flightdate < this.firstDay) return undefined;

      const { planned, moment: time } = read(timed, into, instant);
      into.planned = planned;
      return time !== null && time < firstMinuteOf(this.firstDay) ? undefined : this.freshnessAt(time);
    };
  }

  private withUsual(flight: Timed): Timed {
    return hasFlown(flight) ? Object.assign(flight, this.online.usual.of(flight)) : flight;
  }

  private renewUsual(flight: Timed): void {
    const { usual_trip, usual_air, usual_taxi } = this.online.usual.of(flight);
    if (usual_trip === flight.usual_trip && usual_air === flight.usual_air && usual_taxi === flight.usual_taxi) return;
    this.online.add(flight, -1);
    this.online.add(this.withUsual(flight), 1);
  }
}

/** The flights that have left or arrived, by the hour in which they were due, so that an update need not scan them all. */
class FlownFlights {
  private readonly byHour = new Map<number, Set<Timed>>();

  add(flight: Timed): void {
    if (!hasFlown(flight)) return;
    const hour = Math.floor((flight.scheduled as number) / HOUR);
    this.byHour.set(hour, (this.byHour.get(hour) ?? new Set<Timed>()).add(flight));
  }

  delete(flight: Timed): void {
    const hour = Math.floor((flight.scheduled as number) / HOUR);
    const ofHour = this.byHour.get(hour);
    if (ofHour?.delete(flight) && ofHour.size === 0) this.byHour.delete(hour);
  }

  /** Those that were due from the start of a time's hour on. */
  *dueFrom(time: number): Generator<Timed> {
    for (const [hour, flights] of this.byHour) if (hour >= Math.floor(time / HOUR)) yield* flights;
  }
}

/** The origins with changed events. A late event changes the usual times of flights that have since left there. */
class ChangedOrigins {
  /** By origin, the time of the earliest takeoff or arrival that has changed. */
  private readonly since = new Map<string, number>();

  get earliest(): number {
    return Math.min(...this.since.values());
  }

  note({ origin, took_off, arrived }: Timed): void {
    const earliest = Math.min(took_off ?? Infinity, arrived ?? Infinity);
    if (earliest < (this.since.get(origin) ?? Infinity)) this.since.set(origin, earliest);
  }

  concerns(flight: Timed): boolean {
    return (this.since.get(flight.origin) ?? Infinity) < (flight.scheduled as number) - DAY;
  }
}
