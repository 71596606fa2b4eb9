import { USUAL_TAXI_MINUTES } from "../../schemas/flights.js";
import { LEAD_MINUTES, type Moment } from "../../schemas/moments.js";
import { USUAL_PADDING_MINUTES } from "../features/history/timeline.js";
import { QUICKEST_TURN_MINUTES } from "../features/rotations/previous-leg.js";
import type { TypicalTimes } from "../learners/trees/typical-times.js";
import { type FlightTimes, hasLeft } from "./flight-times.js";
import { type Gap, HIDES } from "./gaps.js";
import type { Signals, Stage } from "./stages.js";

export const PHASES = ["scheduled", "boarding", "overdue", "taxiing", "airborne", "landed"] as const;
export type Phase = (typeof PHASES)[number];

/** An unfinished flight at the end of the minute `now`. */
export interface Situation {
  origin: string;
  dest: string;
  now: number;
  /** Its times, as far as they have been told by then. */
  times: FlightTimes;
  /** The gaps that its feed is known to have. Others show in its features. */
  gaps: Gap[];
}

/** What a model remembers of its training flights, to stand in for history and to notice a thin one. */
export interface Remembered {
  typical: TypicalTimes;
  /** By airport, the means of `origin_traffic` and `dest_traffic`. */
  traffic: Record<"origin" | "dest", [airport: string, flights: number][]>;
}

/** What can be said of a flight without the trees. Delays are in minutes. */
export interface Outlook {
  phase: Phase;
  stage: Stage;
  /** The last moment that it has reached. */
  moment: Moment;
  gaps: Gap[];
  /** The arrival delay by the simple rule: it leaves when it is due or now, and the rest goes as usual. */
  rule: number;
  /** The delays that the trees start from. They add the wait for the aircraft, and the wind. */
  arrival: number;
  departure: number;
  /** The minutes that make up `arrival`, by the input that each comes from. What is left is time lost in the air. */
  terms: Record<
    "depdelay" | "wait_for_aircraft" | "taxi_beyond_usual" | "timetable_padding" | "expected_excess",
    number
  >;
  /** The values of `STATE_INPUTS`, with NaN for null. */
  state: number[];
}

/** The inputs that describe a flight's own progress. Stored models have them in this order, after their features. */
export const STATE_INPUTS = [
  "minutes_until_due",
  "minutes_since_departure",
  "minutes_since_takeoff",
  "minutes_since_landing",
  "minutes_to_go",
  "delay_so_far",
  "wait_for_aircraft",
  "taxi_beyond_usual",
  "usual_minutes_of_trip",
  "usual_minutes_of_taxi",
  "timetable_padding",
  "lacks_gate_times",
  "lacks_takeoff_times",
];

/** The share of an airport's usual traffic below which a feed is taken to lack its flights. */
const THIN_SHARE = 0.35;

const USUAL_TAXI_IN_MINUTES = 6;

/** The longest wait for an aircraft that is believed. */
const LONGEST_WAIT_MINUTES = 600;

/** Makes the function that gives a flight's outlook. */
export function outlookFinder({ typical, traffic }: Remembered): (situation: Situation, signals: Signals) => Outlook {
  const trips = new Map(typical.trips.map(([origin, dest, minutes]) => [`${origin} ${dest}`, minutes]));
  const taxis = new Map(typical.taxis);
  const usualTraffic = { origin: new Map(traffic.origin), dest: new Map(traffic.dest) };
  const hidingExcess = Object.keys(HIDES).filter((gap) => HIDES[gap as Gap]("expected_excess"));

  function gapsOf({ origin, dest, gaps: ofFeed }: Situation, signals: Signals): Gap[] {
    const gaps = new Set(ofFeed);
    if (Number.isNaN(signals.usual_trip)) gaps.add("usual");
    if (signals.origin_traffic < THIN_SHARE * (usualTraffic.origin.get(origin) ?? 0)) gaps.add("origin");
    if (signals.dest_traffic < THIN_SHARE * (usualTraffic.dest.get(dest) ?? 0)) gaps.add("dest");
    // The aircraft's last leg in a thin feed need not be its last.
    if (gaps.has("origin") || (gaps.has("dest") && signals.inbound_elsewhere === 1)) gaps.add("aircraft");
    return [...gaps];
  }

  return (situation, signals) => {
    const { origin, dest, times } = situation;
    const gaps = gapsOf(situation, signals);
    const ifUsual = (minutes: number): number | undefined =>
      gaps.includes("usual") || Number.isNaN(minutes) ? undefined : minutes;
    const taxi = ifUsual(signals.usual_taxi) ?? taxis.get(origin) ?? USUAL_TAXI_MINUTES;
    const trip =
      ifUsual(signals.usual_trip) ?? trips.get(`${origin} ${dest}`) ?? times.planned - taxi - USUAL_PADDING_MINUTES;

    const seesAircraft = !gaps.some((gap) => gap === "aircraft" || gap === "news" || gap === "gate");
    const inboundSlack = seesAircraft ? signals.inbound_slack : Number.NaN;
    const excess = gaps.some((gap) => hidingExcess.includes(gap)) ? 0 : signals.expected_excess || 0;
    return outlookOf({ ...situation, gaps }, { taxi, trip, excess, inboundSlack });
  };
}

/** The minutes that the rest of a flight is expected to take, and `inbound_slack`, which may be NaN. */
type Expectations = Record<"taxi" | "trip" | "excess" | "inboundSlack", number>;

function outlookOf(situation: Situation, { taxi, trip, excess, inboundSlack }: Expectations): Outlook {
  const { now, times, gaps } = situation;
  const { scheduled, planned, departed, tookOff, landed } = times;
  const moment = momentOf(times, now);
  const phase = phaseOf(situation, taxi);

  const leaves = departed ?? Math.max(scheduled, now);
  const ready = scheduled - inboundSlack + QUICKEST_TURN_MINUTES;
  const wait = moment === "boarding" ? Math.min(LONGEST_WAIT_MINUTES, Math.max(0, ready - leaves)) : Number.NaN;
  const takesOff = tookOff ?? (gaps.includes("takeoff") ? leaves + taxi : Math.max(now, leaves + taxi));
  const byRule = landed === null ? takesOff + trip : landed + USUAL_TAXI_IN_MINUTES;
  const arrives = landed === null ? byRule + (wait || 0) + excess : byRule;
  const arrival = Math.max(now, arrives) - scheduled - planned;

  const since = (time: number | null): number => (time === null ? Number.NaN : now - time);
  const taxiBeyondUsual = departed === null ? Number.NaN : (tookOff ?? now) - departed - taxi;
  return {
    phase,
    stage: stageAt(situation),
    moment,
    gaps,
    rule: Math.max(now, byRule) - scheduled - planned,
    arrival,
    departure: leaves + (wait || 0) - scheduled,
    terms: {
      depdelay: leaves - scheduled,
      wait_for_aircraft: wait || 0,
      taxi_beyond_usual: takesOff - leaves - taxi,
      timetable_padding: trip + taxi - planned,
      expected_excess: landed === null ? excess : 0,
    },
    state: [
      scheduled - now,
      since(departed),
      since(tookOff),
      since(landed),
      arrives - now,
      arrival,
      wait,
      taxiBeyondUsual,
      trip,
      taxi,
      planned - trip - taxi,
      Number(gaps.includes("gate")),
      Number(gaps.includes("takeoff")),
    ],
  };
}

function momentOf({ scheduled, departed, tookOff, landed }: FlightTimes, now: number): Moment {
  if (tookOff !== null || landed !== null) return "takeoff";
  if (departed !== null) return "departure";
  return now >= scheduled - LEAD_MINUTES.boarding ? "boarding" : "schedule";
}

export function stageAt({ times, now }: Situation): Stage {
  const moment = momentOf(times, now);
  if (!hasLeft(times)) return moment === "schedule" ? "scheduled" : "gate";
  return moment === "takeoff" ? "airborne" : "taxiing";
}

/** Where a feed has no takeoffs, a flight is taken to be in the air once the usual `taxi` is over. */
function phaseOf({ now, times, gaps }: Situation, taxi: number): Phase {
  const { departed, tookOff, landed } = times;
  if (landed !== null) return "landed";
  if (tookOff !== null) return "airborne";
  if (departed !== null) return gaps.includes("takeoff") && now >= departed + taxi ? "airborne" : "taxiing";
  return phaseAtGate(times, now);
}

export function phaseAtGate({ scheduled }: FlightTimes, now: number): Phase {
  if (now > scheduled) return "overdue";
  return now >= scheduled - LEAD_MINUTES.boarding ? "boarding" : "scheduled";
}
