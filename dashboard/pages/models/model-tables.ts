import { factsOf } from "../../../model/recipes/targets.js";
import { type ForecastSummary, lastSplit, type Model, type Scores } from "../../../model/registry/model.js";
import { addressWith } from "../../selection.js";
import { fixed, percent, whole } from "../../widgets/elements.js";
import { Link, table } from "../../widgets/table.js";

export const SPLITS = ["train", "valid", "test"] as const;

export function scored(model: Model): Scores {
  return lastSplit(model).scores;
}

export function question({ recipe, forecast }: Model): string {
  const when = forecast ? "any instant" : recipe.moment;
  return `${factsOf(recipe.target).title} at ${when}${recipe.leaks.length > 0 ? " (leaks)" : ""}`;
}

export function modelTable(models: Model[], chosen: Model): HTMLElement {
  return table("Models", models, [
    ["Model", (model) => new Link(model.name, addressWith({ model: model.name }), model === chosen)],
    ["Question", question],
    ["Learner", (model) => model.recipe.learner],
    ["Scored on", (model) => lastSplit(model).split],
    ["Flights", (model) => scored(model).rows, whole],
    ["RMSE, min", (model) => scored(model).rmse, fixed(2)],
    ["Rule, min", (model) => (scored(model).rules?.[0] ?? scored(model).baseline).rmse, fixed(2)],
    ["R²", (model) => scored(model).r2, fixed(3)],
    ["AUC", (model) => scored(model).auc, fixed(3)],
    ["Rule's AUC", (model) => scored(model).rules?.[0].auc, fixed(3)],
  ]);
}

export function scoreTable(model: Model): HTMLElement {
  const rows = SPLITS.flatMap((split) => (model[split] ? [{ split, ...model[split] }] : []));
  return table("Scores", rows, [
    ["Split", (row) => row.split],
    ["Flights", (row) => row.rows, whole],
    ["RMSE, min", (row) => row.rmse, fixed(2)],
    ["MAE, min", (row) => row.mae, fixed(2)],
    ["R²", (row) => row.r2, fixed(3)],
    ["Explained variance", (row) => row.explainedVariance, fixed(3)],
    ["Inside the interval", (row) => row.coverage, percent],
    ["AUC", (row) => row.auc, fixed(3)],
    ["Log loss", (row) => row.logLoss, fixed(3)],
    ["Rightly flagged", (row) => row.confusion?.truePositive, whole],
    ["False alarms", (row) => row.confusion?.falsePositive, whole],
    ["Missed", (row) => row.confusion?.falseNegative, whole],
  ]);
}

export function phaseTable(model: Model, forecast: ForecastSummary): HTMLElement {
  return table("By phase", forecast[lastSplit(model).split], [
    ["Phase", (row) => row.phase],
    ["Flights", (row) => row.rows, whole],
    ["Loss, min", (row) => row.loss, fixed(2)],
    ["Rule's loss, min", (row) => row.ruleLoss, fixed(2)],
    ["Inside the interval", (row) => row.coverage, percent],
    ["MAE of the median, min", (row) => row.mae, fixed(1)],
  ]);
}

export function stalenessTable(model: Model, stale: Scores): HTMLElement {
  const fresh = scored(model);
  const rows: (Partial<Scores> & { name: string })[] = [
    { ...fresh, name: "Fresh" },
    { ...stale, name: "Stale" },
    ...(fresh.rules ?? []).slice(0, 1).map((rule) => ({ ...rule, name: "Simple rule" })),
  ];
  return table("Fresh against stale history", rows, [
    ["History", (row) => row.name],
    ["RMSE, min", (row) => row.rmse, fixed(2)],
    ["Inside the interval", (row) => row.coverage, percent],
    ["AUC", (row) => row.auc, fixed(3)],
    ["Log loss", (row) => row.logLoss, fixed(3)],
  ]);
}

export function coefficientTable({ coefficients }: Model): HTMLElement {
  return table("Coefficients", coefficients, [
    ["Term", (it) => it.term],
    ["Estimate", (it) => it.estimate, fixed(4)],
    ["Std. error", (it) => it.stdError, fixed(4)],
    ["t", (it) => it.t, fixed(2)],
    ["p", (it) => it.p, (p) => (p < 0.001 ? "<0.001" : fixed(3)(p))],
  ]);
}
