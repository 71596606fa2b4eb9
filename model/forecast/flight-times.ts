import type { Scalars } from "../../engine/row-functions/compile.js";
import { runwayTimes } from "../features/history/runway-times.js";
import type { Timed } from "../features/history/timed-flights.js";

type Minute = number | null;

/** What a flight's row tells of its life, in minutes of UTC since 1970. Each time is when `replay` tells of it. */
export interface FlightTimes {
  scheduled: number;
  /** The scheduled minutes from gate to gate. */
  planned: number;
  departed: Minute;
  tookOff: Minute;
  landed: Minute;
  arrived: Minute;
  /** When it arrived, or was known to be cancelled or diverted. */
  ended: Minute;
}

/** The times of a flight, with its row of the timeline. Undefined if its timetable lacks a time, or its origin a zone. */
export function flightTimesOf(flight: Scalars, timed: Timed): FlightTimes | undefined {
  const { scheduled, departed, arrived } = timed;
  const planned = timed.planned as Minute;
  if (scheduled === null || planned === null || timed.zone_group !== "") return undefined;

  const { wheelsOff, wheelsOn } = runwayTimes(flight, { scheduled, planned });
  const tookOff = timed.took_off ?? wheelsOff;
  const byTaxiIn = arrived !== null && flight.taxiin !== null ? arrived - Number(flight.taxiin) : -Infinity;
  const landed = wheelsOn === null ? null : Math.max(wheelsOn, byTaxiIn);

  const times = { scheduled, planned, departed, tookOff, landed, arrived, ended: arrived };
  if (flight.cancelled === 1) times.ended = Math.max(scheduled, lastEventOf({ ...times, arrived: null }));
  else if (flight.diverted === 1 || flight.arrtime !== null)
    times.ended ??= Math.max((tookOff ?? departed ?? scheduled) + planned, lastEventOf(times));
  return times;
}

/** The times as they were known at the end of a minute. */
export function toldBy(times: FlightTimes, minute: number): FlightTimes {
  const ifTold = (time: Minute): Minute => (time !== null && time <= minute ? time : null);
  return {
    scheduled: times.scheduled,
    planned: times.planned,
    departed: ifTold(times.departed),
    tookOff: ifTold(times.tookOff),
    landed: ifTold(times.landed),
    arrived: ifTold(times.arrived),
    ended: ifTold(times.ended),
  };
}

/** The time of the last thing that is known to have happened to a flight, or −Infinity. */
export function lastEventOf({ departed, tookOff, landed, arrived }: FlightTimes): number {
  return Math.max(departed ?? -Infinity, tookOff ?? -Infinity, landed ?? -Infinity, arrived ?? -Infinity);
}

export function hasLeft(times: FlightTimes): boolean {
  return lastEventOf(times) > -Infinity;
}
