import { LATE_MINUTES } from "../schemas/flights.js";

/** What a model predicts, as its recipe stores it. */
export interface Target {
  name: string;
  /** SQL over flights. A target that is `binary` gives 0 or 1. */
  sql: string;
  binary?: true;
}

interface TargetFacts extends Omit<Target, "name"> {
  /** For a heading, and for after a prediction: "5 min gained", "a 30% chance of arriving late". */
  title: string;
  phrase: string;
  /**
   * What plain arithmetic expects, as SQL, which trees start from. It may use `known_delay`, which is the departure
   * delay or 0, and with history `expected`, which is the arrival delay if the rest of the flight goes as usual.
   */
  expected?: { alone: string; withHistory: string };
  /** The minutes gained that a prediction `pred` implies, as SQL. */
  gain?: string;
}

const TARGETS: Record<string, TargetFacts> = {
  gain: {
    sql: "depdelay - arrdelay",
    title: "Gain",
    phrase: "gained",
    expected: { alone: "0", withHistory: "known_delay - expected" },
    gain: "pred",
  },
  arrdelay: {
    sql: "arrdelay",
    title: "Arrival delay",
    phrase: "arrival delay",
    expected: { alone: "known_delay", withHistory: "expected" },
    gain: "depdelay - pred",
  },
  late: {
    sql: `CAST(arrdelay > ${LATE_MINUTES} AS INT)`,
    binary: true,
    title: "Late arrival",
    phrase: "arriving late",
  },
  delayed: { sql: "CAST(arrdelay > 0 AS INT)", binary: true, title: "Any delay", phrase: "any arrival delay" },
};

export function targetNamed(name: string): Target {
  const { sql, binary } = TARGETS[name];
  return { name, sql, ...(binary && { binary }) };
}

export function factsOf(target: Target): TargetFacts {
  return TARGETS[target.name] ?? { ...target, title: target.name, phrase: target.name };
}
