import type { LocalEngine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import { compileRow, type RowFunction, type Scalars } from "../../../engine/row-functions/compile.js";
import { MOMENTS, type Moment } from "../../../schemas/moments.js";
import type { Lookups } from "../feature.js";
import { type FeatureKind, namesAmong, type OnlineKind, type TimedAtMoment } from "../feature-kind.js";
import { FEATURE_KINDS } from "../kinds.js";
import { USUAL_MEANS, UsualTimes } from "../usual/usual-times.js";
import { FreshnessLog } from "./freshness-log.js";
import type { Savable } from "./savable.js";
import type { Timed, Timing } from "./timed-flights.js";
import { atMoment, firstMinuteOf } from "./timeline.js";

/** The online halves of the kinds that some history features need, with the usual times and freshness they share. */
export class OnlineFeatures {
  readonly freshness = new FreshnessLog();

  private constructor(
    readonly usual: UsualTimes,
    private readonly momentOf: Record<Moment, RowFunction<Scalars>>,
    private readonly kinds: Map<FeatureKind, OnlineKind>,
  ) {}

  static async make(engine: LocalEngine, timing: Timing, features: string[]): Promise<OnlineFeatures> {
    const { timeline } = timing;
    const usual = await UsualTimes.make(engine, timeline);
    const momentOf = {} as Record<Moment, RowFunction<Scalars>>;
    for (const moment of MOMENTS)
      momentOf[moment] = await compileRow(engine, [timeline, USUAL_MEANS], (rows) => rows.pick(atMoment(moment)));

    const setup = { timing, usual, atMoment: { columns: [...timeline.columns, ...Object.keys(atMoment("schedule"))] } };
    const kinds = new Map<FeatureKind, OnlineKind>();
    for (const kind of FEATURE_KINDS) {
      const names = namesAmong(kind, features);
      if (names.length > 0) kinds.set(kind, await kind.online(engine, setup, names));
    }
    return new OnlineFeatures(usual, momentOf, kinds);
  }

  /** Takes in a whole timeline at the start. `older` are the flights before it. */
  async fill(engine: LocalEngine, timeline: Relation, older: Relation, firstDay: number): Promise<void> {
    // What a kind has left to do runs on this thread, while the next ones wait for the engine.
    const goingOn: Promise<void>[] = [];
    for (const kind of [...this.kinds.values()].reverse()) {
      const rest = await kind.fill?.(engine, timeline, firstDay);
      if (rest) goingOn.push(rest());
    }
    for (const group of this.usual.groups) await group.fill(engine, timeline);
    await this.freshness.fill(engine, timeline, older);
    await Promise.all(goingOn);
  }

  get savables(): Savable[] {
    const ofKinds = [...this.kinds.values()].flatMap(({ savables = [] }) => savables);
    return [...this.usual.groups.map(({ tiles }) => tiles), ...this.freshness.savables, ...ofKinds];
  }

  adopt(flight: Timed): void {
    for (const kind of this.kinds.values()) kind.adopt?.(flight);
  }

  async readLookups(engine: LocalEngine, lookups: Lookups, firstDay: number): Promise<void> {
    for (const kind of this.kinds.values()) await kind.readLookups?.(engine, lookups, firstDay);
  }

  /** Adds a flight, with its usual times set, to everything but `usual`. A `count` of −1 removes it. */
  add(flight: Timed, count: 1 | -1): void {
    for (const kind of this.kinds.values()) kind.add?.(flight, count);
    this.freshness.add(flight, count);
  }

  /** Brings every kind up to date after a run of `add` calls. */
  catchUp(): void {
    for (const kind of this.kinds.values()) kind.catchUp?.();
  }

  /** The time of a flight's moment. */
  timeOf(flight: Timed, moment: Moment): number | null {
    return this.momentOf[moment](flight).moment as number | null;
  }

  /** A function that writes these features of a flight at a moment or an `instant`, and completes its row of the timeline. */
  reader(features: string[], moment: Moment): (flight: Timed, into: Scalars, instant?: number) => TimedAtMoment {
    const { usual, momentOf } = this;
    const used = [...this.kinds].filter(([kind]) => namesAmong(kind, features).length > 0);
    const readers = used.map(([, online]) => online.reader(features));

    return (flight, into, instant) => {
      const means = usual.meansFor(flight);
      const timed = Object.assign(flight, usual.of(flight, means), momentOf[moment](flight, means)) as TimedAtMoment;
      timed.moment = instant ?? timed.moment;
      for (const read of readers) read(timed, into);
      return timed;
    };
  }

  /** Frees what only the flights before a day needed, a part at each step. */
  *forget(firstDay: number): Generator<void> {
    for (const part of [...this.usual.groups, this.freshness]) yield part.forget(firstMinuteOf(firstDay));
    for (const kind of this.kinds.values()) yield* kind.forget?.(firstDay) ?? [];
  }
}
