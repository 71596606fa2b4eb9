import { isKnownBy } from "../../schemas/moments.js";
import type { Model } from "../registry/model.js";

/** The names under which the forecast model, and the model of cancellations that goes with it, are looked for. */
export const FORECAST_MODEL = "forecast";
export const CANCEL_MODEL = "cancelled";

/** Whether a model gives the chance of cancellation from what is known of any flight that is forecast. */
export function suitsForecasts({ recipe }: Model): boolean {
  return recipe.target.name === "cancelled" && recipe.leaks.length === 0 && isKnownBy(recipe.moment, "schedule");
}
