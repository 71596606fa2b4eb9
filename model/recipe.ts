import { FlightlakeError } from "../runtime/error.js";
import type { Moment } from "../schemas/moments.js";
import { isKnownBy } from "../schemas/moments.js";
import { FEATURES, featureNamed, isHistory } from "./features/feature-list.js";
import { RECIPES } from "./recipes.js";

export const LEARNERS = ["linear", "elastic-net", "logistic", "forest", "boost"] as const;
export type Learner = (typeof LEARNERS)[number];

export interface Target {
  name: string;
  /** SQL over flights. A target that is `binary` gives 0 or 1. */
  sql: string;
  binary?: true;
}

/** What a model learns, from what, and how. */
export interface RecipeSpec {
  doc: string;
  target: Target;
  filter?: string;
  moment: Moment;
  /** `columns` is every column known by the moment, and `history` those and the history features that help trees. */
  features: string[] | "columns" | "history";
  /** Numbers that are to be taken as categories. */
  categories?: string[];
  learner: Learner;
  /** More than one value of either is searched by cross-validation. */
  lambda?: number[];
  alpha?: number[];
  folds?: number;
  threshold?: number;
  seed?: number;
}

/** Flags that override a recipe. */
export interface RecipeFlags {
  /** SQL conditions on flights. Given one, the other is the rest. With neither, the last fifth of the days is the test. */
  train?: string;
  test?: string;
  /** The share of the training rows that is held out. */
  valid?: number;
  features?: string[];
  learner?: Learner;
  at?: Moment;
  lambda?: number | number[];
  alpha?: number | number[];
  folds?: number;
  threshold?: number;
  seed?: number;
  airports?: "one-hot" | "coordinates";
  allowLeak?: boolean;
  trees?: number;
  leaves?: number;
  learningRate?: number;
  /** Trees use a seeded sample of about this many rows where there are more. */
  maxRows?: number;
}

/** A recipe with its flags applied: all that is needed to train the same model again. */
export interface Recipe
  extends Required<Omit<RecipeSpec, "doc" | "features">>,
    Pick<RecipeFlags, "train" | "test" | "trees" | "leaves" | "learningRate" | "maxRows"> {
  features: string[];
  /** One of each pair of features that are highly correlated is dropped. */
  decorrelate: boolean;
  valid: number;
  /** The features that are known only after the moment. */
  leaks: string[];
}

export function usesTrees({ learner }: Pick<Recipe, "learner">): boolean {
  return learner === "forest" || learner === "boost";
}

export function recipeNamed(name: string): RecipeSpec {
  if (Object.hasOwn(RECIPES, name)) return RECIPES[name];
  throw usage(`there is no recipe "${name}".`, `The recipes are ${Object.keys(RECIPES).join(", ")}.`);
}

export function resolveRecipe(name: string, flags: RecipeFlags): Recipe {
  const spec = recipeNamed(name);
  const { target, filter = "true", categories = [] } = spec;
  const penalised = flags.lambda !== undefined || flags.alpha !== undefined;
  const learner = flags.learner ?? (penalised && spec.learner === "linear" ? "elastic-net" : spec.learner);
  const moment = flags.at ?? spec.moment;
  const fitting = LEARNERS.filter((it) => usesTrees({ learner: it }) || (it === "logistic") === Boolean(target.binary));
  if (!fitting.includes(learner))
    throw usage(`--learner ${learner} cannot learn ${target.name}.`, `Give ${fitting.join(", ")}.`);
  if (penalised && learner !== "elastic-net" && learner !== "logistic") {
    throw usage(
      `--lambda and --alpha do not apply to --learner ${learner}.`,
      "Leave them out, or give --learner elastic-net.",
    );
  }
  const features = chooseFeatures(spec, flags, moment, usesTrees({ learner }));
  const leaks = features.filter((feature) => !isKnownBy(featureNamed(feature).knownAt, moment));
  if (leaks.length > 0 && !flags.allowLeak) {
    const when = leaks.map((feature) => `${feature} is known only at ${featureNamed(feature).knownAt}`);
    throw new FlightlakeError("model", `${name} predicts at ${moment}, and ${when.join(", and ")}.`, [
      "Choose other --features or a later --at, or give --allow-leak, which marks the model.",
    ]);
  }
  const defaults = learner === "elastic-net" ? RECIPES.delay : { lambda: [0], alpha: [1] };
  const grid = (key: "lambda" | "alpha"): number[] =>
    [flags[key] ?? (learner === spec.learner ? spec[key] : undefined) ?? defaults[key] ?? []].flat();
  const { train, test, trees, leaves, learningRate, maxRows } = flags;
  return checkRanges({
    target,
    filter,
    moment,
    features,
    categories,
    learner,
    leaks,
    train,
    test,
    trees,
    leaves,
    learningRate,
    maxRows,
    decorrelate: spec.features === "columns" && !flags.features,
    lambda: grid("lambda"),
    alpha: grid("alpha"),
    folds: flags.folds ?? spec.folds ?? 4,
    threshold: flags.threshold ?? spec.threshold ?? 0.5,
    seed: flags.seed ?? spec.seed ?? 1,
    valid: flags.valid ?? 0.2,
  });
}

function chooseFeatures(spec: RecipeSpec, flags: RecipeFlags, moment: Moment, trees: boolean): string[] {
  const set = typeof spec.features === "string" ? spec.features : undefined;
  const inSet = Object.keys(FEATURES).filter(
    (name) =>
      set &&
      FEATURES[name].sets?.includes(set) &&
      isKnownBy(FEATURES[name].knownAt, moment) &&
      (trees || !isHistory(name)),
  );
  // Of a correlated pair the later is dropped, and what was planned says less than what happened.
  const usual = set
    ? inSet.toSorted((a, b) => +a.startsWith("crs") - +b.startsWith("crs"))
    : (spec.features as string[]);
  const names = (flags.features?.map((name) => name.trim().toLowerCase()) ?? usual).flatMap((name) =>
    flags.airports === "coordinates" && (name === "origin" || name === "dest") ? [`${name}_lat`, `${name}_lon`] : name,
  );
  const history = names.find(isHistory);
  if (history && !trees)
    throw usage(`${history} is a history feature, which only trees can use.`, "Give --learner boost.");
  return [...new Set(names)];
}

function checkRanges(recipe: Recipe): Recipe {
  const whole = (value: number | undefined, least: number, most: number): boolean =>
    value === undefined || (Number.isInteger(value) && value >= least && value <= most);
  const rules: [boolean, string][] = [
    [recipe.valid >= 0 && recipe.valid < 1, "--valid must be at least 0 and below 1"],
    [recipe.lambda.length > 0 && recipe.lambda.every((it) => it >= 0), "--lambda must be 0 or more"],
    [recipe.alpha.length > 0 && recipe.alpha.every((it) => it >= 0 && it <= 1), "--alpha must be from 0 to 1"],
    [recipe.threshold > 0 && recipe.threshold < 1, "--threshold must be between 0 and 1"],
    [
      (recipe.learningRate ?? 1) > 0 && (recipe.learningRate ?? 1) <= 1,
      "--learning-rate must be above 0 and at most 1",
    ],
    [whole(recipe.folds, 2, 20), "--folds must be a whole number from 2 to 20"],
    [whole(recipe.seed, 0, 2 ** 32), "--seed must be a whole number from 0 to 4294967296"],
    [whole(recipe.trees, 1, 10_000), "--trees must be a whole number from 1 to 10000"],
    [whole(recipe.leaves, 2, 8192), "--leaves must be a whole number from 2 to 8192"],
    [whole(recipe.maxRows, 100, 20_000_000), "--max-rows must be a whole number from 100 to 20000000"],
  ];
  for (const [holds, rule] of rules) if (!holds) throw usage(`${rule}.`);
  return recipe;
}

function usage(problem: string, remedy?: string): FlightlakeError {
  return new FlightlakeError("usage", problem, remedy);
}
