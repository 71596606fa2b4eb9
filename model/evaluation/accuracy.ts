import type { Dialect } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { type Relation, select, unionAll } from "../../engine/relation.js";
import { withoutCustomColumns } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { Lacking, type ReportContext, type ReportSpec } from "../../query/reports/report-spec.js";
import { hasCode, messageOf } from "../../runtime/error.js";
import { groupBy } from "../../runtime/grouping.js";
import { flights } from "../../schemas/flights.js";
import { scoreForecasts } from "../forecast/scores/forecast-accuracy.js";
import type { Model } from "../registry/model.js";
import { readModel } from "../registry/registry.js";
import { holds } from "../training/splits.js";
import { logLoss, squaredError } from "./metrics.js";
import { ruleOf } from "./rules.js";
import { total } from "./scores.js";

/** The scores of one model's predictions on one day. */
export type Accuracy = { model: string; flightdate: string } & DayScores;

/** One day's scores. `rmse` to `coverage` are a regression's, and the next three a classifier's. */
type DayScores = {
  /** How many flights were predicted, and how many of those have an outcome that the model is about. */
  predictions: number;
  outcomes: number;
  rmse: number | null;
  rule_rmse: number | null;
  coverage: number | null;
  log_loss: number | null;
  rule_log_loss: number | null;
  /** The calibration error over ten probability bands of equal width. `Scores.calibrationError` is over deciles. */
  calibration_error: number | null;
  mean_predicted: number | null;
  mean_actual: number | null;
};

export const accuracy: ReportSpec = {
  title: "How the stored predictions turned out, by model and day",
  needs: [],
  // A model's own target can read them.
  customColumns: true,
  tables: ["predictions", "forecasts"],
  async rows(context) {
    const { engine, tables, note } = context;
    const ofPredictions = await scoreTable(context, "predictions", (judged, versions) =>
      scoreModel(engine, judged, versions, note),
    );
    const ofForecasts = await scoreTable(context, "forecasts", (judged, versions) =>
      scoreForecasts(engine, judged, versions),
    );
    if (!(await hasRows(engine, tables.predictions)) && !(await hasRows(engine, tables.forecasts)))
      throw new Lacking("There are no predictions yet. `flightlake serve` makes them.");
    if (ofForecasts.length === 0) return ofPredictions;

    note(
      "Forecasts are scored by phase, over all days. Their loss is the pinball loss in minutes, averaged over the three quantiles.",
    );
    // Each row has all the columns, as a table's must.
    const rows = [...ofPredictions, ...ofForecasts];
    const blank = Object.fromEntries(rows.flatMap(Object.keys).map((column) => [column, null]));
    return rows.map((row) => ({ ...blank, ...row }));
  },
};

async function hasRows(engine: Engine, rows: Relation): Promise<boolean> {
  return (await engine.rows(`SELECT 1 AS one FROM ${rows} LIMIT 1`)).length > 0;
}

/** The scores of each model that has rows in a table. */
async function scoreTable<Scores>(
  { lake, engine, tables, note }: ReportContext,
  table: "predictions" | "forecasts",
  score: (judged: Relation, versions: Model[]) => Promise<Scores[]>,
): Promise<Scores[]> {
  if (!(await hasRows(engine, tables[table]))) return [];
  const judged = await engine.materialize(withFlights(tables.flights, tables[table]));
  const used = await engine.rows<{ model: string; version: number }>(
    `SELECT _p_model AS model, _p_version AS version FROM ${judged} GROUP BY 1, 2 ORDER BY 1, 2`,
  );
  const rows: Scores[] = [];
  for (const ofModel of groupBy(used, ({ model }) => model)) {
    const versions = await readVersions(lake, ofModel, note);
    if (versions.length > 0) rows.push(...(await score(judged, versions)));
  }
  return rows;
}

/** Each prediction or forecast, under `_p_`, with its flight. Where flights share a key, that is the one whose row was scored. */
function withFlights(rows: Relation, stored: Relation): Relation {
  const made = stored.prefixed("_p_");
  const ofIdentity = rows.join(made, flights.key.map((name) => `_p_${name} = ${name}`).join(" AND "));
  const ranked = ofIdentity.with({
    _place: `row_number() OVER (PARTITION BY _p_model, _p_uuid, _p_made_at, ${flights.key} ORDER BY _p_uuid = uuid DESC, uuid)`,
  });
  const lacksIdentity = flights.key.map((name) => `${name} IS NULL`).join(" OR ");
  return unionAll([rows.where(lacksIdentity).join(made, "_p_uuid = uuid"), ranked.where("_place = 1")]);
}

async function readVersions(
  lake: Lake,
  used: { model: string; version: number }[],
  note: (text: string) => void,
): Promise<Model[]> {
  const versions: Model[] = [];
  for (const { model, version } of used) {
    try {
      versions.push(await readModel(lake, `${model}@${version}`));
    } catch (error) {
      if (!hasCode(error, "model", "format")) throw error;
      note(`The predictions of ${model}@${version} are left out: ${messageOf(error).split("\n")[0]}`);
    }
  }
  return versions;
}

/** Sums over one day's predictions of one kind and, for chances, of one tenth of their range. */
type Sums = Record<
  "is_binary" | "made" | "n" | "loss" | "ruled" | "rule_loss" | "covered" | "predicted" | "actual" | "seen",
  number
>;

async function scoreModel(
  engine: Engine,
  judged: Relation,
  versions: Model[],
  note: (text: string) => void,
): Promise<Accuracy[]> {
  const { sql } = engine;
  const [{ name }] = versions;
  const lossOf = (guess: string): string =>
    `CASE WHEN is_binary = 1 THEN ${logLoss(guess)} ELSE ${squaredError(guess)} END`;
  const sums = {
    band: "CASE WHEN is_binary = 1 THEN floor(_p_prediction * 10) ELSE 0 END",
    made: "count(*)",
    n: "count(y)",
    loss: `sum(${lossOf("_p_prediction")})`,
    ruled: "count(y + rule)",
    rule_loss: `sum(${lossOf("rule")})`,
    covered: "count(CASE WHEN y BETWEEN _p_low AND _p_high THEN 1 END)",
    predicted: "sum(_p_prediction + 0 * y)",
    actual: "sum(y)",
    seen: "count(CASE WHEN was_trained_on THEN y END)",
  };
  const own = judged.where(
    `_p_model = ${sql.text(name)} AND _p_version IN (${versions.map(({ version }) => version)})`,
  );
  const grouped = select(
    ["flightdate", "is_binary", sums],
    `FROM ${withOutcomes(engine, own, versions)} GROUP BY 1, 2, 3`,
  );
  const found = await engine.rows<Sums & { flightdate: string }>(`SELECT * FROM ${grouped} ORDER BY 1, 2, 3`);

  if (found.length > 0) noteOn(sql, versions, total(found, "seen"), note);
  const days = groupBy(found, ({ flightdate, is_binary }) => `${flightdate} ${is_binary}`);
  return days.map((bands) => ({ model: name, flightdate: bands[0].flightdate, ...scoresOf(bands) }));
}

/** Adds the outcome `y` and the simple `rule`'s guess, as the version that made the prediction has them. */
function withOutcomes({ sql, schema }: Engine, rows: Relation, versions: Model[]): Relation {
  const byVersion = (value: (model: Model) => string): string =>
    `CASE _p_version ${versions.map((model) => `WHEN ${model.version} THEN ${value(model)}`).join(" ")} END`;
  const values = {
    y: byVersion(({ recipe }) => `CASE WHEN ${holds(recipe.filter)} THEN CAST(${recipe.target.sql} AS DOUBLE) END`),
    rule: byVersion((model) => `CAST(${ruleOf(sql, model)?.value ?? "NULL"} AS DOUBLE)`),
    is_binary: byVersion(({ recipe }) => (recipe.target.binary ? "1" : "0")),
    was_trained_on: byVersion(({ period }) =>
      period ? `flightdate BETWEEN DATE '${period.from}' AND DATE '${period.to}'` : "false",
    ),
  };
  // Users' conditions may name the table.
  return select([...withoutCustomColumns(rows, schema.table("flights")).columns, values], `FROM ${rows} flights`);
}

function scoresOf(bands: Sums[]): DayScores {
  const outcomes = total(bands, "n");
  const mean = (sum: number): number | null => (outcomes > 0 ? sum / outcomes : null);
  const loss = mean(total(bands, "loss"));
  const ruleLoss = total(bands, "ruled") === outcomes ? mean(total(bands, "rule_loss")) : null;
  const gaps = bands.reduce((sum, { predicted, actual }) => sum + Math.abs(predicted - actual), 0);

  const ofMinutes = {
    rmse: loss && Math.sqrt(loss),
    rule_rmse: ruleLoss && Math.sqrt(ruleLoss),
    coverage: mean(total(bands, "covered")),
  };
  const ofChances = { log_loss: loss, rule_log_loss: ruleLoss, calibration_error: mean(gaps) };
  return {
    predictions: total(bands, "made"),
    outcomes,
    ...NO_SCORES,
    ...(bands[0].is_binary ? ofChances : ofMinutes),
    mean_predicted: mean(total(bands, "predicted")),
    mean_actual: mean(total(bands, "actual")),
  };
}

const NO_SCORES = {
  rmse: null,
  rule_rmse: null,
  coverage: null,
  log_loss: null,
  rule_log_loss: null,
  calibration_error: null,
};

function noteOn(sql: Dialect, versions: Model[], trainedOn: number, note: (text: string) => void): void {
  const newest = versions[versions.length - 1];
  const { name, recipe } = newest;
  const rule = ruleOf(sql, newest);
  note(
    rule ? `The rule for ${name} is: ${rule.name}.` : `${name} has no simple rule stored. Train it again to get one.`,
  );
  if (recipe.target.binary)
    note(`${name}'s calibration_error is over ten bands of chance of equal width. Training's is over deciles.`);
  if (recipe.filter !== "true") note(`${name} is judged only on flights like those it learned from: ${recipe.filter}.`);
  if (trainedOn > 0) note(`${trainedOn} of the flights were on days that ${name} had learned from, which flatters it.`);
}
