import { FlightlakeError, usage } from "../runtime/error.js";
import type { Moment } from "../schemas/moments.js";
import { isKnownBy } from "../schemas/moments.js";
import { FEATURES, featureNamed, isHistory } from "./features/feature-list.js";
import { readsAirports } from "./features/lookups.js";
import type { Learner } from "./learners/learner.js";
import { NO_PENALTY } from "./learners/learner.js";
import { LEARNERS, learnerNamed } from "./learners/learners.js";
import type { Recipe, RecipeFlags, RecipeSpec } from "./recipe.js";
import { recipeNamed } from "./recipes.js";

/** Applies flags to the recipe of a name. Throws for any that do not go together. */
export function resolveRecipe(name: string, flags: RecipeFlags): Recipe {
  const spec = recipeNamed(name);
  const learner = chooseLearner(spec, flags);
  const moment = flags.at ?? spec.moment;
  const features = chooseFeatures(spec, flags, moment, learner);

  const leaks = features.filter((feature) => !isKnownBy(featureNamed(feature).knownAt, moment));
  if (leaks.length > 0 && !flags.allowLeak) {
    const when = leaks.map((feature) => `${feature} is known only at ${featureNamed(feature).knownAt}`);
    throw new FlightlakeError("model", `${name} predicts at ${moment}, and ${when.join(", and ")}.`, [
      "Choose other --features or a later --at, or give --allow-leak, which marks the model.",
    ]);
  }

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
    leaks,
    train,
    test,
    trees,
    leaves,
    learningRate,
    maxRows,
    airportFacts: features.some(readsAirports) || undefined,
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
  const penalised = flags.lambda !== undefined || flags.alpha !== undefined;
  const standIn = penalised ? learnerNamed(usual).withPenalty : undefined;
  const name = flags.learner ?? standIn ?? usual;

  const fitting = LEARNERS.filter(({ targets }) => targets.includes(target.binary ? "yes or no" : "number"));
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

function chooseFeatures(spec: RecipeSpec, flags: RecipeFlags, moment: Moment, learner: Learner): string[] {
  const given = flags.features?.map((name) => name.trim().toLowerCase());
  const usual = typeof spec.features === "string" ? featureSet(spec.features, moment, learner) : spec.features;
  const asCoordinates = (name: string): boolean =>
    flags.airports === "coordinates" && ["origin", "dest"].includes(name);
  const names = (given ?? usual).flatMap((name) => (asCoordinates(name) ? [`${name}_lat`, `${name}_lon`] : name));

  const history = names.find(isHistory);
  if (history && !learner.usesHistory) {
    throw usage(`${history} is a history feature, which only trees can use.`, "Give --learner boost.");
  }
  return [...new Set(names)];
}

function featureSet(set: "columns" | "history", moment: Moment, { usesHistory }: Learner): string[] {
  const names = Object.keys(FEATURES).filter((name) => {
    const { sets, knownAt } = FEATURES[name];
    return sets?.includes(set) && isKnownBy(knownAt, moment) && (usesHistory || !isHistory(name));
  });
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
