import type { Recipe } from "../../recipe.js";
import type { TreeSettings } from "./ensemble.js";

/** Chosen on March 2008, with January and February to learn from. More rows can feed more and larger trees. */
export function chooseSettings(recipe: Recipe, rows: number): TreeSettings {
  const { seed } = recipe;
  const between = (least: number, value: number, most: number): number =>
    Math.round(Math.max(least, Math.min(most, value)));
  if (recipe.learner === "forest") {
    const sizes = {
      trees: recipe.trees ?? 100,
      leaves: recipe.leaves ?? between(8, rows / 100, 1024),
      minRows: between(2, rows / 1000, 20),
    };
    return {
      kind: "forest",
      logistic: false,
      ...sizes,
      learningRate: 1,
      l2: 0,
      rowShare: 1,
      featureShare: 0.5,
      patience: sizes.trees,
      seed,
    };
  }
  const large = rows > 300_000;
  return {
    kind: "boost",
    logistic: recipe.target.binary ?? false,
    trees: recipe.trees ?? (large ? 170 : 70),
    leaves: recipe.leaves ?? between(8, rows / 5000, 128),
    learningRate: recipe.learningRate ?? (large ? 0.09 : 0.14),
    minRows: between(2, rows / 100, 100),
    l2: 10,
    rowShare: rows > 1_000_000 ? 0.33 : rows > 1000 ? 0.5 : 1,
    featureShare: 0.5,
    patience: 20,
    seed,
  };
}
