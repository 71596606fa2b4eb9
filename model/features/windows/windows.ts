import type { Relation } from "../../../engine/relation.js";
import { DAY } from "../../../schemas/moments.js";
import type { FeatureColumn } from "../feature.js";
import { type BatchSource, type FeatureKind, namesAmong, type OnlineKind } from "../feature-kind.js";
import { firstMinuteOf } from "../history/timeline.js";
import { longestWindow, MONTH, narrowed, type WindowGroup } from "./measures.js";
import { OnlineWindows } from "./online-windows.js";
import { Sweep } from "./sweep.js";
import { WINDOW_GROUPS } from "./window-groups.js";
import { LAST_EVENT, windowsFor } from "./window-sql.js";

/** Means and counts over the flights that share a key, in a trailing window of time. */
export const windows: FeatureKind = {
  features: Object.assign({}, ...WINDOW_GROUPS.map(({ features }) => features)),
  batch: (source, names) => () => batchColumns(source, groupsWith(names)),
  async online(engine, { timing }, names) {
    const groups: OnlineWindows[] = [];
    for (const group of groupsWith(names)) groups.push(await OnlineWindows.make(engine, group, timing.timeline));
    return onlineGroups(groups);
  },
};

function groupsWith(names: string[]): WindowGroup[] {
  return WINDOW_GROUPS.filter((group) => namesAmong(group, names).length > 0).map((group) =>
    narrowed(group, namesAmong(group, names)),
  );
}

async function* batchColumns(source: BatchSource, groups: WindowGroup[]): AsyncGenerator<FeatureColumn> {
  const { engine, timeline, relation, rowsInMemory } = source;
  if (rowsInMemory !== undefined) {
    const sweepFor = await sweeps(source, rowsInMemory);
    for (const group of groups) yield* sweepFor(group).columns(group);
    return;
  }

  for (const group of groups) {
    const { windows: values, on } = windowsFor(engine.sql, group, timeline, relation, "moment");
    yield* await source.read(relation.join(values, on).pick("id", ...Object.keys(group.features)));
  }
}

/** The longest window that counts as short, in minutes. */
const SHORT = 3 * DAY;

/** Makes a function that gives a group's sweep. For a frame of a few days, short windows need little of the timeline. */
async function sweeps(source: BatchSource, total: number): Promise<(group: WindowGroup) => Sweep> {
  const { engine, timeline, count: subjects } = source;
  const whole = new Sweep(engine, timeline, { total, subjects });
  if (subjects > total / 4) return () => whole;

  const [{ first }] = await engine.rows<{ first: number | null }>(
    `SELECT min(moment) AS first FROM ${timeline} WHERE _subject`,
  );
  // A step can be a day long.
  const reaching = (minutes: number): Relation =>
    timeline.where(`_subject OR ${LAST_EVENT} >= ${(first ?? 0) - minutes - DAY}`);
  const long = new Sweep(engine, reaching(MONTH), { total, subjects });

  // The few rows of the short windows are numbered anew, since a sweep passes over all numbers.
  const id = `CAST(CASE WHEN _subject THEN id ELSE ${subjects} - 1 + ${engine.sql.rowNumber([])} END AS INT)`;
  const recent = await engine.materialize(reaching(SHORT).with({ id }));
  const [{ rows }] = await engine.rows<{ rows: number }>(`SELECT count(*) AS rows FROM ${recent}`);
  const short = new Sweep(engine, recent, { total: subjects + rows, subjects });
  return (group) => (longestWindow(group) <= SHORT ? short : long);
}

function onlineGroups(groups: OnlineWindows[]): OnlineKind {
  return {
    savables: groups.map(({ tiles }) => tiles),
    reader(names) {
      const readers = groups.flatMap((group) => group.reader(names) ?? []);
      return (flight, into) => {
        for (const read of readers) read(flight, flight.moment, into);
      };
    },
    async fill(engine, timeline) {
      for (const group of groups) await group.fill(engine, timeline);
      return undefined;
    },
    add(flight, count) {
      for (const group of groups) group.add(flight, count);
    },
    *forget(firstDay) {
      for (const group of groups) yield group.forget(firstMinuteOf(firstDay));
    },
  };
}
