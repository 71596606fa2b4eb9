import type { Explanation } from "../../model/learners/learner.js";
import { learnerNamed } from "../../model/learners/learners.js";
import type { Backtest, Coefficient, Model, RuleScore, Scores } from "../../model/registry/model.js";
import { lastSplit } from "../../model/registry/model.js";
import { SPLITS } from "../../model/training/splits.js";
import { count, grid, paragraphs, percent, table, wrap } from "../print.js";
import { describePhases } from "./forecast-model.js";

const SHOWN_TERMS = 30;
const SHOWN_FEATURES = 15;
const STARS = [
  { below: 0.001, mark: "***" },
  { below: 0.01, mark: "**" },
  { below: 0.05, mark: "*" },
  { below: 0.1, mark: "." },
];

interface Detail {
  /** Whether to show every coefficient or feature, however many. */
  all?: boolean;
}

function digits(value: number | undefined, significant: number): string | undefined {
  if (!value) return value?.toString();
  return Math.abs(value) < 1e-4 ? value.toExponential(significant - 1) : value.toPrecision(significant);
}

function headline({ name, version, recipe, forecast }: Model): string {
  if (forecast) return `${name}@${version}: both delays at any instant, by boosted quantiles`;
  const leak = recipe.leaks.length > 0 ? ", LEAKS" : "";
  return `${name}@${version}: ${recipe.target.name} at ${recipe.moment}, ${recipe.learner}${leak}`;
}

/** Residuals, coefficients and fit, as R's `summary` gives them. */
export function summarise(model: Model, detail: Detail = {}): string {
  const { residuals, forecast } = model;
  const explanation = describeExplanation(learnerNamed(model.recipe.learner).explain(model), detail);
  const remarks = [
    model.heldBack && wrap(`This version was held back: ${model.heldBack}.`),
    model.notes.map((note) => wrap(note)).join("\n"),
  ];
  if (forecast) return paragraphs(headline(model), explanation, describePhases(forecast), ...remarks);
  return paragraphs(
    headline(model),
    residuals && `Residuals:\n${grid(["Min", "1Q", "Median", "3Q", "Max"], [residuals.map((it) => it.toFixed(3))])}`,
    explanation,
    table(SPLITS.flatMap((split) => (model[split] ? [{ split, ...scoreRow(model[split]) }] : []))),
    describeRivals(model),
    model.backtest && describeBacktest(model.backtest),
    ...remarks,
  );
}

/** A model's summary, and all else that is stored about it. */
export function describeModel(model: Model, detail: Detail): string {
  if (model.forecast) return summarise(model, detail);
  const { search, deciles, carriers, recipe } = model;
  const sides = SPLITS.filter((split) => deciles[split].length > 0);
  const confusion = SPLITS.flatMap((split) => (model[split]?.confusion ? [{ split, ...model[split].confusion }] : []));
  return paragraphs(
    summarise(model, detail),
    confusion.length > 0 && `At the threshold ${recipe.threshold}:\n${table(confusion)}`,
    describeCalibration(model),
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

function describeExplanation(explanation: Explanation, { all }: Detail): string {
  if ("coefficients" in explanation)
    return `${explanation.title}:\n${coefficientTable(explanation.coefficients, { all })}`;
  const shown = explanation.importance.slice(0, all ? undefined : SHOWN_FEATURES);
  return `${explanation.title}:\n${table(shown.map(({ feature, share }) => ({ feature, share: percent(share) })))}`;
}

function coefficientTable(coefficients: Coefficient[], { all }: Detail): string {
  const many = !all && coefficients.length > SHOWN_TERMS;
  const shown = many ? coefficients.filter(({ term }) => !term.includes("=")) : coefficients;
  const rows = shown.map(({ term, estimate, stdError, t, p }) => ({
    Term: term,
    Estimate: digits(estimate, 6),
    ...(p !== undefined && {
      "Std. Error": digits(stdError, 5),
      "t value": t?.toFixed(3),
      "Pr(>|t|)": p < 2e-16 ? "<2e-16" : digits(p, 3),
      "": STARS.find(({ below }) => p < below)?.mark ?? "",
    }),
  }));
  return table(rows) + (many ? `\nand ${count(coefficients.length - shown.length, "level")}, which --all shows` : "");
}

function scoreRow({ rows, baseline, ...it }: Scores): object {
  return it.rmse === undefined
    ? {
        rows,
        AUC: fixed(it.auc, 4),
        "log loss": fixed(it.logLoss, 4),
        "naive log loss": fixed(baseline.logLoss, 4),
        "calibration error by decile": fixed(it.calibrationError, 4),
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

function fixed(value: number | null | undefined, places: number): string | undefined {
  return value?.toFixed(places);
}

/** The scores that models and rules share. */
function briefly({ rmse, auc, logLoss }: Omit<RuleScore, "name">): object {
  return rmse === undefined ? { AUC: fixed(auc, 4), "log loss": fixed(logLoss, 4) } : { RMSE: fixed(rmse, 3) };
}

/** The model with fresh and with stale history, and the best simple rule, on the split that it is judged by. */
function describeRivals(model: Model): string | undefined {
  const { split, scores } = lastSplit(model);
  const [rule] = scores.rules ?? [];
  if (!rule) return undefined;
  const stale = model.stale?.[split];
  const line = (predictor: string, own: Scores): object => ({
    predictor,
    ...briefly(own),
    ...(own.coverage !== undefined && { "in 80% interval": percent(own.coverage) }),
  });
  const lines = stale
    ? [line("this model, with fresh history", scores), line("this model, with stale history or none", stale)]
    : [line("this model", scores)];
  return `On the ${split} flights:\n${table([...lines, { predictor: `the best simple rule: ${rule.name}`, ...briefly(rule) }])}`;
}

function describeCalibration(model: Model): string | undefined {
  const { split, scores } = lastSplit(model);
  const lines = scores.calibration?.map(({ from, to, rows, predicted, actual }) => ({
    chance: `${Math.round(100 * from)} to ${Math.round(100 * to)}%`,
    rows,
    predicted: percent(predicted),
    actual: percent(actual),
  }));
  return lines && `Calibration on the ${split} flights (Brier score ${fixed(scores.brier, 4)}):\n${table(lines)}`;
}

function describeBacktest({ rounds, spread }: Backtest): string {
  const { score, mean, deviation, least, most } = spread;
  const name = score.toUpperCase();
  const lines = rounds.map((round) => ({
    from: round.from,
    to: round.to,
    rows: round.rows,
    ...briefly(round),
    [`rule's ${name}`]: fixed(round.rule?.[score], score === "rmse" ? 3 : 4),
    ...(round.coverage !== undefined && { "in 80% interval": percent(round.coverage) }),
  }));
  const [middle, width, low, high] = [mean, deviation, least, most].map((value) => value.toFixed(3));
  return `Backtest: ${name} ${middle} with a standard deviation of ${width}, from ${low} to ${high}\n${table(lines)}`;
}
