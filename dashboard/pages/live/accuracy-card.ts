import type { Accuracy } from "../../../model/evaluation/accuracy.js";
import type { Report } from "../../../query/reports/report.js";
import { groupBy } from "../../../runtime/grouping.js";
import { card, empty, fixed, note, percent, whole } from "../../widgets/elements.js";
import { table } from "../../widgets/table.js";

/** A card with each model's accuracy on its latest day with any outcome. */
export function accuracyCard(report: Report | undefined): HTMLElement {
  const title = "Today's accuracy";
  // Forecasts have no date here, since they are scored by phase.
  const judged = ((report?.rows ?? []) as Accuracy[]).filter(({ outcomes, flightdate }) => outcomes > 0 && flightdate);
  const rows = groupBy(judged, ({ model }) => model).map((days) => days[days.length - 1]);
  if (rows.length === 0) return card(title, "", empty("No predicted flight has arrived yet."));

  const listed = table(title, rows, [
    ["Model", (row) => row.model],
    ["Flights", (row) => row.outcomes, whole],
    ["Error", (row) => row.rmse ?? row.log_loss, fixed(2)],
    ["Rule's error", (row) => row.rule_rmse ?? row.rule_log_loss, fixed(2)],
    ["In the interval", (row) => row.coverage, percent],
  ]);
  const days = [...new Set(rows.map(({ flightdate }) => flightdate))].join(" and ");
  const lead = `Of the flights of ${days} that have arrived. The error is the RMSE in minutes, or the log loss of a chance.`;
  return card(title, lead, listed, note(report?.notes.join(" ") ?? ""));
}
