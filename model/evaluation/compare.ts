import type { LocalEngine, Result } from "../../engine/engine.js";
import { withLocalEngine } from "../../engine/open.js";
import type { Relation } from "../../engine/relation.js";
import { exposeTable } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { filesWhere } from "../../query/sql/syntax.js";
import { readTables } from "../../query/tables.js";
import { mapLimit } from "../../runtime/async/concurrency.js";
import { usage } from "../../runtime/error.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import { exposeLookups } from "../features/lookups.js";
import { toScratch } from "../features/scratch.js";
import type { Forecaster } from "../forecast/forecaster.js";
import { isForecast } from "../forecast/learner.js";
import { scoreOnFlights } from "../forecast/scores/compare-forecasts.js";
import type { LoadedModel } from "../prediction/outcome.js";
import { flightsWhere } from "../prediction/predict.js";
import { scoreFlights } from "../prediction/prediction.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Model, Period, Scores } from "../registry/model.js";
import { holds } from "../training/splits.js";
import { sumByPrediction } from "./metrics.js";
import { classificationScores, regressionScores } from "./scores.js";

export interface ComparedScores extends Pick<Scores, "rmse" | "mae" | "coverage" | "auc" | "logLoss"> {
  /** The pinball loss, which only forecast models have. */
  loss?: number;
}

/** Two models' scores on the same flights. With no such flights, there are no scores. */
export interface Compared extends Partial<Period> {
  rows: number;
  scores: ComparedScores[];
}

export interface CompareOptions {
  /** An SQL condition for the flights to score. By default, those that neither model has learned from. */
  where?: string;
  lakeOnly?: boolean;
}

/** The limit on flights to compare. Beyond it, only the latest days are taken. */
const MOST_FLIGHTS = 1_000_000;

/** Scores models of one target on the flights that none of them learned from, and that all can score. */
export async function compare(
  lake: Lake,
  models: LoadedModel[],
  { where, lakeOnly }: CompareOptions = {},
  progress = SILENT,
): Promise<Compared> {
  const [{ model: first }] = models;
  const other = models.find(({ model }) => model.recipe.target.sql !== first.recipe.target.sql)?.model;
  if (other) {
    const targets = [first, other].map(({ name, recipe }) => `${name} predicts ${recipe.target.name}`);
    throw usage(`${targets.join(", and ")}.`, "Compare two models of one target.");
  }

  if (models.some(({ model }) => isForecast(model.recipe) !== isForecast(first.recipe)))
    throw usage("one of these is a forecast model, and the other predicts at one moment.", "Compare two of a kind.");

  const unseen = where === undefined ? await Promise.all(models.map(({ model }) => unseenBy(lake, model))) : [where];
  const filters = models.map(({ model }) => model.recipe.filter);
  const condition = [...unseen, ...filters, `${first.recipe.target.sql} IS NOT NULL`].map(holds).join(" AND ");
  // `filesWhere` refuses a condition that does more than read. History needs all files, so it prunes none here.
  await filesWhere(condition, []);
  if (isForecast(first.recipe)) return compareForecasts(lake, models, { condition, lakeOnly }, progress);

  const tables = await readTables(lake);
  const outcomes: Outcome[][] = [];
  for (const loaded of models) {
    await withLocalEngine(lake, "features", async (engine) => {
      const { recipe, inputs } = loaded.model;
      const flights = await exposeTable(engine, "flights", tables.flights.files);
      const lookups = await exposeLookups(engine, tables, { ...recipe, features: inputs.map(({ name }) => name) });
      if (lakeOnly) await engine.confine();
      const source = flightsWhere(
        engine.sql,
        flights,
        `${condition} AND flightdate >= ${firstDay(flights, condition)}`,
      );
      outcomes.push(await outcomesOf(await scoreFlights(engine, loaded, source, lookups, progress)));
    });
  }

  const isScored = (_: Outcome, at: number): boolean => outcomes.every((own) => own[at].prediction !== null);
  const shared = outcomes.map((own) => own.filter(isScored) as Predicted[]);
  if (shared[0].length === 0) return { rows: 0, scores: [] };
  const dates = [...new Set(shared[0].map(({ date }) => date))].sort();
  const scores = await withLocalEngine(lake, "bounded", (engine) =>
    mapLimit(shared, 1, (own) => score(engine, own, first.recipe)),
  );
  return { rows: shared[0].length, from: dates[0], to: dates[dates.length - 1], scores };
}

async function compareForecasts(
  lake: Lake,
  models: LoadedModel[],
  flights: { condition: string; lakeOnly?: boolean },
  progress: Progress,
): Promise<Compared> {
  const schema = await lake.readSchema();
  const found = await mapLimit(models, 1, ({ model, predictor }) =>
    scoreOnFlights(lake, model, predictor.forecaster?.(schema) as Forecaster, flights, progress),
  );
  const [{ rows, from, to }] = found;
  if (rows === 0) return { rows, scores: [] };
  return { rows, from, to, scores: found.map(({ loss, mae, coverage }) => ({ loss, mae, coverage })) };
}

/** The condition that a flight was neither in a model's training rows nor in its valid ones. */
async function unseenBy(lake: Lake, { period, recipe, tables }: Model): Promise<string> {
  const last = period?.to ?? (await lastDateAsOf(lake, tables));
  const tested = recipe.test === undefined ? [] : [holds(recipe.test)];
  const untrained = recipe.train === undefined ? [] : [`NOT ${holds(recipe.train)}`];
  return [`flightdate > DATE '${last}'`, ...tested, ...untrained].join(" OR ");
}

/** The last flight date at these versions. A model of release 1.0.0 stores no period, so it counts as seeing all. */
async function lastDateAsOf(lake: Lake, versions: Model["tables"]): Promise<string> {
  const { files } = (await readTables(lake, versions)).flights;
  const lastDates = files.map(({ dates }) => dates?.[1] ?? "9999-12-31");
  return lastDates.sort().at(-1) ?? "0001-01-01";
}

function firstDay(flights: Relation, condition: string): string {
  const latest = `SELECT flightdate FROM ${flights} flights WHERE ${condition} ORDER BY 1 DESC LIMIT ${MOST_FLIGHTS}`;
  return `(SELECT min(flightdate) FROM (${latest}))`;
}

interface Outcome {
  date: string;
  prediction: number | null;
  actual: number;
  isCovered: boolean;
}

type Predicted = Outcome & { prediction: number };

async function outcomesOf({ columns, batches }: Result): Promise<Outcome[]> {
  const [date, prediction, actual, low, high] = ["flightdate", "prediction", "actual", "low", "high"].map((name) =>
    columns.indexOf(name),
  );
  const outcomes: Outcome[] = [];
  for await (const batch of batches) {
    for (const row of batch as number[][]) {
      const isCovered = row[actual] >= row[low] && row[actual] <= row[high];
      outcomes.push({ date: String(row[date]), prediction: row[prediction], actual: row[actual], isCovered });
    }
  }
  return outcomes;
}

async function score(engine: LocalEngine, flights: Predicted[], recipe: Recipe): Promise<ComparedScores> {
  const columns = [
    { name: "y", values: Float64Array.from(flights, ({ actual }) => actual) },
    { name: "pred", values: Float64Array.from(flights, ({ prediction }) => prediction) },
  ];
  const rows = engine.load(columns.map(toScratch)).with({ split: "0", day: "0", unseen: "0" });
  const bins = await sumByPrediction({ engine, rows, trainingMean: 0 }, recipe, { exactRanks: true });

  if (recipe.target.binary) {
    const { auc, logLoss } = classificationScores(bins, 0);
    return { auc, logLoss };
  }
  const { rmse, mae } = regressionScores(bins, 0);
  return { rmse, mae, coverage: flights.filter(({ isCovered }) => isCovered).length / flights.length };
}
