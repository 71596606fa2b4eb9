import type { BoardFlight, StoredPrediction } from "../../../live/board/board-flight.js";
import type { LiveView } from "../../../server/routes/live.js";
import { clockText } from "../../widgets/elements.js";
import { timeOrDelay } from "./times.js";

// What is known and expected of one flight.

/** An arrival delay, and its 80% interval. */
export interface Expected {
  median: number;
  low: number;
  high: number;
}

export function flightName({ uniquecarrier, flightnum }: BoardFlight): string {
  return [uniquecarrier, flightnum].filter((part) => part !== null).join(" ") || "Unnamed";
}

/** What a prediction says of the arrival delay, if anything. That follows from a predicted gain too. */
export function arrivalBy(
  { targets }: LiveView,
  { depdelay }: BoardFlight,
  made: StoredPrediction,
): Expected | undefined {
  const { model, prediction, low, high } = made;
  if (low === null || high === null) return undefined;
  if (targets[model]?.name === "arrdelay") return { median: prediction, low, high };
  if (targets[model]?.name !== "gain" || depdelay === null) return undefined;
  return { median: depdelay - prediction, low: depdelay - high, high: depdelay - low };
}

/** A flight's forecast, or else its latest prediction. One of the arrival delay itself goes before one of gain. */
export function expectedArrival(live: LiveView, flight: BoardFlight): Expected | undefined {
  const { forecast } = flight;
  if (forecast) return { median: forecast.arrdelay_p50, low: forecast.arrdelay_p10, high: forecast.arrdelay_p90 };
  if (flight.cancelled === 1 || flight.diverted === 1) return undefined;
  const made = latestOf(live, flight, "arrdelay") ?? latestOf(live, flight, "gain");
  return made && arrivalBy(live, flight, made);
}

function latestOf({ targets }: LiveView, { predictions }: BoardFlight, target: string): StoredPrediction | undefined {
  return predictions.findLast(({ model }) => targets[model]?.name === target);
}

export function rangeText(flight: BoardFlight, expected: Expected | undefined): string | undefined {
  return expected && `${timeOrDelay(flight.dueIn, expected.low)} to ${timeOrDelay(flight.dueIn, expected.high)}`;
}

/** A prediction from before the flight left knows nothing of how it did, and so is not shown after that. */
export function chanceOfLate(live: LiveView, flight: BoardFlight): number | undefined {
  if (flight.forecast) return flight.forecast.chance;
  return hasLeft(flight) || isOver(flight) ? undefined : latestOf(live, flight, "late")?.prediction;
}

export function hasLeft({ deptime, depdelay, wheelsoff, wheelson }: BoardFlight): boolean {
  return (deptime ?? depdelay ?? wheelsoff ?? wheelson) !== null;
}

export function isOver({ arrtime, arrdelay, cancelled, diverted }: BoardFlight): boolean {
  return (arrtime ?? arrdelay) !== null || cancelled === 1 || diverted === 1;
}

const PHASE_WORDS = {
  scheduled: "Scheduled",
  boarding: "Due soon",
  overdue: "Overdue",
  taxiing: "Taxiing",
  airborne: "In the air",
  landed: "Landed",
};

export function statusOf(flight: BoardFlight): string {
  if (flight.cancelled === 1) return "Cancelled";
  if (flight.diverted === 1) return "Diverted";
  if (isOver(flight)) return "Arrived";
  if (flight.wheelson !== null) return `Landed ${clockText(flight.wheelson)}`;
  if (flight.forecast) return PHASE_WORDS[flight.forecast.phase];
  if ((flight.wheelsoff ?? flight.taxiout) !== null) return PHASE_WORDS.airborne;
  return hasLeft(flight) ? "Left the gate" : PHASE_WORDS.scheduled;
}

/** Whether it arrived in the range as that is shown, to the minute. */
export function wasInRange({ arrdelay }: BoardFlight, expected: Expected | undefined): boolean | undefined {
  if (arrdelay === null || !expected) return undefined;
  return arrdelay >= Math.round(expected.low) && arrdelay <= Math.round(expected.high);
}
