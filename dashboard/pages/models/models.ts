import { type ForecastSummary, lastSplit, type Model } from "../../../model/registry/model.js";
import { calibrationChart, decileBars, rocChart } from "../../charts/model-charts.js";
import { rank } from "../../charts/ranking.js";
import { bars, pairs } from "../../charts/row-charts.js";
import { given } from "../../selection.js";
import type { View } from "../../view.js";
import { carrierLabel } from "../../widgets/carrier-label.js";
import {
  type Child,
  card,
  empty,
  figures,
  fixed,
  grid,
  h,
  heading,
  mistake,
  note,
  percent,
  tenths,
  wide,
} from "../../widgets/elements.js";
import { lackOfFlights, nextStep } from "../../widgets/next-step.js";
import { numbers, table } from "../../widgets/table.js";
import {
  coefficientTable,
  modelTable,
  phaseTable,
  question,
  SPLITS,
  scored,
  scoreTable,
  stalenessTable,
} from "./model-tables.js";
import { formCard } from "./prediction-form.js";
import { versionCard } from "./versions.js";

export function modelsPage(view: View): Node[] {
  const { models } = view.data;
  const top = heading(
    "How well delay can be predicted",
    "Each model uses only what is known at its moment. Choose one to look inside it.",
  );
  top.push(
    ...view.data.modelProblems.map((problem) => mistake(`This is left out, since it cannot be read: ${problem}`)),
  );
  if (models.length === 0)
    return [
      ...top,
      lackOfFlights(view.data) ?? nextStep(view.data, "The lake has no models yet. To train one, run:", "train gain"),
    ];

  const model = models.find(({ name }) => name === given("model")) ?? models[0];
  const scores = scored(model);
  const aboutRules =
    "Each was scored on its own flights, so set it against its rule, and not against another model. The rule is the best that needs no model, such as that the arrival delay equals the departure delay.";
  const about = `Version ${model.version}, ${model.recipe.learner}, trained on ${model.trainedAt.slice(0, 10)}.`;
  return [
    ...top,
    grid(wide(card("Side by side", aboutRules, modelTable(models, model)))),
    h("h2", { class: "section" }, `${model.name}: ${question(model).toLowerCase()}`),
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
      wide(model.forecast ? phaseCard(model, model.forecast) : formCard(view, model)),
      wide(card("Summary", about, scoreTable(model), ...model.notes.map(note))),
      wide(versionCard(view, model)),
      ...trustCards(model),
      ...fitCards(view, model),
      ...reasonCards(model),
    ),
  ];
}

function phaseCard(model: Model, forecast: ForecastSummary): HTMLElement {
  const lead =
    "The loss is the pinball loss of the arrival delay, and less is better. To use the model, run: flightlake forecast";
  return card("By phase", lead, phaseTable(model, forecast));
}

/** The cards that show how far a model's predictions can be trusted. */
function trustCards(model: Model): Child[] {
  const { calibration } = scored(model);
  const stale = model.stale && lastSplit(model.stale).scores;
  return [
    stale &&
      card(
        "Fresh against stale history",
        "The same flights, with the last hours' news of other flights and without it.",
        stalenessTable(model, stale),
      ),
    calibration &&
      card(
        "Calibration",
        "On the diagonal, a chance comes true as often as it says.",
        calibrationChart(calibration, stale?.calibration),
      ),
    model.roc && card("ROC curve", "The further above the diagonal, the better.", rocChart(model.roc)),
  ];
}

/** The cards that compare a model's predictions with what happened. */
function fitCards({ data }: View, model: Model): Child[] {
  const { binary } = model.recipe.target;
  const unit = binary ? "Percent of flights" : "Minutes";
  const scale = binary ? 100 : 1;
  const deciles = SPLITS.toReversed()
    .filter((split) => model.deciles[split].length > 0)
    .map((split) =>
      card(
        `By predicted decile: ${split}`,
        "Flights in ten groups, from the lowest prediction to the highest.",
        decileBars(split, model.deciles[split], unit, scale),
      ),
    );

  const { ranked, remark } = rank(model.carriers, ({ rows }) => rows);
  const carriers = ranked
    .map((it) => ({
      label: carrierLabel(data, it.carrier),
      actual: scale * it.actual,
      predicted: scale * it.predicted,
    }))
    .sort((a, b) => b.actual - a.actual);
  const byCarrier =
    carriers.length > 0 ? pairs("By carrier", unit, carriers, tenths) : empty("This model has no test period.");
  return [...deciles, card("By carrier, on the test period", "Mean actual against mean predicted.", byCarrier, remark)];
}

const CHARTED_FEATURES = 16;

function reasonCards(model: Model): Child[] {
  const { importance, coefficients, recipe } = model;
  const unit = recipe.target.binary ? "log odds" : "minutes";
  const shares = (importance ?? []).map(({ feature, share }) => ({ label: feature, value: 100 * share }));
  const allShares = (): HTMLElement =>
    table("Importance", shares, [
      ["Feature", (it) => it.label],
      ["Percent", (it) => it.value, tenths],
    ]);
  return [
    importance &&
      card(
        "What the trees rely on",
        "Each feature's share of the error that their splits removed.",
        bars("Importance", "Percent", shares.slice(0, CHARTED_FEATURES), tenths),
        numbers("Importance", allShares),
      ),
    coefficients.length > 0 &&
      card("Coefficients", `In ${unit}, against the first level of each category.`, coefficientTable(model)),
  ];
}
