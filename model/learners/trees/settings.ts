import { isKnownBy } from "../../../schemas/moments.js";
import type { Recipe } from "../../recipes/recipe.js";
import { factsOf } from "../../recipes/targets.js";
import type { TreeSettings } from "./ensemble.js";

// Tree settings, chosen on March 2008 with January and February to learn from. More rows feed more and larger trees.

export type ChooseSettings = (recipe: Recipe, rows: number) => TreeSettings;

export function forestSettings(recipe: Recipe, rows: number): TreeSettings {
  const trees = recipe.trees ?? 100;
  return {
    kind: "forest",
    logistic: false,
    trees,
    leaves: recipe.leaves ?? between(8, rows / 100, 1024),
    minRows: between(2, rows / 1000, 20),
    learningRate: 1,
    l2: 0,
    rowShare: 1,
    featureShare: 0.5,
    patience: trees,
    seed: recipe.seed,
  };
}

export function boostSettings(recipe: Recipe, rows: number): TreeSettings {
  const base = baseBoosting(recipe, rows);
  // Recipes of release 1.0.0 train again as they did.
  if (!recipe.forGaps) return base;
  return {
    ...base,
    // A day ahead little is known, and large trees learn the training days.
    leaves: recipe.leaves ?? Math.min(base.leaves, recipe.moment === "schedule" ? 24 : 80),
    l2: base.logistic ? base.l2 : between(base.l2, rows / 5000, 200),
    featureShare: 0.3,
    // Before departure long delays are what there is to predict. After it they are accidents.
    clip: factsOf(recipe.target).arithmetic && isKnownBy("departure", recipe.moment) ? 60 : undefined,
  };
}

function baseBoosting(recipe: Recipe, rows: number): TreeSettings {
  const large = rows > 300_000;
  return {
    kind: "boost",
    logistic: recipe.target.binary ?? false,
    trees: recipe.trees ?? (large ? 170 : 70),
    leaves: recipe.leaves ?? between(8, rows / 5000, 128),
    learningRate: recipe.learningRate ?? (large ? 0.09 : 0.14),
    minRows: between(2, rows / 100, 100),
    l2: 10,
    rowShare: rowShare(rows),
    featureShare: 0.5,
    patience: 20,
    seed: recipe.seed,
  };
}

/** The fallback model's settings. Without history, larger trees would mostly learn the training days' weather. */
export function fallbackSettings(recipe: Recipe, rows: number, { logistic }: TreeSettings): TreeSettings {
  return {
    ...baseBoosting(recipe, rows),
    // The link function follows the main trees, which may be a forest.
    logistic,
    trees: 40,
    leaves: between(4, rows / 5000, 48),
    learningRate: 0.2,
    rowShare: Math.min(rowShare(rows), 250_000 / rows),
  };
}

function rowShare(rows: number): number {
  if (rows > 1_000_000) return 0.33;
  return rows > 1000 ? 0.5 : 1;
}

export function between(least: number, value: number, most: number): number {
  return Math.round(Math.max(least, Math.min(most, value)));
}
