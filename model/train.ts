import type { EngineOptions } from "../engine/engine.js";
import { withEngine } from "../engine/open.js";
import { exposeTable } from "../engine/table-files.js";
import type { Lake } from "../lake/lake.js";
import { filesWhere } from "../query/syntax.js";
import { readTables, requireFlights, type Snapshots, type Versions, versionsOf } from "../query/tables.js";
import { FlightlakeError } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import { evaluate } from "./evaluation/evaluate.js";
import { isHistory } from "./features/feature-list.js";
import { exposeLookups, withLookups } from "./features/lookups.js";
import type { Training } from "./learners/learner.js";
import { learnerNamed } from "./learners/learners.js";
import type { Evaluation, Model } from "./model.js";
import type { Recipe, RecipeFlags } from "./recipe.js";
import { checkModelName, readModel, saveModel } from "./registry.js";
import { resolveRecipe } from "./resolve-recipe.js";
import { screen } from "./screening.js";
import { keepOnlyUsed, labelFlights } from "./splits.js";

export interface TrainOptions extends RecipeFlags, EngineOptions {
  /** The name to store it under, if not the recipe's. */
  name?: string;
  /** An ISO time, or a version of the flights table. */
  asOf?: string | number;
}

/** Trains a recipe and stores the model as a new version. `name@version` trains a stored model again, on the same data. */
export async function train(
  lake: Lake,
  recipeName: string,
  options: TrainOptions = {},
  progress = SILENT,
): Promise<Model> {
  if (options.name !== undefined) checkModelName(options.name);
  if (!recipeName.includes("@"))
    return trainRecipe(
      lake,
      options.name ?? recipeName,
      resolveRecipe(recipeName, options),
      options.asOf,
      options,
      progress,
    );
  const { name, engine: _engine, spark: _spark, lakeOnly: _lakeOnly, ...flags } = options;
  if (Object.values(flags).some((value) => value !== undefined)) {
    throw new FlightlakeError(
      "usage",
      `${recipeName} is trained again just as it was.`,
      "Leave out the other flags, or the version.",
    );
  }
  const stored = await readModel(lake, recipeName);
  return trainRecipe(lake, name ?? stored.name, stored.recipe, stored.tables, options, progress);
}

export async function trainRecipe(
  lake: Lake,
  name: string,
  recipe: Recipe,
  asOf: string | number | Versions | undefined,
  options: EngineOptions,
  progress = SILENT,
): Promise<Model> {
  const tables = await readTables(lake, asOf);
  await requireFlights(lake, tables);
  progress.start(`train ${name}`);
  const trained = await withTraining(lake, recipe, tables, options, progress, async (training) => {
    const { summary, parts, scored } = await learnerNamed(recipe.learner).fit(training);
    progress.start("evaluate");
    const { evaluation, routes } = await evaluate(scored, recipe);
    const notes = [...leakNotes(recipe), ...training.screened.notes, ...summary.notes, ...unseenNotes(evaluation)];
    return { summary: { ...summary, notes }, parts, evaluation, routes };
  });
  return saveModel(lake, { name, recipe, tables: versionsOf(tables), ...trained });
}

function leakNotes({ leaks, moment }: Recipe): string[] {
  return leaks.length > 0 ? [`This model leaks: ${leaks.join(", ")} is not known at ${moment}.`] : [];
}

function unseenNotes({ valid, test }: Evaluation): string[] {
  const unseen = (valid?.unseen ?? 0) + (test?.unseen ?? 0);
  if (unseen === 0) return [];
  return [
    `Held-out rows with a level that training never saw, which gets the baseline: ${unseen.toLocaleString("en-US")}.`,
  ];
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
  return withEngine(lake, options, usesHistory ? "features" : "bounded", progress, async (engine) => {
    const flights = await exposeTable(engine, "flights", files);
    const lookups = await exposeLookups(engine, tables, recipe);
    if (options.lakeOnly) await engine.confine();

    const { rows, notes } = await labelFlights(engine, flights, recipe);
    const labelled = usesHistory ? rows : await keepOnlyUsed(engine, rows, recipe);
    const screened = await screen(engine, withLookups(labelled, lookups, recipe.features), recipe);
    screened.notes.unshift(...notes);
    return work({ engine, recipe, labelled, lookups, screened, progress });
  });
}
