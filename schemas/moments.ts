/** The points in a flight's life at which something becomes known, earliest first. */
export const MOMENTS = ["schedule", "boarding", "departure", "takeoff", "arrival"] as const;
export type Moment = (typeof MOMENTS)[number];

/** An hour and a day, in minutes. */
export const HOUR = 60;
export const DAY = 24 * HOUR;

/** How many minutes before the scheduled departure the first two moments are. */
export const LEAD_MINUTES = { schedule: DAY, boarding: HOUR };

export function isKnownBy(knownAt: Moment, moment: Moment): boolean {
  return MOMENTS.indexOf(knownAt) <= MOMENTS.indexOf(moment);
}

export const MINUTE_MS = 60_000;
export const DAY_MS = DAY * MINUTE_MS;

/** An ISO date as days since 1970. */
export function dayOfDate(date: string): number {
  return Date.parse(date) / DAY_MS;
}

/** A cache of dates, since formatting one takes as long as a tenth of a prediction. */
const dates = new Map<number, string>();
const MOST_DATES = 1000;

export function dateOfDay(day: number): string {
  if (dates.size > MOST_DATES) dates.clear();
  if (!dates.has(day)) dates.set(day, new Date(day * DAY_MS).toISOString().slice(0, 10));
  return dates.get(day) as string;
}

export function isIsoDate(text: string): boolean {
  // JavaScript takes 31 February for a day in March.
  return /^\d{4}-\d\d-\d\d$/.test(text) && (new Date(text).toJSON()?.startsWith(text) ?? false);
}
