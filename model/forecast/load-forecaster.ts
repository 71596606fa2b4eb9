import type { Lake } from "../../lake/lake.js";
import { usage } from "../../runtime/error.js";
import { isKnownBy } from "../../schemas/moments.js";
import type { Model } from "../registry/model.js";
import { partsOf } from "../registry/registry.js";
import { Forecaster } from "./forecaster.js";
import { isForecast } from "./learner.js";
import { readForecast } from "./stored-forecast.js";

/** The names under which the forecast model, and the model of cancellations that goes with it, are looked for. */
export const FORECAST_MODEL = "forecast";
export const CANCEL_MODEL = "cancelled";

export async function loadForecaster(lake: Lake, model: Model): Promise<Forecaster> {
  if (!isForecast(model.recipe)) {
    throw usage(`${model.name} predicts at one moment, and is no forecast model.`, [
      `Use \`flightlake predict ${model.name}\`, or train one with \`flightlake train forecast --name NAME\`.`,
    ]);
  }
  return new Forecaster(await lake.readSchema(), model.inputs, await readForecast(model, partsOf(lake, model)));
}

/** Whether a model gives the chance of cancellation from what is known of any flight that is forecast. */
export function suitsForecasts({ recipe }: Model): boolean {
  return recipe.target.name === "cancelled" && recipe.leaks.length === 0 && isKnownBy(recipe.moment, "schedule");
}
