import { LEAD_MINUTES } from "../../../schemas/moments.js";
import { TRAIN } from "../../training/splits.js";
import type { Gap } from "../gaps.js";

// Each flight is shown once, at an instant that its seeded `_hash` draws. An instant is always a known event and a
// drawn number of minutes, and a flight that has arrived by then is dropped. So being chosen tells nothing of its future.

/** The prime by whose remainders each thing is drawn. */
const PRIMES = { isEven: 1009, kind: 1013, minutes: 1019, nextMinutes: 1021, lastMinutes: 1033, gaps: 1031 };

function drawn(what: keyof typeof PRIMES): string {
  return `((_hash % ${PRIMES[what]}) / ${PRIMES[what]}e0)`;
}

/** Scores are of flights at instants that are spread evenly over these minutes from the scheduled departure. */
const EVEN = { from: -360, until: 720 };

/** The share of the other training flights that is below each kind of instant. */
const KINDS = { dayBefore: 0.03, hoursBefore: 0.27, boarding: 0.42, landed: 0.44, mayBeTaxiing: 0.74 };

/** The gaps with which training flights are shown, each with the share of the flights that is below it. */
const SHOWN_GAPS: [share: number, gaps: Gap[]][] = [
  [0.02, ["gate"]],
  [0.035, ["gate", "usual"]],
  [0.06, ["takeoff"]],
  [0.11, ["aircraft"]],
  [0.15, ["origin"]],
  [0.18, ["dest"]],
  [0.2, ["dest", "aircraft"]],
  [0.23, ["usual"]],
  [0.24, ["usual", "origin", "dest"]],
  [0.25, ["news"]],
  [0.26, ["news", "usual"]],
];

/** SQL for whether a flight's instant is one of the even ones. Of the training flights, only `share` have such. */
export function isEven(share: number): string {
  return `(_split <> ${TRAIN} OR ${drawn("isEven")} < ${share}e0)`;
}

/** The gaps with which a training flight is shown, if its instant is not an even one. */
export function gapsToShow(hash: number): Gap[] {
  const share = (hash % PRIMES.gaps) / PRIMES.gaps;
  return SHOWN_GAPS.find(([below]) => share < below)?.[1] ?? [];
}

function isShownWith(gap: Gap): string {
  const ranges = SHOWN_GAPS.flatMap(([below, gaps], at) =>
    gaps.includes(gap)
      ? `(${drawn("gaps")} >= ${SHOWN_GAPS[at - 1]?.[0] ?? 0}e0 AND ${drawn("gaps")} < ${below}e0)`
      : [],
  );
  return `(${ranges.join(" OR ")})`;
}

/** SQL for when a flight landed, if it is to be shown as from a feed that says so. Most files have only the taxi-in. */
export function landing(evenShare: number): string {
  const isDrawn = `NOT ${isEven(evenShare)} AND ${drawn("kind")} >= ${KINDS.boarding}e0 AND ${drawn("kind")} < ${KINDS.landed}e0`;
  return `CASE WHEN wheelson IS NOT NULL OR (${isDrawn}) THEN arrived - taxiin END`;
}

/** SQL for a flight's instant, over its row of the timeline. */
export function drawnInstant(evenShare: number): string {
  const kindIs = (kind: keyof typeof KINDS): string => `${drawn("kind")} < ${KINDS[kind]}e0`;
  const aroundDue = (from: number, until: number): string =>
    `scheduled + ${from} + floor(${until - from} * ${drawn("minutes")})`;

  // A flight that has left by its drawn instant is tried again at a later one.
  const overdue = `scheduled + ${mostlyFew("minutes", 10, 1440)}`;
  const seenLeaving = `CASE WHEN ${isShownWith("gate")} THEN coalesce(took_off, departed) ELSE departed END`;
  const taxiing = `departed + ${mostlyFew("nextMinutes", 8, 300)}`;
  const showsTaxiing = `${kindIs("mayBeTaxiing")} AND NOT ${isShownWith("gate")} AND NOT ${isShownWith("takeoff")}`;
  const lastSeen = `CASE WHEN ${isShownWith("takeoff")} THEN departed ELSE coalesce(took_off, departed) END`;

  return `CASE WHEN ${isEven(evenShare)} THEN ${aroundDue(EVEN.from, EVEN.until)}
    WHEN ${kindIs("dayBefore")} THEN ${aroundDue(-LEAD_MINUTES.schedule, EVEN.from)}
    WHEN ${kindIs("hoursBefore")} THEN ${aroundDue(EVEN.from, -LEAD_MINUTES.boarding)}
    WHEN ${kindIs("boarding")} THEN ${aroundDue(-LEAD_MINUTES.boarding, 0)}
    WHEN ${kindIs("landed")} AND taxiin IS NOT NULL THEN arrived - taxiin + ${mostlyFew("minutes", 3, 90)}
    WHEN ${overdue} < ${seenLeaving} THEN ${overdue}
    WHEN ${showsTaxiing} AND ${taxiing} < took_off THEN ${taxiing}
    ELSE ${lastSeen} + ${minutesUnderWay()} END`;
}

/** SQL for a number of minutes up to `most`, which is mostly of the size of `few`. */
function mostlyFew(what: keyof typeof PRIMES, few: number, most: number): string {
  return `floor(${few} * (pow(${most / few + 1}e0, ${drawn(what)} * ${drawn(what)}) - 1))`;
}

/** SQL for minutes that are even over a flight's planned time. One in twenty lies up to three hours beyond. */
function minutesUnderWay(): string {
  const share = drawn("lastMinutes");
  return `floor(CASE WHEN ${share} < 0.95e0 THEN ${share} / 0.95e0 * planned ELSE planned + (${share} - 0.95e0) * 3600 END)`;
}
