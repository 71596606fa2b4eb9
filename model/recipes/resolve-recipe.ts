import { usage } from "../../runtime/error.js";
import type { Moment } from "../../schemas/moments.js";
import type { Schema } from "../../schemas/schema.js";
import { FEATURES, isHistory } from "../features/feature-list.js";
import { readsAirports } from "../features/lookups.js";
import { usefulHistory } from "../features/useful-history.js";
import { FORECAST } from "../forecast/learner.js";
import { type Learner, NO_PENALTY } from "../learners/learner.js";
import { LEARNERS, learnerNamed } from "../learners/learners.js";
import { findLeaks, refuseLeaks } from "./leaks.js";
import type { Recipe, RecipeFlags, RecipeSpec } from "./recipe.js";
import { recipeNamed } from "./recipes.js";
import { kindOf, type Question } from "./targets.js";

const AIRPORT_CODES = ["origin", "dest"];

/** Applies flags to the recipe of a name. Throws for any that do not go together. */
export function resolveRecipe(schema: Schema, name: string, flags: RecipeFlags, spec = recipeNamed(name)): Recipe {
  const learner = chooseLearner(spec, flags);
  const moment = flags.at ?? spec.moment;
  // A forecast is shown each feature only once that is known, up to takeoff.
  const question: Question = { target: spec.target, moment: learner === FORECAST ? "takeoff" : moment };
  const features = chooseFeatures(schema, spec, flags, moment, learner);
  if (!flags.allowLeak) refuseLeaks(schema, name, features, question);

  // A recipe's penalty was chosen for its own learner.
  const own = learner.name === spec.learner ? spec : undefined;
  const usual = learner.penalty ?? NO_PENALTY;
  const { target, filter = "true", categories = [] } = spec;
  const { train, test, trees, leaves, learningRate, maxRows } = flags;
  return checkRanges({
    target,
    filter,
    moment,
    features,
    categories,
    learner: learner.name,
    leaks: findLeaks(schema, features, question),
    train,
    test,
    trees,
    leaves,
    learningRate,
    maxRows,
    airportFacts: features.some(readsAirports) || undefined,
    forGaps: features.some(isHistory) || undefined,
    decorrelate: spec.features === "columns" && !flags.features,
    lambda: [flags.lambda ?? own?.lambda ?? usual.lambda].flat(),
    alpha: [flags.alpha ?? own?.alpha ?? usual.alpha].flat(),
    folds: flags.folds ?? spec.folds ?? 4,
    threshold: flags.threshold ?? spec.threshold ?? 0.5,
    seed: flags.seed ?? spec.seed ?? 1,
    valid: flags.valid ?? 0.2,
  });
}

function chooseLearner({ target, learner: usual }: RecipeSpec, flags: RecipeFlags): Learner {
  if (usual === FORECAST.name) return checkForecastFlags(flags);
  const penalised = flags.lambda !== undefined || flags.alpha !== undefined;
  const standIn = penalised ? learnerNamed(usual).withPenalty : undefined;
  const name = flags.learner ?? standIn ?? usual;

  const fitting = LEARNERS.filter(({ targets }) => targets.includes(kindOf(target)));
  const learner = fitting.find((it) => it.name === name);
  if (!learner)
    throw usage(`--learner ${name} cannot learn ${target.name}.`, `Give ${fitting.map((it) => it.name).join(", ")}.`);
  if (penalised && !learner.penalty) {
    throw usage(
      `--lambda and --alpha do not apply to --learner ${name}.`,
      "Leave them out, or give --learner elastic-net.",
    );
  }
  return learner;
}

/** The flags that would make a forecast something else. */
const NOT_FOR_FORECASTS = {
  at: "--at",
  features: "--features",
  learner: "--learner",
  lambda: "--lambda",
  alpha: "--alpha",
  airports: "--airports",
  allowLeak: "--allow-leak",
} as const;

function checkForecastFlags(flags: RecipeFlags): Learner {
  const given = Object.entries(NOT_FOR_FORECASTS).find(([key]) => flags[key as keyof RecipeFlags]);
  if (given)
    throw usage(`${given[1]} does not apply to a forecast.`, "Leave it out. --add-features can add to its features.");
  return FORECAST;
}

function chooseFeatures(
  schema: Schema,
  spec: RecipeSpec,
  flags: RecipeFlags,
  moment: Moment,
  learner: Learner,
): string[] {
  const [given, added = []] = [flags.features, flags.addFeatures].map((list) =>
    list?.map((name) => name.trim().toLowerCase()),
  );
  const usual =
    typeof spec.features === "string"
      ? featureSet(schema, spec.features, { target: spec.target, moment }, learner, flags)
      : spec.features;
  const asCoordinates = (name: string): boolean => flags.airports === "coordinates" && AIRPORT_CODES.includes(name);
  const names = [...(given ?? usual), ...added].flatMap((name) =>
    asCoordinates(name) ? [`${name}_lat`, `${name}_lon`] : name,
  );

  const history = names.find(isHistory);
  if (history && !learner.usesHistory) {
    throw usage(`${history} is a history feature, which only trees can use.`, "Give --learner boost.");
  }
  return [...new Set(names)];
}

function featureSet(
  schema: Schema,
  set: "columns" | "history",
  question: Question,
  { usesHistory }: Learner,
  { airports }: RecipeFlags,
): string[] {
  const ofRow = Object.keys(FEATURES).filter((name) => FEATURES[name].sets?.includes(set));
  // Given an airport's code, trees learn its storms by heart. Its coordinates and its history say the rest.
  const besideHistory = ofRow.filter((name) => airports === "one-hot" || !AIRPORT_CODES.includes(name));
  const all = set === "history" && usesHistory ? [...besideHistory, ...usefulHistory(question)] : ofRow;
  const leaks = findLeaks(schema, all, question);
  const names = all.filter((name) => !leaks.includes(name));
  // Of a correlated pair the later is dropped, and what was planned says less than what happened.
  const isPlanned = (name: string): boolean => name.startsWith("crs");
  return [...names.filter((name) => !isPlanned(name)), ...names.filter(isPlanned)];
}

const WHOLE_NUMBERS = [
  { key: "folds", flag: "--folds", least: 2, most: 20 },
  { key: "seed", flag: "--seed", least: 0, most: 2 ** 32 },
  { key: "trees", flag: "--trees", least: 1, most: 10_000 },
  { key: "leaves", flag: "--leaves", least: 2, most: 8192 },
  { key: "maxRows", flag: "--max-rows", least: 100, most: 20_000_000 },
] as const;

function checkRanges(recipe: Recipe): Recipe {
  const { valid, lambda, alpha, threshold, learningRate = 1 } = recipe;
  if (!(valid >= 0 && valid < 1)) throw usage("--valid must be at least 0 and below 1.");
  if (lambda.length === 0 || !lambda.every((it) => it >= 0)) throw usage("--lambda must be 0 or more.");
  if (alpha.length === 0 || !alpha.every((it) => it >= 0 && it <= 1)) throw usage("--alpha must be from 0 to 1.");
  if (!(threshold > 0 && threshold < 1)) throw usage("--threshold must be between 0 and 1.");
  if (!(learningRate > 0 && learningRate <= 1)) throw usage("--learning-rate must be above 0 and at most 1.");
  for (const { key, flag, least, most } of WHOLE_NUMBERS) {
    const value = recipe[key] ?? least;
    if (Number.isInteger(value) && value >= least && value <= most) continue;
    throw usage(`${flag} must be a whole number from ${least} to ${most}.`);
  }
  return recipe;
}
