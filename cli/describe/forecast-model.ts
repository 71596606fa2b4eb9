import type { PhaseScores } from "../../model/forecast/scores/phase-scores.js";
import type { ForecastSummary } from "../../model/registry/model.js";
import { paragraphs, percent, table, wrap } from "../print.js";

const ABOUT_THE_LOSS =
  "The loss is the pinball loss of the arrival delay in minutes, averaged over the three quantiles. By the rule, " +
  "a flight leaves when it is due or now, and the rest goes as usual.";

/** A forecast model's scores by phase, on the last split that has any flights. */
export function describePhases(summary: ForecastSummary): string {
  const split = (["test", "valid", "train"] as const).find((it) => summary[it].length > 0) ?? "train";
  return paragraphs(`On the ${split} flights:\n${phaseTable(summary[split])}`, wrap(ABOUT_THE_LOSS));
}

function phaseTable(scores: PhaseScores[]): string {
  return table(
    scores.map(({ phase, rows, loss, ruleLoss, coverage, mae }) => ({
      phase,
      flights: rows,
      loss: loss.toFixed(3),
      "rule's loss": ruleLoss.toFixed(3),
      ratio: (loss / ruleLoss).toFixed(2),
      "in 80% interval": percent(coverage),
      "MAE of the median": mae.toFixed(1),
    })),
  );
}
