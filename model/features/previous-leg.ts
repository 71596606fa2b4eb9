import type { Dialect } from "../../engine/dialect.js";
import { USUAL_TAXI_MINUTES } from "../../schemas/flights.js";
import type { Feature } from "./feature.js";
import { keyOf } from "./windows.js";

/** A leg's delay as far as it is known at the moment. One that has not left is at least as late as the clock says,
 * and one that is only in a timetable is taken to be on time. */
const delay = (leg: number): string => `CASE WHEN unflown${leg} THEN 0 WHEN arrived${leg} < moment THEN arrdelay${leg}
  WHEN took_off${leg} < moment THEN took_off${leg} - scheduled${leg} - ${USUAL_TAXI_MINUTES}
  WHEN departed${leg} < moment THEN departed${leg} - scheduled${leg}
  WHEN scheduled${leg} < moment THEN moment - scheduled${leg} WHEN scheduled${leg} IS NOT NULL THEN 0 END`;

const turn = "scheduled - scheduled1 - planned1";

function leg(doc: string, value: string, knownAt: Feature["knownAt"] = "boarding"): Feature & { value: string } {
  return { doc, knownAt, needs: "tailnum", value };
}

export const PREVIOUS_LEG = {
  turn_time: leg("Minutes planned between the aircraft's previous leg and this one.", turn, "schedule"),
  previous_state: leg(
    "The previous leg is at the gate (0), taxiing (1), in the air (2) or in (3).",
    `CASE WHEN arrived1 < moment OR (unflown1 AND scheduled1 + planned1 < moment) THEN 3
      WHEN took_off1 < moment OR (unflown1 AND scheduled1 < moment) THEN 2
      WHEN departed1 < moment THEN 1 WHEN scheduled1 IS NOT NULL THEN 0 END`,
  ),
  previous_delay: leg("The previous leg's delay so far.", delay(1)),
  turn_slack: leg("The minutes left to turn the aircraft round.", `${turn} - ${delay(1)}`),
  earlier_slack: leg(
    "The same for both turns since the leg before that.",
    `scheduled - scheduled2 - planned2 - planned1 - ${delay(2)}`,
  ),
  previous_excess: leg("The previous leg's excess, once it is in.", "CASE WHEN arrived1 < moment THEN excess1 END"),
};

/** Each subject's `id` and the named features. */
export function previousLegQuery(sql: Dialect, names: string[]): string {
  const columns = {
    planned: "planned",
    departed: "departed",
    took_off: "took_off",
    arrived: "arrived",
    arrdelay: "arrdelay",
    excess: "trip - usual_trip",
  };
  // Where two flights claim one aircraft at one time, neither is believed.
  const claims = "count(CASE WHEN _history THEN 1 END)";
  const facts = Object.entries(columns).map(
    ([name, value]) =>
      `CASE ${claims} WHEN 1 THEN max(CASE WHEN _history THEN ${value} END) ${name === "planned" ? "WHEN 0 THEN max(planned)" : ""} END AS ${name}`,
  );
  const lags = [1, 2].flatMap((back) =>
    ["scheduled", "unflown", ...Object.keys(columns)].map(
      (name) => `lag(${name}, ${back}) OVER (PARTITION BY _k ORDER BY scheduled) AS ${name}${back}`,
    ),
  );
  const key = keyOf(sql, ["tailnum"]);
  return `SELECT id, ${names.map((name) => `CAST(${PREVIOUS_LEG[name as keyof typeof PREVIOUS_LEG].value} AS DOUBLE) AS ${name}`)}
    FROM subjects JOIN (
      SELECT _k, scheduled AS _at, ${lags} FROM (
        SELECT ${key} AS _k, scheduled, ${claims} = 0 AS unflown, ${facts} FROM timeline WHERE tailnum IS NOT NULL AND scheduled IS NOT NULL GROUP BY 1, 2) l) legs
    ON _k = ${key} AND _at = scheduled`;
}
