import { double } from "../../../engine/dialect.js";
import type { Engine } from "../../../engine/engine.js";
import { type Relation, select } from "../../../engine/relation.js";
import type { Model } from "../../registry/model.js";
import { PHASES, type Phase } from "../outlook.js";
import { LEVELS } from "../quantiles.js";

/** How one model's stored forecasts of one phase turned out, over all days. Errors are of the arrival delay, in minutes. */
export type ForecastAccuracy = {
  model: string;
  flightdate: null;
  phase: Phase;
  /** How many were stored, and how many of those are of flights that have arrived. */
  predictions: number;
  outcomes: number;
  loss: number | null;
  rule_loss: number | null;
  coverage: number | null;
  /** The mean absolute error of the median. */
  mae: number | null;
  /** How many outcomes had an estimate from the source, and the mean absolute error of that and of our median on those. */
  estimates: number;
  source_mae: number | null;
  our_mae: number | null;
};

const COLUMNS = ["_p_arrdelay_p10", "_p_arrdelay_p50", "_p_arrdelay_p90"];

/** Scores the forecasts of some versions of a model. `judged` has each under `_p_`, beside its flight. */
export async function scoreForecasts(engine: Engine, judged: Relation, versions: Model[]): Promise<ForecastAccuracy[]> {
  const { sql } = engine;
  const [{ name }] = versions;
  const ruleAt = (level: number): string => {
    const errors = versions.flatMap(({ version, forecast }) =>
      PHASES.map(
        (phase) =>
          `WHEN _p_version = ${version} AND _p_phase = '${phase}' THEN ${double(forecast?.ruleErrors[phase][level] ?? 0)}`,
      ),
    );
    return `(_p_rule_arrdelay + CASE ${errors.join(" ")} END)`;
  };
  const error = "abs(arrdelay - _p_arrdelay_p50)";
  const scores = {
    predictions: "count(*)",
    outcomes: "count(arrdelay)",
    loss: `avg(${lossOf(COLUMNS)})`,
    rule_loss: `avg(${lossOf(LEVELS.map((_, level) => ruleAt(level)))})`,
    coverage: "avg(CAST(arrdelay BETWEEN _p_arrdelay_p10 AND _p_arrdelay_p90 AS INT))",
    mae: `avg(${error})`,
    estimates: "count(arrdelay + _p_estarrdelay)",
    source_mae: "avg(abs(arrdelay - _p_estarrdelay))",
    our_mae: `avg(${error} + 0 * _p_estarrdelay)`,
  };
  const own = judged.where(
    `_p_model = ${sql.text(name)} AND _p_version IN (${versions.map(({ version }) => version)})`,
  );
  const found = await engine.rows<Omit<ForecastAccuracy, "model" | "flightdate">>(
    `SELECT * FROM ${select([{ phase: "_p_phase" }, scores], `FROM ${own} GROUP BY 1`)}`,
  );
  const inOrder = found.sort((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));
  return inOrder.map((row) => ({ model: name, flightdate: null, ...row }));
}

/** SQL for the pinball loss, averaged over the three quantiles. */
function lossOf(quantiles: string[]): string {
  const losses = LEVELS.map((level, at) => {
    const beyond = `(arrdelay - ${quantiles[at]})`;
    return `greatest(${double(level)} * ${beyond}, ${double(level - 1)} * ${beyond})`;
  });
  return `(${losses.join(" + ")}) / ${LEVELS.length}`;
}
