import * as Plot from "@observablehq/plot";
import type { Model, Scores } from "../../model/model.js";
import { lastSplit } from "../../model/model.js";
import { factsOf } from "../../model/targets.js";
import type { DashboardData } from "../data.js";
import { carrierLabel } from "./carrier-label.js";
import { ACTUAL, BOTH, bars, chart, MUTED, PREDICTED, pairs } from "./chart.js";
import { card, empty, figures, fixed, grid, h, heading, percent, table, tenths, whole, wide } from "./elements.js";
import { predictionForm } from "./prediction-form.js";
import { addressOf, chosen } from "./selection.js";

const SPLITS = ["train", "valid", "test"] as const;
const scored = (model: Model): Scores => lastSplit(model).scores;
const question = ({ recipe }: Model): string =>
  `${factsOf(recipe.target).title} at ${recipe.moment}${recipe.leaks.length > 0 ? " (leaks)" : ""}`;

export function modelsPage(data: DashboardData): Node[] {
  const top = heading(
    "How well delay can be predicted",
    "Each model uses only what is known at its moment. Choose one to look inside it.",
  );
  if (data.models.length === 0)
    return [...top, empty("The lake has no models yet. Train one with: flightlake train gain")];
  const name = chosen(
    "model",
    data.models.map((model) => model.name),
  );
  const model = data.models.find((it) => it.name === name) as Model;
  const scores = scored(model);
  const { binary } = model.recipe.target;
  const [unit, scale] = binary ? ["Percent of flights", 100] : ["Minutes", 1];
  const carriers = model.carriers
    .map((it) => ({
      label: carrierLabel(data, it.carrier),
      actual: scale * it.actual,
      predicted: scale * it.predicted,
    }))
    .sort((a, b) => b.actual - a.actual);
  return [
    ...top,
    grid(
      wide(
        card(
          "Side by side",
          "The rule is the best that needs no model, such as that the arrival delay equals the departure delay.",
          comparison(data.models, name),
        ),
      ),
    ),
    h("h2", { class: "section" }, `${name}: ${question(model).toLowerCase()}`),
    figures(
      ["RMSE", scores.rmse, fixed(2), "min"],
      ["MAE", scores.mae, fixed(2), "min"],
      ["R²", scores.r2, fixed(3)],
      ["Inside the 80% interval", scores.coverage, percent],
      ["AUC", scores.auc, fixed(3)],
      ["Log loss", scores.logLoss, fixed(3)],
      ["Precision", scores.precision, percent],
      ["Recall", scores.recall, percent],
    ),
    grid(
      wide(
        card(
          "Predict one flight",
          "",
          data.served
            ? predictionForm(data, model)
            : h("p", {}, "This copy is static. For the form, run: flightlake dashboard"),
        ),
      ),
      wide(
        card(
          "Summary",
          `Version ${model.version}, ${model.recipe.learner}, trained on ${model.trainedAt.slice(0, 10)}.`,
          scoreTable(model),
          ...model.notes.map((note) => h("p", { class: "note" }, note.replaceAll("`", ""))),
        ),
      ),
      ...(["train", model.valid ? "valid" : "test"] as const).map(
        (split) =>
          model[split] &&
          card(
            `By predicted decile: ${split}`,
            "Flights in ten groups, from the lowest prediction to the highest.",
            decileBars(model.deciles[split], unit, scale),
          ),
      ),
      card(
        "By carrier, on the test period",
        "Mean actual against mean predicted.",
        carriers.length > 0 ? pairs("By carrier", unit, carriers, tenths) : empty("This model has no test period."),
      ),
      model.importance &&
        card(
          "What the trees rely on",
          "Each feature's share of the error that their splits removed.",
          bars(
            "Importance",
            "Percent",
            model.importance.slice(0, 16).map((it) => ({ label: it.feature, value: 100 * it.share })),
            tenths,
          ),
        ),
      model.coefficients.length > 0 &&
        card(
          "Coefficients",
          binary
            ? "In log odds, against the first level of each category."
            : "In minutes, against the first level of each category.",
          coefficientTable(model),
        ),
      model.roc && card("ROC curve", "The further above the diagonal, the better.", roc(model.roc)),
    ),
  ];
}

function comparison(models: Model[], name: string): HTMLElement {
  const link = (model: Model): Node =>
    h(
      "a",
      {
        id: `model-${model.name}`,
        href: addressOf("models", { model: model.name }),
        "aria-current": model.name === name ? "true" : undefined,
      },
      model.name,
    );
  return table("Models", models, [
    ["Model", link],
    ["Predicts", question],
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

function scoreTable(model: Model): HTMLElement {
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
    ["Late and flagged", (row) => row.confusion?.truePositive, whole],
    ["False alarms", (row) => row.confusion?.falsePositive, whole],
    ["Missed", (row) => row.confusion?.falseNegative, whole],
  ]);
}

function coefficientTable({ coefficients }: Model): HTMLElement {
  return table("Coefficients", coefficients, [
    ["Term", (it) => it.term],
    ["Estimate", (it) => it.estimate, fixed(4)],
    ["Std. error", (it) => it.stdError, fixed(4)],
    ["t", (it) => it.t, fixed(2)],
    ["p", (it) => it.p, (p) => (p < 0.001 ? "<0.001" : fixed(3)(p))],
  ]);
}

function decileBars(deciles: Model["deciles"]["train"], unit: string, scale: number): HTMLElement {
  const side = (key: "actual" | "predicted", from: number, fill: string): Plot.Markish =>
    Plot.rectY(deciles, {
      x1: (it) => it.decile + from,
      x2: (it) => it.decile + from + 0.36,
      y: (it) => scale * it[key],
      fill,
      rx: 2,
      title: (it) => `${key} ${tenths(scale * it[key])}`,
    });
  const options = (): Plot.PlotOptions => ({
    x: {
      label: "Decile",
      labelArrow: false,
      labelAnchor: "center",
      ticks: deciles.map((it) => it.decile),
      tickFormat: "d",
    },
    y: { label: unit, labelArrow: false, grid: true, nice: true },
    marks: [side("actual", -0.38, ACTUAL), side("predicted", 0.02, PREDICTED), Plot.ruleY([0], { stroke: MUTED })],
  });
  return chart("Actual against predicted by decile", options, BOTH);
}

function roc(points: [number, number][]): HTMLElement {
  return chart("ROC curve", () => ({
    height: 380,
    x: { label: "On-time flights flagged, percent", labelArrow: false, labelAnchor: "center", percent: true },
    y: { label: "Late flights flagged, percent", labelArrow: false, percent: true, grid: true },
    marks: [
      Plot.line(
        [
          [0, 0],
          [1, 1],
        ],
        { stroke: MUTED, strokeDasharray: "5 4" },
      ),
      Plot.line(points, { stroke: ACTUAL, strokeWidth: 2.5 }),
    ],
  }));
}
