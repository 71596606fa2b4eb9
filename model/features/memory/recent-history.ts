import type { LocalEngine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import type { Scalars } from "../../../engine/row-functions/compile.js";
import { readAllRows } from "../../../engine/row-functions/read-rows.js";
import { inSlices } from "../../../runtime/concurrency.js";
import { DAY, type Moment } from "../../../schemas/moments.js";
import { isHistory } from "../feature-list.js";
import type { Lookups } from "../lookups.js";
import { NEWS_KINDS, type NewsAges, olderNews } from "../news.js";
import { HISTORY_DAYS } from "../timeline.js";
import { RecentLookups } from "./recent-lookups.js";
import { hasFlown } from "./rotations.js";
import { TIMED_FROM, type Timed, Timing } from "./timed-flights.js";
import { firstMinuteOf, Windowed } from "./windowed.js";

/** A row of the lake's flights. Its date is in days since 1970. */
export interface LakeFlight extends Scalars {
  uuid: string;
  flightdate: number;
}

export interface HistoryRequest {
  features: string[];
  lookups: Lookups;
  /** The first date, in days since 1970, whose flights can be changed and scored. */
  firstDay: number;
  /** The lake's flights from at least `HISTORY_DAYS` before that, and the latest of those that are older still. */
  flights: Relation;
}

/**
 * The history that `Subjects` builds for each job, kept in memory and up to date. The flights before `firstDay` are
 * settled: they are added up once and not kept, so a change to one of them needs a new history.
 */
export class RecentHistory {
  /** By uuid. */
  private readonly held = new Map<string, Timed>();

  private constructor(
    private readonly timing: Timing,
    private readonly windowed: Windowed,
    private lookups: RecentLookups,

    private firstDay: number,
  ) {}

  /** It has the settled flights. The others are to be given to `update`. */
  static async load(engine: LocalEngine, request: HistoryRequest): Promise<RecentHistory> {
    const { lookups, firstDay, flights } = request;
    const features = request.features.filter(isHistory);
    const timing = await Timing.make(engine, lookups.airports);
    const history = new RecentHistory(
      timing,
      await Windowed.make(engine, timing, features, firstDay),
      await RecentLookups.read(engine, lookups, firstMinuteOf(firstDay) / DAY - 1),
      firstDay,
    );
    if (features.length > 0) await history.addSettled(engine, flights);
    return history;
  }

  /** For when the planes or the weather have changed. */
  async readLookups(engine: LocalEngine, lookups: Lookups): Promise<void> {
    this.lookups = await RecentLookups.read(engine, lookups, firstMinuteOf(this.firstDay) / DAY - 1);
  }

  /** Takes in rows that are new or have changed, and the uuids of those that are gone. */
  async update(changed: LakeFlight[], gone: string[] = []): Promise<void> {
    const { windowed, held } = this;
    const unsettled = new Unsettled();
    const take = (uuid: string, flight?: Timed): void => {
      const old = held.get(uuid);
      if (old) {
        windowed.usual.add(old, -1);
        windowed.add(old, -1);
        unsettled.note(old);
        held.delete(uuid);
      }
      if (!flight) return;
      windowed.usual.add(flight, 1);
      windowed.add(this.withUsual(flight), 1);
      unsettled.note(flight);
      held.set(uuid, flight);
    };

    await inSlices(gone, (uuid) => take(uuid));
    // In order of date, few flights come before those that their usual times rest on.
    const inOrder = changed.toSorted((a, b) => a.flightdate - b.flightdate);
    await inSlices(inOrder, (flight) => take(flight.uuid, this.timing.time(flight)));
    await inSlices(held.values(), (flight) => unsettled.concerns(flight) && this.renewUsual(flight));
    windowed.catchUp();
  }

  /** Lets the flights before a day settle. */
  async forget(firstDay: number): Promise<void> {
    this.firstDay = firstDay;
    await inSlices(this.held, ([uuid, { flightdate }]) => flightdate < firstDay && this.held.delete(uuid));
    for (const _ of this.windowed.forget(firstDay)) await new Promise(setImmediate);
  }

  /** The times of a flight that `update` was given. */
  timed(uuid: string): Timed | undefined {
    return this.held.get(uuid);
  }

  timeOf(flight: Timed, moment: Moment): number | null {
    return this.windowed.timeOf(flight, moment);
  }

  /** The columns that `withLookups` adds. */
  lookUp({ tailnum, origin, dest }: Scalars): Scalars {
    const from = this.timing.airports.get(origin as string);
    const to = this.timing.airports.get(dest as string);
    return {
      _built: this.lookups.yearBuilt(tailnum as string | null),
      _origin_lat: from?.lat ?? null,
      _origin_lon: from?.lon ?? null,
      _dest_lat: to?.lat ?? null,
      _dest_lon: to?.lon ?? null,
    };
  }

  /**
   * Writes a flight's history features at a moment, with its `planned` time. Writes nothing,
   * and gives undefined, if that moment is before what this history remembers.
   */
  read(flight: Scalars, moment: Moment, into: Scalars): NewsAges | undefined {
    const timed = this.timing.time(flight);
    const time = this.timeOf(timed, moment);
    if (timed.flightdate < this.firstDay || (time !== null && time < firstMinuteOf(this.firstDay))) return undefined;

    const subject = this.windowed.read(timed, moment, into);
    this.lookups.readWeather(subject, into);
    into.planned = subject.planned;

    return this.windowed.news.agesAt(time);
  }

  private async addSettled(engine: LocalEngine, flights: Relation): Promise<void> {
    const { windowed, firstDay } = this;
    const date = (day: number): string => engine.sql.fromEpochDay(String(day));
    const oldest = firstDay - HISTORY_DAYS;
    for (const kind of NEWS_KINDS) {
      const older = olderNews(engine.sql, flights.where(`flightdate < ${date(oldest)}`), kind);
      const [{ minute }] = await engine.rows<{ minute: number | null }>(older);
      if (minute !== null) windowed.news.addOlder(kind, minute);
    }

    const inRange = flights.where(`flightdate >= ${date(oldest)} AND flightdate < ${date(firstDay)}`);
    const settled = await engine.hold(inRange.pick(...TIMED_FROM));
    for (let day = oldest; day < firstDay; day++) {
      const rows = await readAllRows(engine, settled.where(`flightdate = ${date(day)}`));
      if (rows.length > 0) await this.addDay(day, rows);
    }
    await engine.drop(settled);
  }

  /** A flight's usual times rest on no flight of a later date. */
  private async addDay(day: number, rows: Scalars[]): Promise<void> {
    const { windowed } = this;
    const flights: Timed[] = [];
    await inSlices(rows, (row) => {
      const flight = this.timing.time(row);
      windowed.usual.add(flight, 1);
      flights.push(flight);
    });
    await inSlices(flights, (flight) => windowed.add(this.withUsual(flight), 1));
    windowed.forgetWhileLoading(day, this.firstDay);
  }

  private withUsual(flight: Timed): Timed {
    return hasFlown(flight) ? Object.assign(flight, this.windowed.usual.of(flight)) : flight;
  }

  private renewUsual(flight: Timed): void {
    const { usual_trip, usual_air, usual_taxi } = this.windowed.usual.of(flight);
    if (usual_trip === flight.usual_trip && usual_air === flight.usual_air && usual_taxi === flight.usual_taxi) return;
    this.windowed.add(flight, -1);
    this.windowed.add(this.withUsual(flight), 1);
  }
}

/** Late news changes what was usual for the flights that have since left the same airport. */
class Unsettled {
  /** By origin, the time of the earliest takeoff or arrival that has changed. */
  private readonly since = new Map<string, number>();

  note({ origin, took_off, arrived }: Timed): void {
    const earliest = Math.min(took_off ?? Infinity, arrived ?? Infinity);
    if (earliest < (this.since.get(origin) ?? Infinity)) this.since.set(origin, earliest);
  }

  concerns(flight: Timed): boolean {
    return hasFlown(flight) && (this.since.get(flight.origin) ?? Infinity) < (flight.scheduled as number) - DAY;
  }
}
