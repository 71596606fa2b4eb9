import { DAY, HOUR } from "../../../schemas/moments.js";
import type { WindowFeature, WindowGroup } from "./measures.js";
import {
  CAME_LATE,
  countBetween,
  EXCESS,
  LEFT_LATE,
  MONTH,
  mean,
  SLOWNESS,
  shareCancelled,
  TAXI_IN,
  TAXI_OUT,
  WAS_LATE,
} from "./measures.js";

// The history features. Stored models name them, so a changed one needs a new name.

function overdue(where: string): WindowFeature {
  const doc = `Flights ${where} that are 15 minutes to 3 hours overdue at the gate.`;
  return countBetween({ doc, needs: "depdelay", from: "(scheduled + 15)", until: "departed", longest: 165 });
}

/** The count of flights that left the gate at least `after` minutes ago, and have not taken off. */
function queue(where: string, after = 0): WindowFeature {
  const since = after > 0 ? ` for over ${after} minutes` : "";
  return countBetween({
    doc: `Flights ${where} that have been taxiing out${since}.`,
    needs: "taxiout",
    // Null where the origin has no taxi times, since its flights would then never seem to take off.
    from: `(departed + ${after} + 0 * usual_taxi)`,
    until: "took_off",
    longest: 120 - after,
  });
}

/** The count of flights in the timetable around now. It shows how much of an airport's traffic a feed has. */
function traffic(where: string): WindowFeature {
  return countBetween({
    doc: `Flights that are due to leave ${where} within a day before or after.`,
    needs: "crsdeptime",
    from: `(scheduled - ${DAY})`,
    until: `(scheduled + ${DAY})`,
    longest: 2 * DAY,
  });
}

/**
 * The carrier's flights that are due at the origin in the half hour that lies some minutes before this one leaves.
 * Until its aircraft is named, one of those is likely to bring it.
 */
function feeders(name: string, minutesBefore: number): WindowGroup<WindowFeature> {
  const where = `of this carrier that are due at the origin about ${minutesBefore} minutes before this one leaves`;
  const slot = `CAST(floor((scheduled + utc_offset - ${minutesBefore}) / 30e0) % 48 AS INT)`;
  return {
    key: ["uniquecarrier", "dest", "arriving_slot"],
    looksUp: ["uniquecarrier", "origin", slot],
    step: 5,
    features: {
      [`${name}_depdelay_8h`]: mean(LEFT_LATE, { where: `of flights ${where}`, minutes: 8 * HOUR }),
      [`${name}_overdue`]: overdue(where),
    },
  };
}

/** Marks a window of hours as useful a day ahead, when it ends at the same time of day as the flight leaves. */
function dayAhead(feature: WindowFeature): WindowFeature {
  return { ...feature, knownAt: "schedule" };
}

/** Marks a feature as known only at departure, since its key holds the time at which the flight really left. */
function onLeaving(feature: WindowFeature): WindowFeature {
  return { ...feature, knownAt: "departure" };
}

export const WINDOW_GROUPS: WindowGroup<WindowFeature>[] = [
  {
    key: ["sector", "cell"],
    step: 10,
    features: {
      wind_90m: mean(SLOWNESS, { where: "with this heading and a nearby midpoint", minutes: 90, prior: 1 }),
      wind_4h: mean(SLOWNESS, { where: "with this heading and a nearby midpoint", minutes: 4 * HOUR, prior: 1 }),
      wind_12h: mean(SLOWNESS, { where: "with this heading and a nearby midpoint", minutes: 12 * HOUR, prior: 1 }),
    },
  },
  {
    key: ["sector", "cell"],
    looksUp: ["(sector + 4) % 8", "cell"],
    step: 10,
    features: {
      counter_wind_4h: mean(SLOWNESS, {
        where: "with the opposite heading and a nearby midpoint",
        minutes: 4 * HOUR,
        prior: 1,
      }),
    },
  },
  {
    key: ["sector", "dest"],
    step: 10,
    features: {
      approach_3h: mean(SLOWNESS, { where: "into the destination with this heading", minutes: 3 * HOUR, prior: 1 }),
    },
  },
  {
    key: ["sector", "origin"],
    step: 10,
    features: {
      climb_4h: mean(SLOWNESS, { where: "out of the origin with this heading", minutes: 4 * HOUR, prior: 1 }),
    },
  },
  {
    key: ["origin", "dest"],
    step: 10,
    features: {
      route_taxiout_6h: mean(TAXI_OUT, { where: "on this route", minutes: 6 * HOUR, prior: 1 }),
      route_3h: mean(EXCESS, { where: "on this route", minutes: 3 * HOUR, prior: 0.5 }),
      route_12h: mean(EXCESS, { where: "on this route", minutes: 12 * HOUR, prior: 0.5 }),
      route_3d: mean(EXCESS, { where: "on this route", minutes: 3 * DAY, prior: 1 }),
    },
  },
  {
    key: ["origin", "dest"],
    looksUp: ["dest", "origin"],
    step: 10,
    features: { reverse_6h: mean(EXCESS, { where: "on the reverse route", minutes: 6 * HOUR, prior: 0.5 }) },
  },
  {
    key: ["dest"],
    step: 5,
    features: {
      dest_1h: mean(EXCESS, { where: "into the destination", minutes: HOUR, prior: 1 }),
      dest_4h: mean(EXCESS, { where: "into the destination", minutes: 4 * HOUR, prior: 1 }),
      dest_taxiin_1h: mean(TAXI_IN, { where: "at the destination", minutes: HOUR }),
      dest_arrdelay_2h: mean(CAME_LATE, { where: "at the destination", minutes: 2 * HOUR, prior: 1 }),
      dest_taxiout_1h: mean(TAXI_OUT, { where: "of flights bound for the destination", minutes: HOUR, prior: 1 }),
      dest_depdelay_2h: mean(LEFT_LATE, { where: "of flights bound for the destination", minutes: 2 * HOUR, prior: 1 }),
      dest_overdue: overdue("bound for the destination"),
      dest_queue_20m: queue("bound for the destination", 20),
      dest_holding: countBetween({
        doc: "Flights bound for the destination that are over 10 minutes longer on their way than usual.",
        needs: "taxiout",
        from: "(took_off + usual_trip + 10)",
        until: "arrived",
        longest: 60,
      }),
      dest_late_2d: mean(WAS_LATE, { where: "into the destination", minutes: 2 * DAY }),
      dest_cancelled_3h: shareCancelled({ where: "of flights bound for the destination", minutes: 3 * HOUR }),
      dest_cancelled_6h: dayAhead(shareCancelled({ where: "of flights bound for the destination", minutes: 6 * HOUR })),
      dest_arrdelay_6h: dayAhead(mean(CAME_LATE, { where: "at the destination", minutes: 6 * HOUR, prior: 3 })),
    },
  },
  {
    key: ["origin"],
    step: 5,
    features: {
      origin_taxiout_30m: mean(TAXI_OUT, { where: "at the origin", minutes: 30, prior: 0.5 }),
      origin_taxiout_2h: mean(TAXI_OUT, { where: "at the origin", minutes: 2 * HOUR, prior: 1 }),
      origin_depdelay_1h: mean(LEFT_LATE, { where: "at the origin", minutes: HOUR, prior: 1 }),
      origin_depdelay_4h: mean(LEFT_LATE, { where: "at the origin", minutes: 4 * HOUR, prior: 1 }),
      origin_3h: mean(EXCESS, { where: "out of the origin", minutes: 3 * HOUR, prior: 1 }),
      origin_overdue: overdue("at the origin"),
      origin_late_2d: mean(WAS_LATE, { where: "from the origin", minutes: 2 * DAY }),
      origin_cancelled_3h: shareCancelled({ where: "at the origin", minutes: 3 * HOUR }),
      origin_cancelled_6h: dayAhead(shareCancelled({ where: "at the origin", minutes: 6 * HOUR })),
      origin_depdelay_6h: dayAhead(mean(LEFT_LATE, { where: "at the origin", minutes: 6 * HOUR, prior: 3 })),
      origin_taxiing: queue("at the origin"),
    },
  },
  {
    key: ["origin"],
    step: 1,
    features: {
      origin_queue: queue("at the origin"),
      origin_queue_10m: queue("at the origin", 10),
      origin_queue_20m: queue("at the origin", 20),
      origin_queue_40m: queue("at the origin", 40),
      origin_takeoffs_15m: countBetween({
        doc: "Takeoffs at the origin in the last 15 minutes.",
        needs: "taxiout",
        from: "took_off",
        until: "(took_off + 15)",
        longest: 15,
      }),

      origin_taxiout_10m: mean(TAXI_OUT, { where: "at the origin", minutes: 10, prior: 0.5 }),
    },
  },
  {
    key: ["origin"],
    looksUp: ["dest"],
    step: 5,
    features: {
      dest_own_taxiout_1h: mean(TAXI_OUT, { where: "of flights leaving the destination", minutes: HOUR, prior: 1 }),
    },
  },
  {
    key: ["dest"],
    looksUp: ["origin"],
    step: 5,
    features: {
      origin_inbound_1h: mean(EXCESS, { where: "into the origin", minutes: HOUR, prior: 1 }),
      origin_inbound_depdelay_2h: mean(LEFT_LATE, {
        where: "of flights bound for the origin",
        minutes: 2 * HOUR,
        prior: 1,
      }),
      origin_inbound_overdue: overdue("bound for the origin"),
    },
  },
  {
    key: ["uniquecarrier", "dest"],
    looksUp: ["uniquecarrier", "origin"],
    step: 10,
    features: {
      carrier_inbound_depdelay_3h: mean(LEFT_LATE, {
        where: "of this carrier's flights bound for the origin",
        minutes: 3 * HOUR,
        prior: 1,
      }),
    },
  },
  feeders("feeder", 35),
  feeders("earlier_feeder", 65),
  {
    key: ["uniquecarrier", "flightnum"],
    step: 10,
    features: {
      number_depdelay_8h: mean(LEFT_LATE, { where: "of this flight number's other legs", minutes: 8 * HOUR }),
    },
  },
  {
    key: ["uniquecarrier", "origin"],
    looksUp: ["uniquecarrier", "dest"],
    step: 10,
    features: {
      carrier_dest_depdelay_3h: mean(LEFT_LATE, {
        where: "of this carrier's flights leaving the destination",
        minutes: 3 * HOUR,
        prior: 1,
      }),
    },
  },
  { key: ["origin"], step: HOUR, features: { origin_traffic: traffic("from the origin") } },
  { key: ["dest"], step: HOUR, features: { dest_traffic: traffic("for the destination") } },
  {
    key: ["origin", "sector"],
    step: 1,
    features: {
      heading_queue_20m: queue("at the origin with this heading", 20),
      heading_taxiout_45m: mean(TAXI_OUT, { where: "at the origin with this heading", minutes: 45, prior: 1 }),
    },
  },
  {
    key: ["uniquecarrier", "origin"],
    step: 1,
    features: {
      carrier_queue: queue("of this carrier at the origin"),
      carrier_origin_taxiout_20m: mean(TAXI_OUT, { where: "of this carrier at the origin", minutes: 20, prior: 1 }),
    },
  },
  {
    key: ["uniquecarrier", "dest"],
    step: 5,
    features: {
      carrier_dest_taxiin_2h: mean(TAXI_IN, { where: "of this carrier at the destination", minutes: 2 * HOUR }),
    },
  },
  {
    key: ["uniquecarrier"],
    step: 10,
    features: {
      carrier_late_2d: mean(WAS_LATE, { where: "of this carrier", minutes: 2 * DAY }),
      carrier_cancelled_3h: shareCancelled({ where: "of this carrier", minutes: 3 * HOUR }),
      carrier_cancelled_6h: dayAhead(shareCancelled({ where: "of this carrier", minutes: 6 * HOUR })),
      carrier_depdelay_2h: mean(LEFT_LATE, { where: "of this carrier", minutes: 2 * HOUR, prior: 1 }),
      carrier_late_28d: mean(WAS_LATE, { where: "of this carrier", minutes: MONTH }),
    },
  },
  {
    key: ["uniquecarrier", "origin"],
    step: 10,
    features: {
      carrier_origin_taxiout_1h: mean(TAXI_OUT, { where: "of this carrier at the origin", minutes: HOUR, prior: 1 }),
      carrier_origin_depdelay_3h: mean(LEFT_LATE, {
        where: "of this carrier at the origin",
        minutes: 3 * HOUR,
        prior: 1,
      }),
    },
  },
  {
    key: ["uniquecarrier", "flightnum", "origin"],
    step: DAY,
    features: {
      flight_28d: mean(EXCESS, { where: "of this flight number", minutes: MONTH, prior: 3 }),
      flight_taxiout_28d: mean(TAXI_OUT, { where: "of this flight number", minutes: MONTH, prior: 3 }),
      flight_late_28d: mean(WAS_LATE, { where: "of this flight number", minutes: MONTH }),
      flight_depdelay_28d: mean(LEFT_LATE, { where: "of this flight number", minutes: MONTH, prior: 3 }),
      flight_cancelled_28d: shareCancelled({ where: "of this flight number", minutes: MONTH }),
    },
  },
  {
    key: ["uniquecarrier", "origin", "dest"],
    step: DAY,
    features: {
      carrier_route_cancelled_28d: shareCancelled({ where: "of this carrier on this route", minutes: MONTH }),
      carrier_route_28d: mean(EXCESS, { where: "of this carrier on this route", minutes: MONTH, prior: 3 }),
      carrier_route_taxiout_28d: mean(TAXI_OUT, { where: "of this carrier on this route", minutes: MONTH, prior: 3 }),
    },
  },
  {
    key: ["origin", "leaving_hour"],
    step: DAY,
    features: {
      origin_hour_taxiout_28d: mean(TAXI_OUT, { where: "at the origin at this hour", minutes: MONTH, prior: 5 }),
      origin_hour_late_28d: mean(WAS_LATE, { where: "from the origin at this hour", minutes: MONTH }),
    },
  },
  {
    key: ["dest", "arriving_slot"],
    step: DAY,
    features: {
      dest_hour_28d: mean(EXCESS, { where: "into the destination in this half hour", minutes: MONTH, prior: 5 }),
      dest_hour_late_28d: mean(WAS_LATE, { where: "into the destination in this half hour", minutes: MONTH }),
    },
  },
  {
    key: ["uniquecarrier", "origin", "left_slot"],
    step: DAY,
    features: {
      carrier_slot_taxiout_28d: onLeaving(
        mean(TAXI_OUT, { where: "of this carrier at the origin at this time of day", minutes: MONTH, prior: 5 }),
      ),
    },
  },
  {
    key: ["uniquecarrier", "dest", "due_slot"],
    step: DAY,
    features: {
      carrier_slot_28d: onLeaving(
        mean(EXCESS, {
          where: "of this carrier into the destination at the time of day when this one is now due",
          minutes: MONTH,
          prior: 10,
        }),
      ),
    },
  },
  {
    key: ["tailnum"],
    step: DAY,
    features: {
      plane_28d: {
        ...mean(SLOWNESS, { where: "of this aircraft", minutes: MONTH, prior: 10 }),
        knownAt: "boarding",
        needs: "tailnum",
      },
    },
  },
];
