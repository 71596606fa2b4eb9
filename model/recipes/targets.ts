import { LATE_MINUTES } from "../../schemas/flights.js";
import { isKnownBy, type Moment } from "../../schemas/moments.js";
import { HAS_OUTCOME } from "../../schemas/outcome.js";
import type { Schema } from "../../schemas/schema.js";

/** What a model predicts, as its recipe stores it. */
export interface Target {
  name: string;
  /** SQL over flights. A target that is `binary` gives 0 or 1. */
  sql: string;
  binary?: true;
  /** The columns of flights that `sql` reads, where it may need more than the two delays. */
  reads?: string[];
}

/** What is asked, and when. */
export interface Question {
  target: Target;
  moment: Moment;
}

/** A target that is linear in the two delays: the factor of the departure delay, and that of the arrival delay. */
export interface Arithmetic {
  departure: number;
  arrival: number;
}

interface TargetFacts extends Omit<Target, "name"> {
  /** The words for a heading, and those after a prediction: "5 min gained", "a 30% chance of arriving late". */
  title: string;
  phrase: string;
  unit?: string;
  /** The target's formula. Trees start from its value for the departure delay and the expected arrival delay. */
  arithmetic?: Arithmetic;
  /** The minutes gained that a prediction `pred` implies, as SQL. */
  gain?: string;
}

const TARGETS: Record<string, TargetFacts> = {
  gain: {
    sql: "depdelay - arrdelay",
    title: "Gain",
    phrase: "gained",
    unit: "min",
    arithmetic: { departure: 1, arrival: -1 },
    gain: "pred",
  },
  arrdelay: {
    sql: "arrdelay",
    title: "Arrival delay",
    phrase: "arrival delay",
    unit: "min",
    arithmetic: { departure: 0, arrival: 1 },
    gain: "depdelay - pred",
  },
  late: {
    sql: `CAST(arrdelay > ${LATE_MINUTES} AS INT)`,
    binary: true,
    title: "Late arrival",
    phrase: "arriving late",
  },
  delayed: { sql: "CAST(arrdelay > 0 AS INT)", binary: true, title: "Any delay", phrase: "any arrival delay" },
  cancelled: {
    sql: `CASE WHEN ${HAS_OUTCOME} THEN coalesce(cancelled, 0) END`,
    binary: true,
    reads: ["cancelled"],
    title: "Cancellation",
    phrase: "being cancelled",
  },
};

export function targetNamed(name: string): Target {
  const { sql, binary, reads } = TARGETS[name];
  return { name, sql, ...(binary && { binary }), ...(reads && { reads }) };
}

/** Whether a target is SQL that a user wrote, and not a built-in one. */
export function isOwnTarget(target: Target): boolean {
  return !Object.values(TARGETS).some(({ sql }) => sql === target.sql);
}

export function factsOf(target: Target): TargetFacts {
  const known = Object.values(TARGETS).find(({ sql }) => sql === target.sql);
  return known ?? { ...target, title: target.name, phrase: target.name };
}

export function kindOf({ binary }: Target): "number" | "yes or no" {
  return binary ? "yes or no" : "number";
}

export function isAboutCancelling({ reads = [] }: Target): boolean {
  return reads.includes("cancelled") || reads.includes("cancellationcode");
}

/** Whether every column that the target reads is known by the moment. */
export function isAnswered({ flights }: Schema, { target, moment }: Question): boolean {
  return target.reads?.every((column) => isKnownBy(flights.columns[column].knownAt ?? "arrival", moment)) ?? false;
}
