import type { Scalars } from "../../engine/row-functions/compile.js";
import { HOUR } from "../../schemas/moments.js";
import { spellAge } from "../features/history/staleness.js";
import { type FlightTimes, hasLeft } from "./flight-times.js";
import type { Estimate } from "./forecaster.js";
import { describeGap } from "./gaps.js";
import { type Phase, phaseAtGate, type Situation } from "./outlook.js";
import { chanceOver, eachQuantile, type Quantiles } from "./quantiles.js";

/** A flight to forecast: its row, its whole life as far as the row tells it, and how it stood at the minute `asOf`. */
export interface Asked {
  flight: Scalars;
  life: FlightTimes;
  asOf: number;
  situation: Situation;
}

/** One flight's forecast. Times are minutes of UTC since 1970, and delays minutes. */
export interface FlightForecast extends Pick<FlightTimes, "scheduled" | "planned"> {
  flight: Scalars;
  asOf: number;
  phase: Phase;
  /** Undefined if it has left, or probably has, and the feed has not said when. */
  departure?: Quantiles;
  arrival: Quantiles;
  /** The arrival delay by the simple rule. */
  rule: number;
  /** The source's own estimates. */
  estdepdelay: number | null;
  estarrdelay: number | null;
  notes: string[];
  cancelChance: number | null;
}

/** After so many minutes of silence, a flight that should have left is taken to have. */
const LONG_SILENCE_MINUTES = 30;

/** The minutes by which the end of a flight's interval may have passed in a silence before it is taken to have arrived. */
const ARRIVED_UNSEEN_MINUTES = 15;

/** How late a flight's next news must be for the note to say so, at the gate and under way. */
const NEWS_IS_LATE = { atGate: 3 * HOUR, underWay: HOUR };

/** Turns the trees' estimate into a forecast. Undefined if the flight has probably arrived while the feed was silent. */
export function forecastOf(asked: Asked, estimate: Estimate, cancelChance: number | null): FlightForecast | undefined {
  const { flight, life, asOf, situation } = asked;
  const { scheduled, planned } = life;
  const silence = asOf - situation.now;
  const earliestArrival = asOf + 1 - scheduled - planned;
  if (silence > 0 && estimate.arrival[2] + ARRIVED_UNSEEN_MINUTES < earliestArrival) return undefined;

  // A row keeps only the source's last estimate, which may be from after `asOf` if its event has since happened.
  const estdepdelay = hasLeft(life) || life.ended !== null ? null : (flight.estdepdelay as number | null);
  const estarrdelay = life.ended === null ? (flight.estarrdelay as number | null) : null;
  const announced = estdepdelay !== null && estdepdelay > 0 ? estdepdelay : undefined;
  const { arrival, departure } = announced === undefined ? estimate : heldUntil(announced, estimate);

  const isAtGate = !hasLeft(situation.times);
  const notes = notesOn(asked, estimate);
  if (announced !== undefined) notes.unshift(`the source has announced a departure ${announced} minutes late`);
  return {
    flight,
    scheduled,
    planned,
    asOf,
    phase: isAtGate ? phaseAtGate(life, asOf) : estimate.outlook.phase,
    departure: departure ? yetToLeave(departure, asOf + 1 - scheduled, silence) : realDeparture(asked),
    arrival: noEarlierThan(earliestArrival, arrival),
    rule: Math.max(earliestArrival, estimate.outlook.rule),
    estdepdelay,
    estarrdelay,
    notes,
    cancelChance: isAtGate ? cancelChance : null,
  };
}

/** Moves a flight back so that its median departure is no earlier than announced, and none of its departures is. */
function heldUntil(announced: number, { arrival, departure = arrival }: Estimate): Omit<Estimate, "outlook"> {
  const shift = Math.max(0, announced - departure[1]);
  const later = eachQuantile(departure, (delay) => Math.max(announced, delay + shift));
  const arrivals = eachQuantile(arrival, (delay, at) => delay + later[at] - departure[at]);
  return { departure: later, arrival: eachQuantile(arrivals, (_, at) => Math.max(...arrivals.slice(0, at + 1))) };
}

function yetToLeave(departure: Quantiles, earliest: number, silence: number): Quantiles | undefined {
  const hasProbablyLeft = silence > LONG_SILENCE_MINUTES && departure[1] < earliest;
  return hasProbablyLeft ? undefined : noEarlierThan(earliest, departure);
}

function realDeparture({ flight, situation }: Asked): Quantiles | undefined {
  const delay = Number(flight.depdelay);
  return situation.times.departed === null ? undefined : [delay, delay, delay];
}

/** Quantiles to a tenth of a minute, none of them below a delay. */
function noEarlierThan(earliest: number, quantiles: Quantiles): Quantiles {
  // Adding zero turns a negative zero into a positive one.
  return eachQuantile(quantiles, (delay) => Math.max(earliest, Math.round(10 * delay) / 10) + 0);
}

function notesOn({ flight, asOf, situation }: Asked, { outlook }: Estimate): string[] {
  const { now, times } = situation;
  const isBoarding = outlook.moment === "boarding";
  const gaps = new Set(outlook.gaps);
  if (isBoarding && flight.tailnum === null) gaps.add("aircraft");
  // Only the trees at the gate look at the aircraft.
  if (!isBoarding) gaps.delete("aircraft");

  const notes = [...gaps].map((gap) => describeGap(gap, situation));
  if (now < asOf && !gaps.has("news")) notes.unshift(`the feed has had no news for ${spellAge(asOf - now)}`);
  if (isNewsLate(times, now)) notes.push("its next news is long overdue, and the feed may have lost it");
  return notes;
}

function isNewsLate({ scheduled, planned, departed, tookOff, landed }: FlightTimes, now: number): boolean {
  if (landed !== null) return now > landed + NEWS_IS_LATE.underWay;
  const left = tookOff ?? departed;
  return left === null ? now > scheduled + NEWS_IS_LATE.atGate : now > left + planned + NEWS_IS_LATE.underWay;
}

/** The chance of arriving over so many minutes late. */
export function chanceOfLate({ arrival, asOf, scheduled, planned }: FlightForecast, minutes: number): number {
  const isLateAlready = asOf + 1 - scheduled - planned > minutes;
  return isLateAlready ? 1 : Number(chanceOver(arrival, minutes).toFixed(4));
}
