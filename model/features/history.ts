import { LATE_MINUTES, USUAL_TAXI_MINUTES } from "../../schemas/flights.js";
import type { Moment } from "../../schemas/moments.js";
import { DAY, HOUR } from "../../schemas/moments.js";
import type { Feature } from "./feature.js";

// The history features, over the columns of `timeline`. Every value is a whole number, so that its sums are exact and
// do not depend on the order of the rows.

/** Something about a flight that becomes known at a time, in minutes of UTC. */
export interface Event {
  at: string;
  value: string;
}

export interface WindowFeature extends Feature {
  events: Event[];
  /** The mean over so many minutes before the moment. Without it, the sum of all events so far. */
  minutes?: number;
  /** Pulls the mean towards zero, as if there were so many more events of that value. */
  prior?: number;
}

/** Features that look at the flights which share a key. */
export interface Family {
  key: string[];
  /** The key that the flight itself looks up, if it is another. */
  looksUp?: string[];
  /** Events count once their span of so many minutes has ended. */
  step: number;
  features: Record<string, WindowFeature>;
}

export const MONTH = 28 * DAY;

/** One storm-bound flight must not set a whole mean. */
function clamped(value: string, least: number, most: number): string {
  return `CASE WHEN ${value} < ${least} THEN ${least} WHEN ${value} > ${most} THEN ${most} ELSE ${value} END`;
}

interface Measure extends Event {
  what: string;
  needs: string;
}

const measure = (what: string, at: string, value: string, needs: string): Measure => ({ what, at, value, needs });
const EXCESS = measure("Excess", "arrived", clamped("trip - usual_trip", -60, 90), "arrdelay");
const SHARE = measure(
  "Air time over usual, per mille,",
  "arrived",
  clamped("floor(1000e0 * (airtime - usual_air) / (usual_air + 10))", -400, 400),
  "airtime",
);
const TAXI_IN = measure("Taxi-in", "arrived", clamped("trip - airtime", -60, 90), "airtime");
const TAXI = measure("Taxi-out over usual", "took_off", clamped("taxiout - usual_taxi", -40, 120), "taxiout");
const LEFT_LATE = measure("Departure delay", "departed", clamped("depdelay", -20, 240), "depdelay");
const CAME_LATE = measure("Arrival delay", "arrived", clamped("arrdelay", -60, 240), "arrdelay");
const LATE = measure("Share late", "arrived", `CAST(arrdelay > ${LATE_MINUTES} AS INT)`, "arrdelay");

function mean({ what, at, value, needs }: Measure, where: string, minutes: number, prior = 0): WindowFeature {
  const span =
    minutes >= 2 * DAY ? `${minutes / DAY} days` : minutes > 120 ? `${minutes / HOUR} hours` : `${minutes} minutes`;
  const knownAt: Moment = minutes > DAY ? "schedule" : "boarding";
  return { doc: `${what} ${where}, over ${span}.`, knownAt, needs, events: [{ at, value }], minutes, prior };
}

/** How many flights are between two events. One that never ends counts for `most` minutes. */
function between(doc: string, needs: string, start: string, end: string, most: number): WindowFeature {
  const until = `CASE WHEN ${end} < ${start} THEN ${start} WHEN ${end} < ${start} + ${most} THEN ${end} ELSE ${start} + ${most} END`;
  return {
    doc,
    knownAt: "boarding",
    needs,
    events: [
      { at: start, value: "1" },
      { at: until, value: "-1" },
    ],
  };
}

const overdue = (where: string): WindowFeature =>
  between(
    `Flights ${where} that are 15 minutes to 3 hours overdue at the gate.`,
    "depdelay",
    "(scheduled + 15)",
    "departed",
    165,
  );

/** What `timeline` works out for each flight from the 28 days that ended at least a day before it was due to leave. */
export const USUAL: Record<string, Feature & { value: string }> = {
  usual_trip: {
    doc: "The route's usual time from wheels off to the gate.",
    knownAt: "schedule",
    needs: "arrdelay",
    value: "usual_trip",
  },
  usual_taxi: { doc: "The origin's usual taxi-out.", knownAt: "schedule", needs: "taxiout", value: "usual_taxi" },
  padding: {
    doc: "The scheduled time less those two.",
    knownAt: "schedule",
    needs: "crsarrtime",
    value: `planned - usual_trip - coalesce(usual_taxi, ${USUAL_TAXI_MINUTES})`,
  },
  expected_delay: {
    doc: "The arrival delay if all that is still to come goes as usual.",
    knownAt: "schedule",
    value: "expected",
  },
  east: { doc: "How far the route heads east, from −1 to 1.", knownAt: "schedule", needs: "airports", value: "east" },
};

export const FAMILIES: Family[] = [
  {
    key: ["sector", "cell"],
    step: 10,
    features: {
      wind_90m: mean(SHARE, "with this heading and a nearby midpoint", 90, 1),
      wind_4h: mean(SHARE, "with this heading and a nearby midpoint", 4 * HOUR, 1),
      wind_12h: mean(SHARE, "with this heading and a nearby midpoint", 12 * HOUR, 1),
    },
  },
  {
    key: ["sector", "cell"],
    looksUp: ["(sector + 4) % 8", "cell"],
    step: 10,
    features: { counter_wind_4h: mean(SHARE, "with the opposite heading and a nearby midpoint", 4 * HOUR, 1) },
  },
  {
    key: ["sector", "dest"],
    step: 10,
    features: { approach_3h: mean(SHARE, "into the destination with this heading", 3 * HOUR, 1) },
  },
  {
    key: ["sector", "origin"],
    step: 10,
    features: { climb_4h: mean(SHARE, "out of the origin with this heading", 4 * HOUR, 1) },
  },
  {
    key: ["origin", "dest"],
    step: 10,
    features: {
      route_3h: mean(EXCESS, "on this route", 3 * HOUR, 0.5),
      route_12h: mean(EXCESS, "on this route", 12 * HOUR, 0.5),
      route_3d: mean(EXCESS, "on this route", 3 * DAY, 1),
    },
  },
  {
    key: ["origin", "dest"],
    looksUp: ["dest", "origin"],
    step: 10,
    features: { reverse_6h: mean(EXCESS, "on the reverse route", 6 * HOUR, 0.5) },
  },
  {
    key: ["dest"],
    step: 5,
    features: {
      dest_1h: mean(EXCESS, "into the destination", HOUR, 1),
      dest_4h: mean(EXCESS, "into the destination", 4 * HOUR, 1),
      dest_taxiin_1h: mean(TAXI_IN, "at the destination", HOUR),
      dest_arrdelay_2h: mean(CAME_LATE, "at the destination", 2 * HOUR, 1),
      dest_taxiout_1h: mean(TAXI, "of flights bound for the destination", HOUR, 1),
      dest_depdelay_2h: mean(LEFT_LATE, "of flights bound for the destination", 2 * HOUR, 1),
      dest_overdue: overdue("bound for the destination"),
    },
  },
  {
    key: ["origin"],
    step: 5,
    features: {
      origin_taxiout_30m: mean(TAXI, "at the origin", 30, 0.5),
      origin_taxiout_2h: mean(TAXI, "at the origin", 2 * HOUR, 1),
      origin_depdelay_1h: mean(LEFT_LATE, "at the origin", HOUR, 1),
      origin_depdelay_4h: mean(LEFT_LATE, "at the origin", 4 * HOUR, 1),
      origin_3h: mean(EXCESS, "out of the origin", 3 * HOUR, 1),
      origin_overdue: overdue("at the origin"),
      origin_taxiing: between(
        "Flights taxiing out at the origin.",
        "taxiout",
        "(departed + 0 * usual_taxi)",
        "took_off",
        120,
      ),
    },
  },
  {
    key: ["uniquecarrier"],
    step: 10,
    features: {
      carrier_depdelay_2h: mean(LEFT_LATE, "of this carrier", 2 * HOUR, 1),
      carrier_late_28d: mean(LATE, "of this carrier", MONTH),
    },
  },
  {
    key: ["uniquecarrier", "origin"],
    step: 10,
    features: {
      carrier_origin_taxiout_1h: mean(TAXI, "of this carrier at the origin", HOUR, 1),
      carrier_origin_depdelay_3h: mean(LEFT_LATE, "of this carrier at the origin", 3 * HOUR, 1),
    },
  },
  {
    key: ["uniquecarrier", "flightnum", "origin"],
    step: DAY,
    features: {
      flight_28d: mean(EXCESS, "of this flight number", MONTH, 3),
      flight_taxiout_28d: mean(TAXI, "of this flight number", MONTH, 3),
      flight_late_28d: mean(LATE, "of this flight number", MONTH),
    },
  },
  {
    key: ["uniquecarrier", "origin", "dest"],
    step: DAY,
    features: {
      carrier_route_28d: mean(EXCESS, "of this carrier on this route", MONTH, 3),
      carrier_route_taxiout_28d: mean(TAXI, "of this carrier on this route", MONTH, 3),
    },
  },
  {
    key: ["origin", "leaving_hour"],
    step: DAY,
    features: {
      origin_hour_taxiout_28d: mean(TAXI, "at the origin at this hour", MONTH, 5),
      origin_hour_late_28d: mean(LATE, "from the origin at this hour", MONTH),
    },
  },
  {
    key: ["dest", "arriving_slot"],
    step: DAY,
    features: {
      dest_hour_28d: mean(EXCESS, "into the destination in this half hour", MONTH, 5),
      dest_hour_late_28d: mean(LATE, "into the destination in this half hour", MONTH),
    },
  },
  {
    key: ["tailnum"],
    step: DAY,
    features: { plane_28d: { ...mean(SHARE, "of this aircraft", MONTH, 10), needs: "tailnum" } },
  },
];
