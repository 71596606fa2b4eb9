import type { LocalEngine } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import { IS_DECIDED } from "../query/reports/report-spec.js";
import { groupBy } from "../runtime/grouping.js";
import { DAY, dateOfDay, dayOfDate } from "../schemas/moments.js";

/** A run of flight dates, in days since 1970. Both ends belong to it. */
export interface Days {
  first: number;
  last: number;
}

/** The last day of the year 9999. */
export const LAST_DAY = 2_932_896;

/** How many flights it takes to show that a date or a time is no outlier. */
export const WITNESSES = 3;

export function eachDay({ first, last }: Days): number[] {
  return Array.from({ length: last - first + 1 }, (_, step) => first + step);
}

export function onDays({ first, last }: Days): string {
  return `flightdate BETWEEN DATE '${dateOfDay(first)}' AND DATE '${dateOfDay(last)}'`;
}

/** The files that can hold rows of the given days. */
export function filesOn(files: DataFile[], { first, last }: Days): DataFile[] {
  const from = dateOfDay(first);
  const to = dateOfDay(last);
  return files.filter(({ dates }) => !dates || (dates[1] >= from && dates[0] <= to));
}

export function dayOfMinute(minute: number): number {
  return Math.floor(minute / DAY);
}

/** The date of the lake's last flight, if it has any. */
export function lastDate({ files }: Snapshot): string | undefined {
  return files
    .flatMap(({ dates }) => dates?.[1] ?? [])
    .sort()
    .at(-1);
}

/** The last day on which flights are known to have left. Failing that, it is the lake's last day, or today. */
export async function lastDayWithEvents(engine: LocalEngine, flights: Snapshot): Promise<number> {
  const today = dayOfMinute(Date.now() / 60_000);
  const monthOf = ({ dates }: DataFile): string => dates?.[1].slice(0, 7) ?? "";
  const months = groupBy(flights.files, monthOf).sort(([a], [b]) => monthOf(b).localeCompare(monthOf(a)));

  for (const files of months) {
    const [found] = await engine.rows<{ flightdate: string }>(`
      SELECT flightdate FROM ${await engine.tables.read("flights", files)}
      WHERE ${IS_DECIDED} AND flightdate <= DATE '${dateOfDay(today + 1)}'
      GROUP BY 1 HAVING count(*) >= ${WITNESSES} ORDER BY 1 DESC LIMIT 1`);
    if (found) return dayOfDate(found.flightdate);
  }
  const last = lastDate(flights);
  return last ? Math.min(today, dayOfDate(last)) : today;
}
