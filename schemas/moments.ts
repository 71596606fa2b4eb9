/** The points in a flight's life at which something becomes known, earliest first. */
export const MOMENTS = ["schedule", "boarding", "departure", "takeoff", "arrival"] as const;
export type Moment = (typeof MOMENTS)[number];

/** In minutes. */
export const HOUR = 60;
export const DAY = 24 * HOUR;

/** How many minutes before the scheduled departure the first two moments are. */
export const LEAD_MINUTES = { schedule: DAY, boarding: HOUR };

export function isKnownBy(knownAt: Moment, moment: Moment): boolean {
  return MOMENTS.indexOf(knownAt) <= MOMENTS.indexOf(moment);
}
