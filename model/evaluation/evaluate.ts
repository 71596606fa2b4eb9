import { double } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Comparison, Evaluation, RouteScore, Scores } from "../model.js";
import type { Recipe } from "../recipe.js";
import { SPLITS, TEST, TRAIN, VALID } from "../splits.js";
import { calibrate, coveredSql, quantiles } from "./intervals.js";
import { type Bin, classificationScores, deciles, groupEdges, regressionScores, rocCurve, total } from "./scores.js";

/** The columns of flights that `scored` carries, beside `split`, `day`, `y`, `pred` and `unseen`. */
export const CONTEXT = ["origin", "dest", "uniquecarrier", "distance", "depdelay", "arrdelay"];

/** Scores the relation `scored` by SQL, in memory that does not grow with its rows. `mean` is the training mean. */
export async function evaluate(
  engine: Engine,
  recipe: Recipe,
  mean: number,
): Promise<{ evaluation: Evaluation; routes: RouteScore[] }> {
  const { binary } = recipe.target;
  const hit = `CAST(pred >= ${double(recipe.threshold)} AS INT)`;
  // Predictions are grouped finely enough that ranks, and so AUC and deciles, are right to six digits or so.
  const [bin, measures] = binary
    ? [
        "ln(pred / (1 - pred)) * 1024",
        `sum(-ln(1 - abs(y - pred))) AS loss, sum(${hit}) AS flagged, sum(y * ${hit}) AS caught`,
      ]
    : [
        "pred * 32",
        `sum((y - pred) * (y - pred)) AS loss, sum(abs(y - pred)) AS absolute, sum(y * y) AS squares, sum(abs(y - ${double(mean)})) AS naive`,
      ];
  const all = await engine.rows<Bin & { split: number; first: number; last: number }>(`
    SELECT split, floor(${bin}) AS bin, count(*) AS n, sum(y) AS actual, sum(pred) AS predicted, sum(unseen) AS unseen,
      min(day) AS first, max(day) AS last, ${measures}
    FROM scored GROUP BY 1, 2 ORDER BY 1, 2`);
  const bins = SPLITS.map((_, split) => all.filter((row) => row.split === split));
  const scores = bins.map((own) =>
    own.length === 0 ? null : (binary ? classificationScores : regressionScores)(own, mean),
  );

  const held = bins[VALID].length > 0 ? VALID : TRAIN;
  const days = {
    first: bins[held].reduce((a, b) => Math.min(a, b.first), Infinity),
    last: bins[held].reduce((a, b) => Math.max(a, b.last), -Infinity),
  };
  const interval = binary
    ? undefined
    : await calibrate(engine, held, days, total(bins[held], "n"), (count) =>
        groupEdges(bins[held], count).map((edge) => edge / 32),
      );
  const [residuals] = binary ? [] : await quantiles(engine, "0", `split = ${TRAIN}`, [0, 0.25, 0.5, 0.75, 1]);

  const groups = await engine.rows<Group>(`
    SELECT origin, dest, uniquecarrier AS carrier, split, count(*) AS n, sum(y) AS actual, sum(pred) AS predicted,
      ${["distance", "depdelay", "arrdelay"].map((it) => `sum(${it}) AS ${it}, count(${it}) AS ${it}_n`)},
      sum(depdelay - arrdelay) AS gain, count(depdelay - arrdelay) AS gain_n, sum(depdelay - pred) AS regained,
      sum(CAST(${interval ? coveredSql(interval) : "false"} AS INT)) AS covered
    FROM scored GROUP BY 1, 2, 3, 4 ORDER BY 1, 2, 3 NULLS LAST, 4`);
  for (const [split, own] of scores.entries()) {
    if (own && interval)
      own.coverage =
        total(
          groups.filter((group) => group.split === split),
          "covered",
        ) / own.rows;
  }
  const carriers = groupBy(
    groups.filter(({ split }) => split === TEST),
    (group) => String(group.carrier),
  );
  const evaluation: Evaluation = {
    train: scores[TRAIN] as Scores,
    valid: scores[VALID],
    test: scores[TEST],
    residuals: residuals?.values,
    interval,
    deciles: { train: deciles(bins[TRAIN]), valid: deciles(bins[VALID]), test: deciles(bins[TEST]) },
    carriers: carriers.map((own) => ({ carrier: own[0].carrier, ...compare(own) })).sort((a, b) => b.rows - a.rows),
    roc: binary && rocCurve(bins.findLast((own) => own.length > 0) as Bin[]),
  };
  const routes = groupBy(groups, ({ origin, dest, carrier }) => JSON.stringify([origin, dest, carrier]));
  return { evaluation, routes: routes.map((own) => routeScore(own, recipe)) };
}

type Measure = "distance" | "depdelay" | "arrdelay" | "gain";
type Group = Pick<RouteScore, "origin" | "dest" | "carrier"> &
  Record<Measure | `${Measure}_n` | "split" | "n" | "actual" | "predicted" | "regained" | "covered", number>;

function groupBy(groups: Group[], key: (group: Group) => string): Group[][] {
  const map = new Map<string, Group[]>();
  for (const group of groups) map.get(key(group))?.push(group) ?? map.set(key(group), [group]);
  return [...map.values()];
}

function compare(groups: Group[]): Comparison {
  const rows = total(groups, "n");
  return { rows, actual: total(groups, "actual") / rows, predicted: total(groups, "predicted") / rows };
}

function routeScore(groups: Group[], { target }: Recipe): RouteScore {
  const { origin, dest, carrier } = groups[0];
  const { rows, actual, predicted } = compare(groups);
  const mean = (sum: Measure | "regained", count: `${Measure}_n`): number | null =>
    total(groups, count) ? total(groups, sum) / total(groups, count) : null;
  return {
    origin,
    dest,
    carrier,
    flights: rows,
    distance: mean("distance", "distance_n"),
    mean_depdelay: mean("depdelay", "depdelay_n"),
    mean_arrdelay: mean("arrdelay", "arrdelay_n"),
    mean_gain: mean("gain", "gain_n"),
    predicted_gain: target.binary ? null : target.name === "gain" ? predicted : mean("regained", "depdelay_n"),
    actual,
    predicted,
  };
}
