import { dateOfDay } from "../../schemas/moments.js";
import type { FreshLimits } from "../features/history/staleness.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Evaluation, Interval, Period, RouteScore, Scores, StaleEvaluation } from "../registry/model.js";
import { SPLITS, TEST, TRAIN, VALID } from "../training/splits.js";
import { calibrate, coveredSql, quantiles } from "./intervals.js";
import { BINS_PER_MINUTE, type DatedBin, type Scored, sumByPrediction } from "./metrics.js";
import { compareCarriers, type RouteSums, scoreRoutes, sumByRoute } from "./routes.js";
import { scoreRules } from "./rules.js";
import { type Bin, classificationScores, deciles, groupEdges, regressionScores, rocCurve, total } from "./scores.js";

/** Scores predictions by SQL, in memory that does not grow with their number. */
export async function evaluate(
  scored: Scored,
  recipe: Recipe,
): Promise<{ evaluation: Evaluation; routes: RouteScore[] }> {
  const { engine, rows } = scored;
  const { binary } = recipe.target;
  const { bins, scores, interval } = await scoreSplits(scored, recipe);
  const stale = scored.freshLimits && (await scoreStale(scored, recipe, scored.freshLimits));
  const rules = await scoreRules(engine, rows, recipe);
  for (const [split, own] of scores.entries()) if (own) own.rules = rules.bySplit[split];

  const [residuals] = binary
    ? []
    : await quantiles(engine, rows.where(`split = ${TRAIN}`), "0", [0, 0.25, 0.5, 0.75, 1]);

  const covered = scored.hasOwnInterval ? "covered = 1" : isCovered(interval, stale?.interval);
  const groups = await sumByRoute(engine, rows, recipe.target, covered);
  const groupsOf = (split: number): RouteSums[] => groups.filter((group) => group.split === split);
  for (const [split, own] of scores.entries()) {
    if (own && !binary) own.coverage = total(groupsOf(split), "covered") / own.rows;
  }
  const evaluation: Evaluation = {
    train: scores[TRAIN] as Scores,
    valid: scores[VALID],
    test: scores[TEST],
    stale,
    rule: rules.best,
    period: periodOf([...bins[TRAIN], ...bins[VALID]]),
    residuals: residuals?.values,
    interval,
    deciles: { train: deciles(bins[TRAIN]), valid: deciles(bins[VALID]), test: deciles(bins[TEST]) },
    carriers: compareCarriers(groupsOf(TEST)),
    roc: binary && rocCurve(bins.findLast((own) => own.length > 0) as Bin[]),
  };
  return { evaluation, routes: scoreRoutes(groups) };
}

interface Splits {
  bins: DatedBin[][];
  scores: (Scores | null)[];
  interval?: Interval;
}

async function scoreSplits(scored: Scored, recipe: Recipe): Promise<Splits> {
  const { binary } = recipe.target;
  const all = await sumByPrediction(scored, recipe);
  const bins = SPLITS.map((_, split) => all.filter((bin) => bin.split === split));
  const score = binary ? classificationScores : regressionScores;
  const scores = bins.map((own) => (own.length === 0 ? null : score(own, scored.trainingMean)));
  if (binary || scored.hasOwnInterval) return { bins, scores };
  const interval = await findInterval(scored, bins[VALID].length > 0 ? bins[VALID] : bins[TRAIN]);
  return { bins, scores, interval };
}

/** Scores the flights again, as if none of them had a fresh history. */
async function scoreStale(scored: Scored, recipe: Recipe, limits: FreshLimits): Promise<StaleEvaluation> {
  const rows = scored.rows.with({ pred: "stale_pred" });
  const { scores, interval } = await scoreSplits({ ...scored, rows }, recipe);
  if (interval) {
    const shares = await scored.engine.rows<{ split: number; coverage: number }>(
      `SELECT split, avg(CAST(${coveredSql(interval)} AS INT)) AS coverage FROM ${rows} GROUP BY 1`,
    );
    for (const { split, coverage } of shares) (scores[split] as Scores).coverage = coverage;
  }
  return { limits, train: scores[TRAIN] as Scores, valid: scores[VALID], test: scores[TEST], interval };
}

function isCovered(fresh: Interval | undefined, stale: Interval | undefined): string {
  if (!fresh) return "false";
  return stale ? `CASE WHEN stale = 1 THEN ${coveredSql(stale)} ELSE ${coveredSql(fresh)} END` : coveredSql(fresh);
}

function daysOf(bins: DatedBin[]): { first: number; last: number } {
  return {
    first: bins.reduce((least, { first }) => Math.min(least, first), Infinity),
    last: bins.reduce((most, { last }) => Math.max(most, last), -Infinity),
  };
}

function periodOf(bins: DatedBin[]): Period {
  const { first, last } = daysOf(bins);
  return { from: dateOfDay(first), to: dateOfDay(last) };
}

/** Calibrates the prediction interval on the split that `bins` belong to. */
function findInterval({ engine, rows }: Scored, bins: DatedBin[]): Promise<Interval> {
  const edgesOf = (groups: number): number[] => groupEdges(bins, groups).map((edge) => edge / BINS_PER_MINUTE);
  return calibrate(engine, rows.where(`split = ${bins[0].split}`), daysOf(bins), total(bins, "n"), edgesOf);
}
