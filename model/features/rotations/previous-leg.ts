import type { Dialect } from "../../../engine/dialect.js";
import { type Relation, select, unionAll } from "../../../engine/relation.js";
import { USUAL_TAXI_MINUTES } from "../../../schemas/flights.js";
import { DAY } from "../../../schemas/moments.js";
import type { Feature } from "../feature.js";
import { keyOf } from "../windows/window-sql.js";

/** A leg's delay as far as it is known at the moment. One that has not left is at least as late as the clock says,
 * and one that is only in a timetable is taken to be on time. */
const delay = (leg: number): string => `CASE WHEN unflown${leg} THEN 0 WHEN arrived${leg} < moment THEN arrdelay${leg}
  WHEN took_off${leg} < moment THEN took_off${leg} - scheduled${leg} - ${USUAL_TAXI_MINUTES}
  WHEN departed${leg} < moment THEN departed${leg} - scheduled${leg}
  WHEN scheduled${leg} < moment THEN moment - scheduled${leg} WHEN scheduled${leg} IS NOT NULL THEN 0 END`;

const turn = "scheduled - scheduled1 - planned1";

/** The shortest time in which an aircraft is turned round. */
export const QUICKEST_TURN_MINUTES = 25;

/**
 * When a leg reaches its gate: what has happened, and then the usual taxi and trip, but never before the moment.
 * One that has not left does so at its time, or now, or when its aircraft is `ready`, whichever is last.
 */
function projectedArrival(leg: number, ready = "NULL"): string {
  const trip = `coalesce(usual_trip${leg}, planned${leg} - ${USUAL_TAXI_MINUTES})`;
  const taxi = `coalesce(usual_taxi${leg}, ${USUAL_TAXI_MINUTES})`;
  return `CASE WHEN unflown${leg} THEN scheduled${leg} + planned${leg}
    WHEN arrived${leg} < moment THEN arrived${leg}
    WHEN called_off${leg} < moment THEN NULL
    WHEN took_off${leg} < moment THEN greatest(moment, took_off${leg} + ${trip})
    WHEN departed${leg} < moment THEN greatest(moment, departed${leg} + ${taxi}) + ${trip}
    ELSE greatest(moment, scheduled${leg}, ${ready}) + ${taxi} + ${trip} END`;
}

const inbound = projectedArrival(1, `${projectedArrival(2)} + ${QUICKEST_TURN_MINUTES}`);

function leg(doc: string, value: string): Feature & { value: string } {
  return { doc, knownAt: "boarding", needs: "tailnum", value };
}

export const PREVIOUS_LEG: Record<string, Feature & { value: string }> = {
  turn_time: leg("Minutes planned between the aircraft's previous leg and this one.", turn),
  previous_state: leg(
    "The previous leg is at the gate (0), taxiing (1), in the air (2) or in (3).",
    `CASE WHEN arrived1 < moment OR (unflown1 AND scheduled1 + planned1 < moment) THEN 3
      WHEN took_off1 < moment OR (unflown1 AND scheduled1 < moment) THEN 2
      WHEN departed1 < moment THEN 1 WHEN scheduled1 IS NOT NULL THEN 0 END`,
  ),
  previous_delay: leg("The previous leg's delay so far.", delay(1)),
  turn_slack: leg("The minutes left to turn the aircraft round.", `${turn} - ${delay(1)}`),
  earlier_slack: leg(
    "The minutes left for both turns since the leg before the previous one.",
    `scheduled - scheduled2 - planned2 - planned1 - ${delay(2)}`,
  ),
  previous_excess: leg("The previous leg's excess, once it is in.", "CASE WHEN arrived1 < moment THEN excess1 END"),
  inbound_slack: leg(
    "Minutes from the aircraft's projected arrival to the scheduled departure.",
    `scheduled - ${inbound}`,
  ),
  inbound_lateness: leg("How late that arrival is.", `${inbound} - scheduled1 - planned1`),
  projected_delay: leg(
    "The arrival delay if the aircraft is turned round at once, and the rest goes as usual.",
    `expected + CASE WHEN scheduled1 IS NOT NULL THEN greatest(0, ${inbound} + ${QUICKEST_TURN_MINUTES} - scheduled) END`,
  ),
  inbound_elsewhere: leg("1 if the previous leg is bound for another airport.", "CAST(dest1 <> origin AS INT)"),
};

/** What a leg passes on to the next, beside its `scheduled` and `planned` times and its `dest`. */
export const LEG_FACTS = {
  departed: "departed",
  took_off: "took_off",
  arrived: "arrived",
  arrdelay: "arrdelay",
  excess: "trip - usual_trip",
  called_off: "called_off",
  usual_trip: "usual_trip",
  usual_taxi: "usual_taxi",
};

/** The `flights`, with each fact of their aircraft's previous leg as `<fact>1`, and of the one before as `<fact>2`. */
export function withPreviousLegs(sql: Dialect, flights: Relation, timeline: Relation): Relation {
  const aircraft = keyOf(sql, ["tailnum"]);
  // Where two flights claim one aircraft at one time, neither is believed.
  const claims = "count(CASE WHEN _history THEN 1 END)";
  const ifOneClaim = (value: string): string => `WHEN 1 THEN max(CASE WHEN _history THEN ${value} END)`;
  const facts = {
    unflown: `${claims} = 0`,
    planned: `CASE ${claims} ${ifOneClaim("planned")} WHEN 0 THEN max(planned) END`,
    dest: `CASE ${claims} ${ifOneClaim("dest")} WHEN 0 THEN max(dest) END`,
    ...Object.fromEntries(
      Object.entries(LEG_FACTS).map(([name, value]) => [name, `CASE ${claims} ${ifOneClaim(value)} END`]),
    ),
  };
  const legs = select(
    [{ _aircraft: aircraft }, "scheduled", facts],
    `FROM ${legsInReach(timeline, aircraft)} GROUP BY 1, 2`,
  );

  const earlier = [1, 2].flatMap((back) =>
    ["scheduled", ...Object.keys(facts)].map((name) => ({
      [`${name}${back}`]: `lag(${name}, ${back}) OVER (PARTITION BY _aircraft ORDER BY scheduled)`,
    })),
  );
  const rotations = legs.pick("_aircraft", { _at: "scheduled" }, ...earlier);
  return flights.join(rotations, `_aircraft = ${aircraft} AND _at = scheduled`);
}

/** Nearly every aircraft flies two legs within so many minutes. */
const RECENT_MINUTES = 2 * DAY;

/** The legs that can be among the two before one of the feature frame's. Older ones matter only for idle aircraft. */
function legsInReach(timeline: Relation, aircraft: string): Relation {
  const legs = timeline.where("tailnum IS NOT NULL AND scheduled IS NOT NULL");
  const first = `(SELECT min(scheduled) FROM ${timeline} WHERE _subject)`;
  const recent = legs.where(`scheduled >= ${first} - ${RECENT_MINUTES} AND scheduled < ${first}`);
  const busy = select([{ _busy: aircraft }], `FROM ${recent} GROUP BY 1 HAVING min(scheduled) < max(scheduled)`);
  const older = legs.where(`scheduled < ${first} - ${RECENT_MINUTES}`).leftJoin(busy, `_busy = ${aircraft}`);
  return unionAll([legs.where(`scheduled >= ${first} - ${RECENT_MINUTES}`), older.where("_busy IS NULL")]);
}
