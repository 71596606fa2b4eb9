import type { Accuracy } from "../../../model/evaluation/accuracy.js";
import type { ForecastAccuracy } from "../../../model/forecast/scores/forecast-accuracy.js";
import type { Report } from "../../../query/reports/report.js";
import { groupBy } from "../../../runtime/grouping.js";
import { type Child, card, empty, fixed, h, percent, tenths, whole } from "../../widgets/elements.js";
import { table } from "../../widgets/table.js";

export const ACCURACY_TITLE = "Today's accuracy";

export function accuracyCard({ rows }: Report): HTMLElement {
  const judged = (rows as (Accuracy | ForecastAccuracy)[]).filter(({ outcomes }) => outcomes > 0);
  if (judged.length === 0)
    return card(ACCURACY_TITLE, "", empty("No predicted flight has arrived and been promoted yet."));

  const byPhase = judged.filter((row) => row.flightdate === null);
  const byDay = judged.filter((row) => row.flightdate !== null);
  return card(ACCURACY_TITLE, "", ...ofForecasts(byPhase), ...ofPredictions(byDay));
}

function ofForecasts(rows: ForecastAccuracy[]): Child[] {
  if (rows.length === 0) return [];
  return [
    h(
      "p",
      {},
      "The stored forecasts of today's and yesterday's flights that have arrived. The error is the mean, in minutes.",
    ),
    table("Accuracy of forecasts", rows, [
      ["Phase", (row) => row.phase],
      ["Forecasts", (row) => row.outcomes, whole],
      ["Error", (row) => row.mae, tenths],
      ["In the range", (row) => row.coverage, percent],
      ["Source's error", (row) => row.source_mae, tenths],
      ["Ours, on those", (row) => row.our_mae, tenths],
    ]),
  ];
}

/** Each model's accuracy on its latest day with any outcome. */
function ofPredictions(all: Accuracy[]): Child[] {
  if (all.length === 0) return [];
  const rows = groupBy(all, ({ model }) => model).map((days) => days[days.length - 1]);
  const days = [...new Set(rows.map(({ flightdate }) => flightdate))].join(" and ");
  return [
    h(
      "p",
      {},
      `The predictions for the flights of ${days} that have arrived. The error is the RMSE in minutes, or the log loss of a chance. A day looks better than it will while its late flights are still out.`,
    ),
    table("Accuracy of predictions", rows, [
      ["Model", (row) => row.model],
      ["Flights", (row) => row.outcomes, whole],
      ["Error", (row) => row.rmse ?? row.log_loss, fixed(2)],
      ["Rule's error", (row) => row.rule_rmse ?? row.rule_log_loss, fixed(2)],
      ["In the interval", (row) => row.coverage, percent],
    ]),
  ];
}
