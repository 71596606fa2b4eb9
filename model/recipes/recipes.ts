import { FlightlakeError, usage } from "../../runtime/error.js";
import { GAIN_FILTER } from "../../schemas/flights.js";
import type { Schema } from "../../schemas/schema.js";
import { FORECAST } from "../forecast/learner.js";
import { FORECAST_FEATURES } from "../forecast/stages.js";
import { learnerNamed } from "../learners/learners.js";
import type { RecipeSpec } from "./recipe.js";
import { isAnswered, kindOf, type Target, targetNamed } from "./targets.js";

const GAIN = targetNamed("gain");
const DELAY = targetNamed("arrdelay");
const LATE = targetNamed("late");

export const RECIPES: Record<string, RecipeSpec> = {
  gain: {
    doc: "Minutes made up after a late start, by distance, delay and carrier.",
    target: GAIN,
    filter: GAIN_FILTER,
    moment: "departure",
    features: ["distance", "depdelay", "uniquecarrier"],
    learner: "linear",
    seed: 5555,
  },
  delay: {
    doc: "Arrival delay at takeoff, by a cross-validated elastic net.",
    target: DELAY,
    moment: "takeoff",
    features: [
      ...["dayofweek", "deptime", "crsdeptime", "crsarrtime", "crselapsedtime", "depdelay", "distance", "taxiout"],
      ...["origin", "dest"],
    ],
    learner: "elastic-net",
    folds: 4,
  },
  "delay-departure": {
    doc: "Arrival delay on leaving the gate.",
    target: DELAY,
    moment: "departure",
    features: ["month", "dephour", "depdelay", "weekend", "origin", "dest"],
    learner: "linear",
  },
  "delay-wide": {
    doc: "Arrival delay from every column known at takeoff.",
    target: DELAY,
    moment: "takeoff",
    features: "columns",
    learner: "linear",
  },
  "delay-forest": {
    doc: "Arrival delay from every column known at takeoff, by a random forest.",
    target: DELAY,
    moment: "takeoff",
    features: "columns",
    learner: "forest",
  },
  late: {
    doc: "The chance of arriving late, from the timetable alone.",
    target: LATE,
    moment: "schedule",
    features: ["dayofweek", "uniquecarrier", "origin", "dest", "crsdephour"],
    categories: ["dayofweek", "crsdephour"],
    learner: "logistic",
    threshold: 0.3,
  },
  "late-plane": {
    doc: "The chance of any arrival delay, with the plane's age. Air time leaks, so it needs --allow-leak.",
    target: targetNamed("delayed"),
    moment: "takeoff",
    features: ["month", "airtime", "uniquecarrier", "dest", "planeage"],
    learner: "logistic",
    lambda: [0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09],
    alpha: [0, 1],
    folds: 3,
  },
  "delay-boost": {
    doc: "Arrival delay at takeoff, with recent history.",
    target: DELAY,
    moment: "takeoff",
    features: "history",
    learner: "boost",
  },
  "gain-boost": {
    doc: "Minutes made up after a late start, with recent history.",
    target: GAIN,
    filter: GAIN_FILTER,
    moment: "departure",
    features: "history",
    learner: "boost",
  },
  "late-boost": {
    doc: "The chance of arriving late, an hour before departure.",
    target: LATE,
    moment: "boarding",
    features: "history",
    learner: "boost",
    threshold: 0.3,
  },
  cancelled: {
    doc: "The chance of being cancelled, a day before departure.",
    target: targetNamed("cancelled"),
    moment: "schedule",
    features: "history",
    learner: "boost",
    threshold: 0.1,
  },
  forecast: {
    doc: "Both delays with their ranges, at any instant, for `flightlake forecast`.",
    target: DELAY,
    moment: "schedule",
    features: FORECAST_FEATURES,
    learner: FORECAST.name,
  },
};

export function recipeNamed(name: string): RecipeSpec {
  if (Object.hasOwn(RECIPES, name)) return RECIPES[name];
  throw new FlightlakeError(
    "usage",
    `there is no recipe "${name}".`,
    `The recipes are ${Object.keys(RECIPES).join(", ")}.`,
  );
}

/** A user's own question: boosted trees at boarding, or else what a recipe has, as far as that fits another target. */
export function recipeFor(schema: Schema, target: Target, name: string): RecipeSpec {
  if (!Object.hasOwn(RECIPES, name)) {
    const moment = isAnswered(schema, { target, moment: "boarding" }) ? "schedule" : "boarding";
    return { doc: target.name, target, moment, features: "history", learner: "boost" };
  }
  const { threshold: _, ...spec } = RECIPES[name];
  if (spec.learner === FORECAST.name)
    throw usage(`${name} takes no --target.`, "Leave the recipe out, or give another.");
  const fits = learnerNamed(spec.learner).targets.includes(kindOf(target));
  const standIn = target.binary ? "logistic" : "linear";
  return fits ? { ...spec, target } : { ...spec, target, learner: standIn, lambda: undefined, alpha: undefined };
}
