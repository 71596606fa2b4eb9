import { isDeepStrictEqual } from "node:util";
import type { LocalEngine } from "../../engine/engine.js";
import type { Snapshot } from "../../lake/delta/snapshot.js";
import { firstUuidOfEntry } from "../../lake/raw/segment.js";
import type { LakeFlight, RecentHistory } from "../../model/features/history/recent-history.js";
import type { Savable } from "../../model/features/history/savable.js";
import { HISTORY_DAYS } from "../../model/features/history/timeline.js";
import type { Model } from "../../model/registry/model.js";
import type { Snapshots } from "../../query/tables.js";
import { inSlices } from "../../runtime/async/concurrency.js";
import { dayOfDate } from "../../schemas/moments.js";
import type { Schema } from "../../schemas/schema.js";
import { type Days, eachDay, lastDate } from "../days.js";
import { HeldFlights } from "./held-flights.js";
import { Histories } from "./histories.js";
import { type LedgerPlace, promotedPlace } from "./ledger-tail.js";
import { readTableRows } from "./table-rows.js";

/** The days kept before the clock's. A flight three days behind the clock can be dated four before its UTC date. */
export const DAYS_BEHIND = 4;
const DAYS_AHEAD = 7;

/** The longest step that `moveTo` takes. A longer one changes so many rows that reloading is cheaper. */
const LONGEST_STEP_DAYS = 6;

/** For how many days the lake's last event still lies in the history that `predict` would build. */
const DAYS_PAST_THE_END = 50;

interface OwnState extends Pick<RecentLake, "place" | "isOutdated" | "lastDay"> {
  ahead: LakeFlight[];
  unpromoted: Map<string, string[]>;
}

/**
 * The flights of the days around one day, and their history, as the table will have them once it is promoted to
 * `place`. It starts from a version of the table, and the ledger's later records are applied to it.
 */
export class RecentLake implements Savable<OwnState> {
  place: LedgerPlace;
  /** Whether a record has come for a day that the history has frozen. Only loading anew can take that in. */
  isOutdated = false;
  /** The last date of any flight, in days since 1970, whether memory holds that day or not. */
  lastDay: number;
  /** The records for days after the held ones, until they are promoted or their days are held. */
  private ahead: LakeFlight[] = [];
  /** By row, the uuids of its records that are not promoted. */
  private unpromoted = new Map<string, string[]>();
  /** How many entries had been promoted when those two were last cleared of promoted records. */
  private clearedAt = -1;
  /** By uuid, the rows that have changed and that the history lacks, and those that it has got since `takeChanged`. */
  private readonly merged = new Map<string, LakeFlight>();
  private changed = new Map<string, LakeFlight>();

  private constructor(
    readonly flights: HeldFlights,
    readonly histories: Histories,
    readonly schema: Schema,
    public tables: Snapshots,
    /** The day that the flights are around, in days since 1970. */
    public day: number,
  ) {
    this.place = promotedPlace(tables.flights);
    this.lastDay = lastDayOf(tables.flights);
  }

  /** Memory with no flights yet, for a checkpoint to fill. */
  static async empty(engine: LocalEngine, tables: Snapshots, day: number, models: Model[]): Promise<RecentLake> {
    const histories = await Histories.make(engine, tables, daysAround(day).first, models);
    return new RecentLake(await HeldFlights.make(engine), histories, engine.schema, tables, day);
  }

  static async load(engine: LocalEngine, tables: Snapshots, day: number, models: Model[]): Promise<RecentLake> {
    const recent = await RecentLake.empty(engine, tables, day, models);
    await recent.histories.fill(engine, tables, recent.days);
    for await (const rows of readTableRows(engine, tables.flights, eachDay(recent.days)))
      await inSlices(rows, (row) => recent.flights.put(row));
    await recent.adoptFlights();
    return recent;
  }

  /** Ends a load, by handing the rows to the histories, whose sums have them already. */
  async adoptFlights(): Promise<void> {
    for (const history of this.histories.all) await history.adopt(this.flights.values());
  }

  get savables(): Savable[] {
    return [this, this.flights, ...this.histories.all.flatMap(({ savables }) => savables)];
  }

  save(): OwnState[] {
    const { place, isOutdated, lastDay, ahead, unpromoted } = this;
    return [{ place, isOutdated, lastDay, ahead, unpromoted }];
  }

  restore(state: OwnState): void {
    Object.assign(this, state);
  }

  get days(): Days {
    return daysAround(this.day);
  }

  get timeline(): RecentHistory {
    return this.histories.timeline;
  }

  holds(day: number): boolean {
    return day >= this.day - DAYS_BEHIND && day <= this.day + DAYS_AHEAD;
  }

  /** Whether all the history that a flight on this day needs is in memory. */
  covers(day: number): boolean {
    const { first, last } = this.days;
    return day >= first && day <= (this.lastDay > last ? last - DAYS_BEHIND : this.day + DAYS_PAST_THE_END);
  }

  /** Whether it can go on with this schema, these airports and these models. */
  suits(schema: Schema, tables: Snapshots, models: Model[]): boolean {
    const hasFeatures = models.every((model) => this.histories.for(model));
    // A lake's first schema entry declares nothing, and is no reason to load anew.
    const hasColumns = schema === this.schema || isDeepStrictEqual(schema.declarations, this.schema.declarations);
    return hasColumns && !hasChanged(this.tables.airports, tables.airports) && hasFeatures;
  }

  /** Merges the next accepted records of the ledger into the rows. The history has them only after `advanceTo`. */
  async merge(records: LakeFlight[]): Promise<void> {
    const { first, last } = this.days;
    await inSlices(records, (record) => {
      const day = record.flightdate;
      this.lastDay = Math.max(this.lastDay, day);
      if (day > last) this.ahead.push(record);
      else if (day >= first) this.mergeOne(record);
      else if (day >= first - HISTORY_DAYS) this.isOutdated = true;
    });
  }

  /** Gives the history the rows that have changed, which now have all the records before a place. */
  async advanceTo(place: LedgerPlace): Promise<void> {
    await this.updateHistory();
    this.place = place;
  }

  /** Moves on to later tables, whose flights must not be promoted beyond `place`. */
  async takeTables(engine: LocalEngine, tables: Snapshots): Promise<void> {
    const before = this.tables;
    if (this.histories.lookups.some((name) => hasChanged(before[name], tables[name])))
      await this.histories.readLookups(engine, tables);
    this.tables = tables;

    const promoted = tables.flights.mark("entries");
    if (promoted === this.clearedAt) return;
    this.clearedAt = promoted;
    const firstPending = firstUuidOfEntry(promoted);
    this.ahead = this.ahead.filter(({ uuid }) => uuid >= firstPending);
    await inSlices(this.unpromoted, ([row, uuids]) => {
      const pending = uuids.filter((uuid) => uuid >= firstPending);
      if (pending.length > 0) this.unpromoted.set(row, pending);
      else this.unpromoted.delete(row);
    });
  }

  canMoveTo(day: number): boolean {
    return day >= this.day && day <= this.day + LONGEST_STEP_DAYS;
  }

  /** Takes in the days that come into reach, and lets the oldest freeze. */
  async moveTo(engine: LocalEngine, day: number): Promise<void> {
    if (day === this.day) return;
    const { first, last } = daysAround(day);
    for await (const rows of readTableRows(engine, this.tables.flights, eachDay({ first: this.days.last + 1, last }))) {
      await inSlices(rows, (row) => {
        this.flights.put(row);
        this.merged.set(row.uuid, row);
      });
    }
    await inSlices(this.ahead, (record) => record.flightdate <= last && this.mergeOne(record));
    this.ahead = this.ahead.filter(({ flightdate }) => flightdate > last);
    await this.updateHistory();

    this.day = day;
    await this.flights.forget(first);
    for (const history of this.histories.all) await history.forget(first);
  }

  /** The rows of some records whose days are not held. It takes SQL. */
  async rowsElsewhere(engine: LocalEngine, records: LakeFlight[]): Promise<HeldFlights> {
    const rows = this.flights.another();
    const days = new Set(records.map(({ flightdate }) => flightdate));
    const numbers = new Set(records.flatMap(({ flightnum }) => flightnum ?? []));
    if (numbers.size === 0) return rows;

    for await (const found of readTableRows(engine, this.tables.flights, [...days], `flightnum IN (${[...numbers]})`))
      await inSlices(found, (row) => rows.put(row));
    await inSlices(this.ahead, (record) => days.has(record.flightdate) && rows.merge(record));
    return rows;
  }

  /** The uuids of a row's latest records, which the table may not have yet. */
  unpromotedOf({ uuid }: LakeFlight): string[] {
    return this.unpromoted.get(uuid) ?? [];
  }

  /** The rows that are new or have changed since the last call. */
  takeChanged(): LakeFlight[] {
    const changed = [...this.changed.values()];
    this.changed = new Map();
    return changed;
  }

  private mergeOne(record: LakeFlight): void {
    const row = this.flights.merge(record);
    this.merged.set(row.uuid, row);
    this.unpromoted.set(row.uuid, [...this.unpromotedOf(row), record.uuid]);
  }

  private async updateHistory(): Promise<void> {
    const { merged } = this;
    if (merged.size === 0) return;
    await this.histories.update([...merged.values()]);
    for (const [uuid, row] of merged) this.changed.set(uuid, row);
    merged.clear();
  }
}

function daysAround(day: number): Days {
  return { first: day - DAYS_BEHIND, last: day + DAYS_AHEAD };
}

function lastDayOf(flights: Snapshot): number {
  const date = lastDate(flights);
  return date ? dayOfDate(date) : -Infinity;
}

/** Whether a table has had a promotion between two snapshots. Versions cannot tell, since compaction makes them too. */
function hasChanged(before: Snapshot, after: Snapshot): boolean {
  return before.mark("entries") !== after.mark("entries");
}
