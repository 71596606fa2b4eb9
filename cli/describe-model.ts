import type { Coefficient, Model, Scores } from "../model/model.js";
import { SPLITS } from "../model/splits.js";
import { count, grid, paragraphs, table, wrap } from "./print.js";

const SHOWN_TERMS = 30;

function digits(value: number | undefined, significant: number): string | undefined {
  return value === undefined
    ? undefined
    : value === 0
      ? "0"
      : Math.abs(value) < 1e-4
        ? value.toExponential(significant - 1)
        : value.toPrecision(significant);
}

function percent(share: number | null | undefined): string | undefined {
  return share === undefined || share === null ? undefined : `${(100 * share).toFixed(1)}%`;
}

function headline({ name, version, recipe }: Model): string {
  const leak = recipe.leaks.length > 0 ? ", LEAKS" : "";
  return `${name}@${version}: ${recipe.target.name} at ${recipe.moment}, ${recipe.learner}${leak}`;
}

/** Residuals, coefficients and fit, as R's `summary` gives them. */
export function summarise(model: Model, all = false): string {
  const { residuals, coefficients, importance = [], penalty, trees } = model;
  return paragraphs(
    headline(model),
    residuals && `Residuals:\n${grid(["Min", "1Q", "Median", "3Q", "Max"], [residuals.map((it) => it.toFixed(3))])}`,
    coefficients.length > 0 &&
      `Coefficients${penalty ? ` (λ ${penalty.lambda}, α ${penalty.alpha})` : ""}:\n${coefficientTable(coefficients, all)}`,
    trees &&
      `Importance (${count(trees.trees, "tree")} of up to ${trees.leaves} leaves):\n${table(importance.slice(0, all ? undefined : 15).map(({ feature, share }) => ({ feature, share: percent(share) })))}`,
    table(SPLITS.flatMap((split) => (model[split] ? [{ split, ...scoreRow(model[split]) }] : []))),
    model.notes.map((note) => wrap(note)).join("\n"),
  );
}

/** The summary, and all else that is stored. */
export function describeModel(model: Model, all = false): string {
  const { search, deciles, carriers, recipe } = model;
  const sides = SPLITS.filter((split) => deciles[split].length > 0);
  const confusion = SPLITS.flatMap((split) => (model[split]?.confusion ? [{ split, ...model[split].confusion }] : []));
  return paragraphs(
    summarise(model, all),
    confusion.length > 0 && `At the threshold ${recipe.threshold}:\n${table(confusion)}`,
    search &&
      `Cross-validated ${recipe.target.binary ? "log loss" : "RMSE"}, ${recipe.folds} folds:\n${table(search.map((it) => ({ ...it, loss: it.loss.toFixed(4) })))}`,
    `By predicted decile:\n${grid(
      ["decile", ...sides.flatMap((split) => [`${split} actual`, "predicted"])],
      Array.from({ length: 10 }, (_, at) => [
        at + 1,
        ...sides
          .map((split) => deciles[split].find(({ decile }) => decile === at + 1))
          .flatMap((it) => [it?.actual, it?.predicted]),
      ]),
    )}`,
    carriers.length > 0 && `By carrier, on the test period:\n${table(carriers)}`,
    `By route and carrier: flightlake models ${model.name} --routes`,
  );
}

function coefficientTable(coefficients: Coefficient[], all: boolean): string {
  const many = !all && coefficients.length > SHOWN_TERMS;
  const shown = many ? coefficients.filter(({ term }) => !term.includes("=")) : coefficients;
  const stars = (p: number): string => (p < 0.001 ? "***" : p < 0.01 ? "**" : p < 0.05 ? "*" : p < 0.1 ? "." : "");
  const rows = shown.map(({ term, estimate, stdError, t, p }) => ({
    Term: term,
    Estimate: digits(estimate, 6),
    ...(p !== undefined && {
      "Std. Error": digits(stdError, 5),
      "t value": t?.toFixed(3),
      "Pr(>|t|)": p < 2e-16 ? "<2e-16" : digits(p, 3),
      "": stars(p),
    }),
  }));
  return table(rows) + (many ? `\nand ${count(coefficients.length - shown.length, "level")}, which --all shows` : "");
}

function scoreRow({ rows, baseline, ...it }: Scores): object {
  const fixed = (value: number | null | undefined, places: number): string | undefined => value?.toFixed(places);
  return it.rmse === undefined
    ? {
        rows,
        AUC: fixed(it.auc, 4),
        "log loss": fixed(it.logLoss, 4),
        "naive log loss": fixed(baseline.logLoss, 4),
        "calibration error": fixed(it.calibrationError, 4),
        precision: percent(it.precision),
        recall: percent(it.recall),
      }
    : {
        rows,
        RMSE: fixed(it.rmse, 3),
        "naive RMSE": fixed(baseline.rmse, 3),
        MAE: fixed(it.mae, 3),
        MSE: fixed(it.mse, 1),
        "R²": fixed(it.r2, 4),
        "explained variance": fixed(it.explainedVariance, 4),
        "in 80% interval": percent(it.coverage),
      };
}

/** Models side by side, each scored on the last split that it has. */
export function compareModels(models: Model[]): string {
  return table(
    models.map(({ name, version, recipe, train, valid, test }) => {
      const { rows, rmse, baseline, r2, auc } = test ?? valid ?? train;
      return {
        model: `${name}@${version}`,
        predicts: `${recipe.target.name} at ${recipe.moment}${recipe.leaks.length > 0 ? " (leaks)" : ""}`,
        learner: recipe.learner,
        "scored on": test ? "test" : valid ? "valid" : "train",
        rows,
        RMSE: rmse,
        "naive RMSE": baseline.rmse,
        "R²": r2,
        AUC: auc,
      };
    }),
  );
}
