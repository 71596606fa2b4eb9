import { usage } from "../../runtime/error.js";
import type { Learner } from "../learners/learner.js";
import type { Recipe } from "../recipes/recipe.js";

/** Boosted quantiles of a flight's delays at any instant. Only the recipe `forecast` has it, so `--learner` offers it for no target. */
export const FORECAST: Learner = {
  name: "forecast",
  targets: [],
  usesHistory: true,
  fit: async (training) => (await import("./training/train-forecast.js")).trainForecast(training),
  async load(model, readPart) {
    const stored = await (await import("./stored-forecast.js")).readForecast(model, readPart);
    const { Forecaster } = await import("./forecaster.js");
    const refuse = (): never => {
      throw usage(
        `${model.name} answers at any instant, and not at one moment.`,
        "Use `flightlake forecast`, or `GET /api/forecasts` of `flightlake serve`.",
      );
    };
    return {
      forecaster: (schema) => new Forecaster(schema, model.inputs, stored),
      requires: refuse,
      predict: refuse,
      single: refuse,
      exportColumns: refuse,
      exportText: refuse,
    };
  },
  explain: ({ importance = [] }) => ({ title: "Importance for the median arrival", importance }),
};

export function isForecast({ learner }: Pick<Recipe, "learner">): boolean {
  return learner === FORECAST.name;
}
