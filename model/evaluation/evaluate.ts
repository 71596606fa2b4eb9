import { double } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { select } from "../../engine/relation.js";
import type { Evaluation, Interval, RouteScore, Scores } from "../model.js";
import type { Recipe } from "../recipe.js";
import { SPLITS, TEST, TRAIN, VALID } from "../splits.js";
import { calibrate, quantiles } from "./intervals.js";
import type { RouteSums } from "./routes.js";
import { compareCarriers, scoreRoutes, sumByRoute } from "./routes.js";
import type { Bin } from "./scores.js";
import { classificationScores, deciles, groupEdges, regressionScores, rocCurve, total } from "./scores.js";

/** The columns of flights that the evaluation reads. */
export const CONTEXT = ["origin", "dest", "uniquecarrier", "distance", "depdelay", "arrdelay"];

/** A model's predictions for the flights of all splits. */
export interface Scored {
  engine: Engine;
  /** It has `split`, `day` since 1970, the target `y`, the prediction `pred`, `unseen` as 0 or 1, and the `CONTEXT`. */
  rows: Relation;
  trainingMean: number;
}

/** Predictions are grouped finely enough that ranks, and so AUC and deciles, are right to six digits or so. */
const BINS_PER_MINUTE = 32;
const BINS_PER_LOG_ODDS = 1024;

type DatedBin = Bin & { split: number; first: number; last: number };

/** Scores predictions by SQL, in memory that does not grow with their number. */
export async function evaluate(
  scored: Scored,
  recipe: Recipe,
): Promise<{ evaluation: Evaluation; routes: RouteScore[] }> {
  const { engine, rows, trainingMean } = scored;
  const { binary } = recipe.target;
  const all = await sumByPrediction(scored, recipe);
  const bins = SPLITS.map((_, split) => all.filter((bin) => bin.split === split));
  const score = binary ? classificationScores : regressionScores;
  const scores = bins.map((own) => (own.length === 0 ? null : score(own, trainingMean)));

  const interval = binary ? undefined : await findInterval(scored, bins[VALID].length > 0 ? bins[VALID] : bins[TRAIN]);
  const [residuals] = binary
    ? []
    : await quantiles(engine, rows.where(`split = ${TRAIN}`), "0", [0, 0.25, 0.5, 0.75, 1]);

  const groups = await sumByRoute(engine, rows, recipe.target, interval);
  const groupsOf = (split: number): RouteSums[] => groups.filter((group) => group.split === split);
  for (const [split, own] of scores.entries()) {
    if (own && interval) own.coverage = total(groupsOf(split), "covered") / own.rows;
  }
  const evaluation: Evaluation = {
    train: scores[TRAIN] as Scores,
    valid: scores[VALID],
    test: scores[TEST],
    residuals: residuals?.values,
    interval,
    deciles: { train: deciles(bins[TRAIN]), valid: deciles(bins[VALID]), test: deciles(bins[TEST]) },
    carriers: compareCarriers(groupsOf(TEST)),
    roc: binary && rocCurve(bins.findLast((own) => own.length > 0) as Bin[]),
  };
  return { evaluation, routes: scoreRoutes(groups) };
}

function sumByPrediction({ engine, rows, trainingMean }: Scored, { target, threshold }: Recipe): Promise<DatedBin[]> {
  const flagged = `CAST(pred >= ${double(threshold)} AS INT)`;
  const ofChances = {
    bin: `floor(ln(pred / (1 - pred)) * ${BINS_PER_LOG_ODDS})`,
    loss: "sum(-ln(1 - abs(y - pred)))",
    flagged: `sum(${flagged})`,
    caught: `sum(y * ${flagged})`,
  };
  const ofMinutes = {
    bin: `floor(pred * ${BINS_PER_MINUTE})`,
    loss: "sum((y - pred) * (y - pred))",
    absolute: "sum(abs(y - pred))",
    squares: "sum(y * y)",
    naive: `sum(abs(y - ${double(trainingMean)}))`,
  };
  const common = {
    n: "count(*)",
    actual: "sum(y)",
    predicted: "sum(pred)",
    unseen: "sum(unseen)",
    first: "min(day)",
    last: "max(day)",
  };
  const sums = select(["split", target.binary ? ofChances : ofMinutes, common], `FROM ${rows} GROUP BY 1, 2`);
  return engine.rows<DatedBin>(`SELECT * FROM ${sums} ORDER BY split, bin`);
}

/** `bins` are those of the split to take it from. */
function findInterval({ engine, rows }: Scored, bins: DatedBin[]): Promise<Interval> {
  const days = {
    first: bins.reduce((least, { first }) => Math.min(least, first), Infinity),
    last: bins.reduce((most, { last }) => Math.max(most, last), -Infinity),
  };
  const edgesOf = (groups: number): number[] => groupEdges(bins, groups).map((edge) => edge / BINS_PER_MINUTE);
  return calibrate(engine, rows.where(`split = ${bins[0].split}`), days, total(bins, "n"), edgesOf);
}
