import type { EngineOptions } from "../../engine/engine.js";
import { type JobKind, withEngine } from "../../engine/open.js";
import { exposeTable } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { filesWhere } from "../../query/sql/syntax.js";
import { requireFlights, type Snapshots, versionsOf } from "../../query/tables.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import type { Schema } from "../../schemas/schema.js";
import { evaluate } from "../evaluation/evaluate.js";
import { lossOf } from "../evaluation/rules.js";
import { withCustomValues } from "../features/custom/custom-lookups.js";
import { isHistory } from "../features/feature-list.js";
import { exposeLookups, withLookups } from "../features/lookups.js";
import { isForecast } from "../forecast/learner.js";
import type { Training } from "../learners/learner.js";
import { learnerNamed } from "../learners/learners.js";
import { describeTelltales, refuseTelltales } from "../recipes/leaks.js";
import type { Recipe, RecipeFlags } from "../recipes/recipe.js";
import { isAnswered } from "../recipes/targets.js";
import { type Evaluation, lastSplit } from "../registry/model.js";
import { rounded, type Trained } from "../registry/registry.js";
import { screen } from "./screening.js";
import { keepOnlyUsed, labelFlights } from "./splits.js";

/** Trains a recipe on these versions of the tables, and scores it. It stores nothing. */
export async function fitModel(
  lake: Lake,
  name: string,
  recipe: Recipe,
  tables: Snapshots,
  options: EngineOptions & Pick<RecipeFlags, "allowLeak">,
  progress = SILENT,
): Promise<Trained> {
  await requireFlights(lake, tables);
  progress.start(`train ${name}`);

  return withTraining(lake, recipe, tables, options, progress, async (training) => {
    const { screened } = training;
    const unmarked = screened.telltales.filter((feature) => !recipe.leaks.includes(feature));
    if (!options.allowLeak) refuseTelltales(name, unmarked, recipe);

    const { summary, parts, scored } = await learnerNamed(recipe.learner).fit(training);
    progress.start("evaluate");
    const { evaluation, routes } = await evaluate(scored, recipe);
    const notes = [
      ...leakNotes(lake.schema, recipe, screened.telltales),
      ...ruleNotes(evaluation),
      ...screened.notes,
      ...summary.notes,
      ...unseenNotes(evaluation),
    ];
    const found = { ...rounded(evaluation, 10), ...summary, ranges: screened.ranges, notes };
    const marked = { ...recipe, leaks: [...recipe.leaks, ...unmarked] };
    return { model: { name, recipe: marked, tables: versionsOf(tables), ...found }, parts, routes };
  });
}

function leakNotes(schema: Schema, recipe: Recipe, telltales: string[]): string[] {
  const { leaks, moment, target } = recipe;
  if (telltales.length > 0) return [`This model leaks: ${describeTelltales(telltales, recipe)}.`];
  if (isAnswered(schema, recipe)) return [`This model leaks: ${target.name} is already known at ${moment}.`];
  return leaks.length > 0 ? [`This model leaks: ${leaks.join(", ")} is not known at ${moment}.`] : [];
}

/** A gain of less than this share of the rule's loss is too small to rely on. */
const BARELY = 0.01;

function ruleNotes(evaluation: Evaluation): string[] {
  const { split, scores } = lastSplit(evaluation);
  const [rule] = scores.rules ?? [];
  const gain = 1 - lossOf(scores) / lossOf(rule);
  if (gain >= BARELY) return [];

  const verdict = gain > 0 ? "barely beats" : "does not beat";
  const losses = [scores, rule].map((it) => lossOf(it).toPrecision(4)).join(" against ");
  const score = scores.rmse === undefined ? "log loss" : "RMSE";
  return [`This model ${verdict} the simple rule "${rule.name}": ${score} ${losses} on the ${split} flights.`];
}

function unseenNotes({ valid, test }: Evaluation): string[] {
  const unseen = (valid?.unseen ?? 0) + (test?.unseen ?? 0);
  if (unseen === 0) return [];
  const treatment = "Linear models give it the baseline, and trees take it as missing.";
  return [`Held-out rows with a level that training never saw: ${unseen.toLocaleString("en-US")}. ${treatment}`];
}

/** Calls `work` with the recipe's rows labelled, and its features screened. */
export async function withTraining<T>(
  lake: Lake,
  recipe: Recipe,
  tables: Snapshots,
  options: EngineOptions,
  progress: Progress,
  work: (training: Training) => Promise<T>,
): Promise<T> {
  // With both conditions given and no history to draw on, the files of other months are not needed.
  const bounded = recipe.train !== undefined && recipe.test !== undefined && !recipe.features.some(isHistory);
  const either = bounded ? `(${recipe.train}\n) OR (${recipe.test}\n)` : undefined;
  const files = await filesWhere(either, tables.flights.files, options);
  const { usesHistory } = learnerNamed(recipe.learner);
  return withEngine(lake, options, jobOf(recipe), progress, async (engine) => {
    const flights = await exposeTable(engine, "flights", files);
    const lookups = await exposeLookups(engine, tables, recipe);
    if (options.lakeOnly) await engine.confine();

    const { rows: withLabels, notes } = await labelFlights(engine, flights, recipe);
    const rows = withCustomValues(engine, withLabels, lookups.custom);
    const labelled = usesHistory ? rows : await keepOnlyUsed(engine, rows, recipe);
    const screened = await screen(engine, withLookups(labelled, lookups, recipe.features), recipe, {
      takesNulls: usesHistory,
    });
    screened.notes.unshift(...notes);
    return work({ engine, recipe, labelled, lookups, screened, progress });
  });
}

function jobOf(recipe: Recipe): JobKind {
  if (isForecast(recipe)) return "forecastTraining";
  return learnerNamed(recipe.learner).usesHistory ? "features" : "bounded";
}
