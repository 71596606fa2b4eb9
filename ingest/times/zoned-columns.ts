import type { Quirk } from "../../schemas/layout.js";
import { type Finding, shareOf, type Table } from "../detect/evidence/table.js";
import { LOCAL_AT, localTimes, mayStandForDate, zonedTime } from "./local-times.js";

/** Finds the columns of flights whose times say a zone other than their airport's. */
export function zonedColumns(table: Table): Finding[] {
  const hasTimes = Object.keys(LOCAL_AT).some((column) => table.hasAny(column, /[T ]\d+:/));
  if (table.layout.dataset.name !== "flights" || !hasTimes) return [];
  const dates = table.values("flightdate").flatMap((text) => zonedTime(text) ?? []);
  const areDatesInstants = shareOf(dates, mayStandForDate) < 0.5;

  const moved = new Set<string>();
  for (const row of table.rows) {
    const { texts } = localTimes((column) => table.value(row, column) ?? "", areDatesInstants);
    for (const column of texts.keys()) moved.add(column);
  }
  if (moved.size === 0) return [];

  const headers = Object.keys(LOCAL_AT).flatMap((column) => (moved.has(column) ? `"${table.headerOf(column)}"` : []));
  const quirks: Quirk[] = areDatesInstants ? ["zoned times", "instant dates"] : ["zoned times"];
  return [
    {
      note: `The times in ${headers.join(", ")} have a zone, and are turned into their airports' local times.`,
      change: { quirks },
    },
  ];
}
