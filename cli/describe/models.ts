import type { Compared, ComparedScores } from "../../model/evaluation/compare.js";
import { isForecast } from "../../model/forecast/learner.js";
import { lastSplit, type Model, type SplitScores } from "../../model/registry/model.js";
import { count, paragraphs, percent, table } from "../print.js";

interface Listed extends SplitScores, Pick<Model, "name" | "version" | "recipe" | "heldBack"> {
  inUse?: boolean;
  pinned?: boolean;
}

/** Models side by side, each scored on the last split that it has. */
export function listingOf(models: Listed[]): string {
  const showsState = models.some(({ inUse = true, pinned }) => pinned || !inUse);
  return table(
    models.map((model) => {
      const { name, version, recipe } = model;
      const { split, scores } = lastSplit(model);
      const { rows, rmse, baseline, rules, r2, auc } = scores;
      return {
        model: `${name}@${version}`,
        predicts: `${recipe.target.name} at ${isForecast(recipe) ? "any instant" : recipe.moment}${recipe.leaks.length > 0 ? " (leaks)" : ""}`,
        learner: recipe.learner,
        "scored on": split,
        rows,
        RMSE: rmse,
        "rule's RMSE": rules?.[0].rmse ?? baseline.rmse,
        "R²": r2,
        AUC: auc,
        "rule's AUC": rules?.[0].auc,
        ...(showsState && { state: stateOf(model) }),
      };
    }),
  );
}

function stateOf({ inUse, pinned, heldBack }: Listed): string {
  if (pinned) return "pinned";
  if (inUse) return "in use";
  return heldBack === undefined ? "" : "held back";
}

export function describeComparison(
  { rows, from, to }: Omit<Compared, "scores">,
  models: (ComparedScores & Pick<Model, "name" | "version">)[],
): string {
  const lines = models.map(({ name, version, loss, rmse, mae, coverage, auc, logLoss }) => {
    const model = `${name}@${version}`;
    if (mae === undefined) return { model, AUC: auc?.toFixed(4), "log loss": logLoss?.toFixed(4) };
    const error = loss === undefined ? { RMSE: rmse?.toFixed(3) } : { "pinball loss": loss.toFixed(3) };
    return { model, ...error, MAE: mae.toFixed(3), "in 80% interval": percent(coverage) };
  });
  return paragraphs(`On the same ${count(rows, "flight")}, from ${from} to ${to}:`, table(lines));
}
