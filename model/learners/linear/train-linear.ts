import type { Engine } from "../../../engine/engine.js";
import { FlightlakeError } from "../../../runtime/error.js";
import type { Progress } from "../../../runtime/progress.js";
import { CONTEXT, evaluate } from "../../evaluation/evaluate.js";
import { droppedNotes, inputSql } from "../../features/feature-list.js";
import { withLookups } from "../../features/plain.js";
import type { Trained } from "../../model.js";
import type { Recipe } from "../../recipe.js";
import type { Screened } from "../../screening.js";
import { TRAIN } from "../../splits.js";
import { fitLogistic } from "./logistic.js";
import { fitElasticNet, fitLeastSquares, type LinearFit } from "./regression.js";
import { scoringQuery } from "./scoring.js";
import { gather, Statistics, termNames } from "./statistics.js";

/** Trains on all rows of `labelled`, from statistics that the engine gathers. */
export async function trainLinear(
  engine: Engine,
  recipe: Recipe,
  screened: Screened,
  progress: Progress,
): Promise<Trained> {
  const { sql } = engine;
  const { inputs } = screened;
  const binary = recipe.learner === "logistic";
  const folds = recipe.lambda.length * recipe.alpha.length > 1 ? recipe.folds : 1;
  const values = inputs.map((input) => `${inputSql(sql, input)} AS x_${input.name}`);
  await engine.view(
    "design",
    `SELECT * FROM (
       SELECT _split AS split, _y AS y, CAST(${folds > 1 ? `_hash % ${folds}` : 0} AS INT) AS fold, ${values}, ${CONTEXT.join(", ")},
         ${sql.epochDay("flightdate")} AS day
       FROM ${withLookups("labelled", recipe.features)} WHERE _split IS NOT NULL AND _y IS NOT NULL) t
     WHERE ${inputs.map(({ name }) => `x_${name} IS NOT NULL`).join(" AND ")}`,
  );
  // A logistic fit reads its rows many times. The engine keeps them on disk if they do not fit its memory.
  await engine[binary ? "table" : "view"](
    "training",
    `SELECT y, fold, ${inputs.map(({ name }) => `x_${name}`)} FROM design WHERE split = ${TRAIN}`,
  );
  const parts = await gather(engine, "SELECT *, y AS g, y * y AS loss FROM training", screened, folds, false);
  const all = Statistics.sum(parts);
  const terms = termNames(inputs);
  const mean = all.moment[0] / all.rows;
  if (binary && (mean === 0 || mean === 1)) {
    throw new FlightlakeError(
      "model",
      `${recipe.target.name} is the same in all complete training flights.`,
      "Choose fewer with --features.",
    );
  }
  const pass = (beta: Float64Array): Promise<Statistics[]> => {
    const scored = scoringQuery(
      sql,
      "training",
      inputs,
      terms.map((term, at) => ({ term, estimate: beta[at] })),
      true,
    );
    const rows = `SELECT *, pred * (1 - pred) AS w, y - pred AS g, -ln(1 - abs(y - pred)) AS loss FROM (${scored}) t`;
    return gather(engine, rows, screened, folds, true);
  };
  const fit: LinearFit = binary
    ? await fitLogistic(terms, all, pass, recipe)
    : recipe.learner === "linear"
      ? fitLeastSquares(terms, all)
      : fitElasticNet(terms, parts, recipe);

  progress.start("evaluate");
  await engine.view("scored", scoringQuery(sql, "design", inputs, fit.coefficients, binary));
  const fitted = new Set(fit.coefficients.map(({ term }) => term));
  const collinear = terms.filter((term) => !fitted.has(term));
  const notes = [
    ...droppedNotes(screened.empty, screened.constant),
    ...(all.rows < screened.rows
      ? [`Dropped ${(screened.rows - all.rows).toLocaleString("en-US")} training rows that lack a feature.`]
      : []),
    ...(collinear.length > 0 ? [`Dropped as collinear with the terms before them: ${collinear.join(", ")}.`] : []),
  ];
  return { ...fit, ...(await evaluate(engine, recipe, mean)), inputs, notes };
}
