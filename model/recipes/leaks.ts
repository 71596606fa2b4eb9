import { FlightlakeError } from "../../runtime/error.js";
import { isKnownBy } from "../../schemas/moments.js";
import type { Schema } from "../../schemas/schema.js";
import { featureNamed, isOfAircraft } from "../features/feature-list.js";
import { isAboutCancelling, isAnswered, type Question } from "./targets.js";

/** Features that release 1.0.0 took to be known a day ahead. They still train at `schedule`, and mark the model. */
const TOLERATED = ["tailnum", "planeage", "turn_time", "plane_28d"];

/** The features that would not be known when the prediction is made, and the target's columns if they all would. */
export function findLeaks(schema: Schema, features: string[], question: Question): string[] {
  const { reads = [] } = question.target;
  const leaks = features.filter((feature) => whyLeaking(schema, feature, question) !== undefined);
  return isAnswered(schema, question) ? [...new Set([...leaks, ...reads])] : leaks;
}

/** Throws if a feature leaks, or if the answer itself is known by the moment. */
export function refuseLeaks(schema: Schema, name: string, features: string[], question: Question): void {
  const { target, moment } = question;
  const refused = features.filter((feature) => !(moment === "schedule" && TOLERATED.includes(feature)));
  const reasons = refused.flatMap((feature) => whyLeaking(schema, feature, question) ?? []);
  if (reasons.length > 0) {
    throw new FlightlakeError("model", `${name} predicts at ${moment}, and ${reasons.join(", and ")}.`, [
      "Choose other --features or a later --at, or give --allow-leak, which marks the model.",
    ]);
  }
  if (isAnswered(schema, question)) {
    throw new FlightlakeError("model", `${name} predicts at ${moment}, when ${target.name} is already known.`, [
      "Choose an earlier --at, or give --allow-leak, which marks the model.",
    ]);
  }
}

/** Describes a leak through nulls: a scheduled clock derived from the actual one, say, is null if cancelled. */
export function describeTelltales(features: string[], { target }: Question): string {
  return `the lack of ${features.join(" or ")} gives ${target.name} away: nearly all flights that lack it are a yes`;
}

export function refuseTelltales(name: string, features: string[], question: Question): void {
  if (features.length === 0) return;
  throw new FlightlakeError("model", `${name} would leak, since ${describeTelltales(features, question)}.`, [
    "Where a file has no scheduled times, they are derived from the actual ones, which a cancelled flight lacks.",
    "Load files that have them, such as BTS's, or choose those with --train. Or give --allow-leak, which marks the model.",
  ]);
}

function whyLeaking(schema: Schema, feature: string, { target, moment }: Question): string | undefined {
  const known = featureNamed(schema, feature).knownAt;
  if (!isKnownBy(known, moment)) return `${feature} is known only at ${known}`;
  if (isOfAircraft(schema, feature) && isAboutCancelling(target)) {
    return `${feature} gives cancellations away, since finished files name no aircraft for many of those`;
  }
  return undefined;
}
