import { LATE_MINUTES } from "../../../schemas/flights.js";
import { DAY, HOUR } from "../../../schemas/moments.js";
import type { Feature } from "../feature.js";

// What history features are made of, as SQL over the columns of the timeline. Every value is a whole number, so that
// its sums are exact and do not depend on the order of the rows.

/** Something about a flight that becomes known `at` a time, in minutes of UTC. */
export interface Event {
  at: string;
  value: string;
}

/** A figure over the events before a flight's moment. */
export interface Window {
  events: Event[];
  /** The window's length, over which the mean is taken. Without it, the figure is the sum of all events so far. */
  minutes?: number;
  /** A prior that pulls the mean towards zero, as if there were this many more events of value zero. */
  prior?: number;
}

/** Windows over the flights that share a key. */
export interface WindowGroup<Member extends Window = Window> {
  key: string[];
  /** The key that the flight itself looks up, if that differs from `key`. */
  looksUp?: string[];
  /** The length of a time step, in minutes. An event counts once its step has ended. */
  step: number;
  features: Record<string, Member>;
}

/** The window group with only those of its features that are named. */
export function narrowed<Member extends Window>(group: WindowGroup<Member>, names: string[]): WindowGroup<Member> {
  const wanted = names.filter((name) => Object.hasOwn(group.features, name));
  return { ...group, features: Object.fromEntries(wanted.map((name) => [name, group.features[name]])) };
}

export function longestWindow({ features }: WindowGroup): number {
  return Math.max(...Object.values(features).map(({ minutes = 0 }) => minutes));
}

export type WindowFeature = Window & Feature;

export const MONTH = 28 * DAY;

interface Measure extends Event {
  what: string;
  /** The column of flights without which it is empty. */
  needs: string;
}

/** SQL that clamps a value, so that one storm-bound flight cannot dominate a mean. */
export function clamped(value: string, least: number, most: number): string {
  return `CASE WHEN ${value} < ${least} THEN ${least} WHEN ${value} > ${most} THEN ${most} ELSE ${value} END`;
}

export const EXCESS: Measure = {
  what: "Excess",
  at: "arrived",
  value: clamped("trip - usual_trip", -60, 90),
  needs: "arrdelay",
};
export const SLOWNESS: Measure = {
  what: "Air time over usual, per mille,",
  at: "arrived",
  value: clamped("floor(1000e0 * (airtime - usual_air) / (usual_air + 10))", -400, 400),
  needs: "airtime",
};
export const TAXI_IN: Measure = {
  what: "Taxi-in",
  at: "arrived",
  value: clamped("trip - airtime", -60, 90),
  needs: "airtime",
};
export const TAXI_OUT: Measure = {
  what: "Taxi-out over usual",
  at: "took_off",
  value: clamped("taxiout - usual_taxi", -40, 120),
  needs: "taxiout",
};
export const LEFT_LATE: Measure = {
  what: "Departure delay",
  at: "departed",
  value: clamped("depdelay", -20, 240),
  needs: "depdelay",
};
export const CAME_LATE: Measure = {
  what: "Arrival delay",
  at: "arrived",
  value: clamped("arrdelay", -60, 240),
  needs: "arrdelay",
};
export const WAS_LATE: Measure = {
  what: "Share late",
  at: "arrived",
  value: `CAST(arrdelay > ${LATE_MINUTES} AS INT)`,
  needs: "arrdelay",
};

/** The share of flights cancelled. One counts as flown once it leaves, and as cancelled when `replay` would say so. */
export function shareCancelled({ where, minutes }: { where: string; minutes: number }): WindowFeature {
  const share = mean({ what: "Share cancelled", at: "departed", value: "0", needs: "cancelled" }, { where, minutes });
  return { ...share, events: [...share.events, { at: "called_off", value: "1" }] };
}

/** A measure's mean over a trailing window. `where` says, for the docs, which flights share the window group's key. */
export function mean(
  { what, at, value, needs }: Measure,
  { where, minutes, prior = 0 }: { where: string; minutes: number; prior?: number },
): WindowFeature {
  const knownAt = minutes > DAY ? "schedule" : "boarding";
  return {
    doc: `${what} ${where}, over ${spellSpan(minutes)}.`,
    knownAt,
    needs,
    events: [{ at, value }],
    minutes,
    prior,
  };
}

function spellSpan(minutes: number): string {
  if (minutes >= 2 * DAY) return `${minutes / DAY} days`;
  return minutes > 2 * HOUR ? `${minutes / HOUR} hours` : `${minutes} minutes`;
}

interface Stay {
  doc: string;
  needs: string;
  /** The times of its start and end. One that never ends counts for `longest` minutes. */
  from: string;
  until: string;
  longest: number;
}

/** How many flights are between two events at the moment. */
export function countBetween({ doc, needs, from, until, longest }: Stay): WindowFeature {
  const latest = `${from} + ${longest}`;
  const end = `CASE WHEN ${until} < ${from} THEN ${from} WHEN ${until} < ${latest} THEN ${until} ELSE ${latest} END`;
  return {
    doc,
    knownAt: "boarding",
    needs,
    events: [
      { at: from, value: "1" },
      { at: end, value: "-1" },
    ],
  };
}
