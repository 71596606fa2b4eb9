import type { Dialect } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { DAY } from "../../schemas/moments.js";

/** The two kinds of news, each with its time in the timeline, and the column of flights that tells of it. */
export const NEWS = {
  departures: { at: "departed", column: "depdelay" },
  arrivals: { at: "arrived", column: "arrdelay" },
};

export const NEWS_KINDS = ["departures", "arrivals"] as const;
export type NewsKind = (typeof NEWS_KINDS)[number];

/** By subject: the minutes from the last such news of any flight to its moment, or Infinity if there was none. */
export interface NewsAges extends Record<NewsKind, Float64Array> {
  /** 1 where many flights were due to leave just before, and hardly any are known to have: a timetable with no feed. */
  silent: Float64Array;
}

/** Flights that were due so many minutes before the moment should have left. */
const DUE = { from: 45, until: 10, fewest: 10, leastShare: 0.25 };

/** How many events there were in each minute. */
export interface Tally {
  /** The last minute with any, or −Infinity. */
  lastBefore(time: number): number;
  between(from: number, until: number): number;
}

/** A query for the minute of the last such news among flights that are too old for the timeline: the end of their last day. */
export function olderNews(sql: Dialect, older: Relation, kind: NewsKind): string {
  const endOfDay = `CAST((${sql.epochDay("max(flightdate)")} + 1e0) * ${DAY} AS DOUBLE)`;
  return `SELECT ${endOfDay} AS minute, CAST(0 AS DOUBLE) AS n FROM ${older} WHERE ${NEWS[kind].column} IS NOT NULL`;
}

/** `older` are the flights before the timeline's first day. */
export async function newsAges(
  engine: Engine,
  { timeline, older }: { timeline: Relation; older: Relation },
  moments: Float64Array,
): Promise<NewsAges> {
  const inTimeline = (at: string): string =>
    `SELECT CAST(${at} AS DOUBLE), CAST(count(*) AS DOUBLE) FROM ${timeline} WHERE _history GROUP BY 1`;
  const newsOf = (kind: NewsKind): Promise<Tally> => {
    const before = olderNews(engine.sql, older.where("_history"), kind);
    return SortedTally.read(engine, `${inTimeline(NEWS[kind].at)} UNION ALL ${before}`);
  };
  const departures = await newsOf("departures");
  const arrivals = await newsOf("arrivals");
  const due = await SortedTally.read(engine, inTimeline("scheduled"));
  return agesAt({ departures, arrivals, due }, moments);
}

/** `due` counts the scheduled departures. */
export function agesAt(
  { departures, arrivals, due }: Record<NewsKind | "due", Tally>,
  moments: Float64Array,
): NewsAges {
  const isSilent = (moment: number): boolean => {
    const expected = due.between(moment - DUE.from, moment - DUE.until);
    return expected >= DUE.fewest && departures.between(moment - DUE.from, moment) < DUE.leastShare * expected;
  };
  return {
    departures: eachMoment(moments, (moment) => moment - departures.lastBefore(moment)),
    arrivals: eachMoment(moments, (moment) => moment - arrivals.lastBefore(moment)),
    silent: eachMoment(moments, (moment) => Number(isSilent(moment))),
  };
}

/** Many subjects share a minute. One that has no moment has no news either. */
function eachMoment(moments: Float64Array, value: (moment: number) => number): Float64Array {
  const known = new Map<number, number>();
  return moments.map((moment) => {
    if (!known.has(moment)) known.set(moment, value(Number.isNaN(moment) ? 0 : moment));
    return known.get(moment) as number;
  });
}

/** It holds only the minutes that had any. */
class SortedTally implements Tally {
  /** `totals[n]` counts the events of the first n minutes. */
  private constructor(
    private readonly minutes: number[],
    private readonly totals: number[],
  ) {}

  /** The query gives a minute and a count. */
  static async read(engine: Engine, query: string): Promise<Tally> {
    const found: { minute: number; count: number }[] = [];
    for await (const [minutes, counts] of engine.doubles(`SELECT * FROM (${query}) AS tally(minute, n)`)) {
      for (const [row, minute] of minutes.entries())
        if (!Number.isNaN(minute)) found.push({ minute, count: counts[row] });
    }
    found.sort((a, b) => a.minute - b.minute);
    const totals = [0];
    for (const { count } of found) totals.push(totals[totals.length - 1] + count);
    return new SortedTally(
      found.map(({ minute }) => minute),
      totals,
    );
  }

  lastBefore(time: number): number {
    return this.minutes[this.placeOf(time) - 1] ?? -Infinity;
  }

  between(from: number, until: number): number {
    return this.totals[this.placeOf(until)] - this.totals[this.placeOf(from)];
  }

  /** How many of the minutes are before a time. */
  private placeOf(time: number): number {
    let before = 0;
    for (let end = this.minutes.length; before < end; ) {
      const middle = (before + end) >>> 1;
      if (this.minutes[middle] < time) before = middle + 1;
      else end = middle;
    }
    return before;
  }
}
