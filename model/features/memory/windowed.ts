import type { LocalEngine } from "../../../engine/engine.js";
import { eachOf } from "../../../engine/relation.js";
import { compileRow, type RowFunction, type Scalars } from "../../../engine/row-functions/compile.js";
import { DAY, MOMENTS, type Moment } from "../../../schemas/moments.js";
import { AIR, MEMORY_MINUTES } from "../air/air-features.js";
import { FAMILIES, USUAL } from "../history.js";
import { narrowed } from "../measures.js";
import { PREVIOUS_LEG } from "../previous-leg.js";
import { atMoment, HISTORY_DAYS } from "../timeline.js";
import { FamilyWindows } from "./family-windows.js";
import { NewsLog } from "./news-log.js";
import { RecentAir } from "./recent-air.js";
import { Rotations } from "./rotations.js";
import type { Timed, Timing } from "./timed-flights.js";
import { USUAL_MEANS, UsualTimes } from "./usual-times.js";

/** A row of the timeline for a flight that is to be scored. */
export interface Subject extends Timed {
  moment: number | null;
}

/** Nothing happens to a flight this many days before the midnight, in UTC, of its date. Its `schedule` moment is the first. */
const DAYS_BEFORE_DATE = 2;

/** The first minute that concerns the flights of a date, which is in days since 1970. */
export function firstMinuteOf(day: number): number {
  return (day - DAYS_BEFORE_DATE) * DAY;
}

interface Parts {
  usual: UsualTimes;
  families: FamilyWindows[];
  air?: RecentAir;
  rotations?: Rotations;
  momentOf: Record<Moment, RowFunction<Scalars>>;
  usualFeatures: RowFunction<Scalars>;
}

/** All that the named history features read of other flights. */
export class Windowed {
  readonly news = new NewsLog();

  private constructor(private readonly parts: Parts) {}

  /** It will be asked for the flights from `firstDay` on. */
  static async make(engine: LocalEngine, timing: Timing, features: string[], firstDay: number): Promise<Windowed> {
    const { timeline } = timing;
    const subject = { columns: [...timeline.columns, ...Object.keys(atMoment("schedule"))] };
    const among = (some: object): string[] => features.filter((name) => Object.hasOwn(some, name));

    const usual = await UsualTimes.make(engine, timeline);
    const families: FamilyWindows[] = [];
    for (const family of FAMILIES.filter((it) => among(it.features).length > 0)) {
      const windows = await FamilyWindows.make(engine, narrowed(family, features), timeline);
      windows.forget(firstMinuteOf(firstDay));
      families.push(windows);
    }

    const momentOf: Partial<Parts["momentOf"]> = {};
    for (const moment of MOMENTS)
      momentOf[moment] = await compileRow(engine, [timeline, USUAL_MEANS], (rows) => rows.pick(atMoment(moment)));
    const ofUsual = eachOf(Object.keys(USUAL), (name) => USUAL[name].value);
    const parts: Parts = {
      usual,
      families,
      momentOf: momentOf as Parts["momentOf"],
      usualFeatures: await compileRow(engine, [subject], (rows) => rows.pick(ofUsual)),
    };

    const ofLegs = among(PREVIOUS_LEG);
    if (ofLegs.length > 0) parts.rotations = await Rotations.make(engine, ofLegs, usual, subject);
    if (among(AIR).length > 0)
      parts.air = await RecentAir.make(engine, timing, firstMinuteOf(firstDay) - MEMORY_MINUTES);
    return new Windowed(parts);
  }

  get usual(): UsualTimes {
    return this.parts.usual;
  }

  /** Adds a flight that has its usual times to all but `usual`. With a `count` of −1 it takes it out again. */
  add(flight: Timed, count: 1 | -1): void {
    const { families, air, rotations } = this.parts;
    // No event is a day later than these.
    const end = Math.max(flight.scheduled ?? 0, flight.departed ?? 0, flight.took_off ?? 0, flight.arrived ?? 0) + DAY;
    for (const family of families) if (end >= family.firstMinute) family.add(flight, count);
    air?.add(flight, count);
    rotations?.add(flight, count);
    this.news.add(flight, count);
  }

  /** Comes after a run of `add`. What lies after `until` can wait. */
  catchUp(until?: number): void {
    this.parts.air?.catchUp(until);
  }

  /** The time of a flight's moment. */
  timeOf(flight: Timed, moment: Moment): number | null {
    return this.parts.momentOf[moment](flight).moment as number | null;
  }

  /** Writes the features of a flight at a moment, and completes its row of the timeline. */
  read(flight: Timed, moment: Moment, into: Scalars): Subject {
    const { usual, families, air, rotations, momentOf, usualFeatures } = this.parts;
    const means = usual.meansFor(flight);
    const subject = Object.assign(flight, usual.of(flight, means), momentOf[moment](flight, means)) as Subject;

    Object.assign(into, usualFeatures(subject));
    for (const family of families) family.read(subject, subject.moment, into);
    air?.read(subject, subject.moment, into);
    rotations?.read(subject, into);
    return subject;
  }

  /** Frees what only the flights before a day needed, a part at each step. */
  *forget(firstDay: number): Generator<void> {
    const { usual, families, air, rotations } = this.parts;
    const time = firstMinuteOf(firstDay);
    for (const part of [usual, ...families, this.news]) yield part.forget(time);
    yield air?.forget(time);
    yield rotations?.forget(time, firstDay - HISTORY_DAYS);
  }

  /** The same while older days are being added, of which the last was `day`. */
  forgetWhileLoading(day: number, firstDay: number): void {
    this.parts.air?.forget(firstMinuteOf(Math.min(day, firstDay)));
    this.parts.rotations?.forget(firstMinuteOf(Math.min(day, firstDay)), firstDay - HISTORY_DAYS);
  }
}
