import type { Recipe } from "../../recipe.js";
import type { TreeSettings } from "./ensemble.js";

// Chosen on March 2008, with January and February to learn from. More rows can feed more and larger trees.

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

function rowShare(rows: number): number {
  if (rows > 1_000_000) return 0.33;
  return rows > 1000 ? 0.5 : 1;
}

function between(least: number, value: number, most: number): number {
  return Math.round(Math.max(least, Math.min(most, value)));
}
