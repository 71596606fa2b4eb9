import type { Dialect } from "../../engine/dialect.js";
import { eachOf } from "../../engine/relation.js";
import type { Layout, Quirk } from "../../schemas/layout.js";
import { zoneOfAirport } from "./airport-rules.js";

const ZERO_WHEN_UNFLOWN = [
  "airtime",
  "taxiin",
  "arrdelay",
  "carrierdelay",
  "weatherdelay",
  "nasdelay",
  "securitydelay",
  "lateaircraftdelay",
];

/** For each quirk that the rules correct, the steps that undo it. Each sees the one before. */
const STEPS: Partial<Record<Quirk, (sql: Dialect) => Record<string, string>[]>> = {
  zeros() {
    // A real midnight is written 24:00.
    const unless = (condition: string) => (name: string) =>
      `CASE WHEN NOT coalesce(${condition}, false) THEN ${name} END`;
    return [
      {
        ...eachOf(["deptime", "depdelay", "taxiout"], unless("deptime = 0 AND actualelapsedtime = 0")),
        ...eachOf(["actualelapsedtime", ...ZERO_WHEN_UNFLOWN], unless("actualelapsedtime = 0")),
        ...eachOf(["wheelsoff"], unless("wheelsoff = 0 AND actualelapsedtime = 0")),
        ...eachOf(["wheelson"], unless("wheelson = 0 AND actualelapsedtime = 0")),
        ...eachOf(["arrtime"], unless("arrtime = 0 AND actualelapsedtime = 0")),
      },
    ];
  },

  "local time_hour"(sql): Record<string, string>[] {
    const shifted = (time: string, hours: number): string =>
      sql.fromEpochSeconds(`${sql.epochSeconds(time)} + ${hours * 3600}`);
    // An hour that comes twice is taken the first time. Coming at it from three hours before makes both engines do so.
    const first = shifted(sql.fromLocal(shifted("time_hour", -3), "_zone"), 3);
    return [
      { _zone: zoneOfAirport(sql, "origin") },
      {
        time_hour: `CASE WHEN ${sql.toLocal(first, "_zone")} = time_hour THEN ${first} ELSE ${sql.fromLocal("time_hour", "_zone")} END`,
      },
    ];
  },
};

export function undoQuirks(sql: Dialect, { quirks = [] }: Layout): Record<string, string>[] {
  return quirks.flatMap((quirk) => STEPS[quirk]?.(sql) ?? []);
}
