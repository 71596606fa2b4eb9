import { type Engine, type EngineOptions, withEngine } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { filesWhere } from "../query/syntax.js";
import { defineTable, readTables, requireFlights, type Snapshots, type Versions, versionsOf } from "../query/tables.js";
import { FlightlakeError } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import { isHistory, lookupsOf } from "./features/feature-list.js";
import type { Model } from "./model.js";
import { type Recipe, type RecipeFlags, resolveRecipe, usesTrees } from "./recipe.js";
import { checkModelName, readModel, saveModel } from "./registry.js";
import { type Screened, screen } from "./screening.js";
import { defineSplits } from "./splits.js";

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
  const trained = await withTrainingRows(lake, recipe, tables, options, progress, async (engine, screened) => {
    const fit = usesTrees(recipe)
      ? await (await import("./learners/trees/train-trees.js")).trainTrees(lake, engine, recipe, screened, progress)
      : await (await import("./learners/linear/train-linear.js")).trainLinear(engine, recipe, screened, progress);
    const unseen = (fit.evaluation.valid?.unseen ?? 0) + (fit.evaluation.test?.unseen ?? 0);
    const notes = [
      recipe.leaks.length > 0 && `This model leaks: ${recipe.leaks.join(", ")} is not known at ${recipe.moment}.`,
      ...screened.notes,
      ...fit.notes,
      unseen > 0 &&
        `Held-out rows with a level that training never saw, which gets the baseline: ${unseen.toLocaleString("en-US")}.`,
    ];
    return { ...fit, notes: notes.filter((note) => note !== false) };
  });
  return saveModel(lake, { name, recipe, tables: versionsOf(tables) }, trained);
}

/** Calls `work` with an engine in which the recipe's rows are defined as `labelled`, and its features screened. */
export async function withTrainingRows<T>(
  lake: Lake,
  recipe: Recipe,
  tables: Snapshots,
  options: EngineOptions,
  progress: Progress,
  work: (engine: Engine, screened: Screened) => Promise<T>,
): Promise<T> {
  // With both conditions given and no history to draw on, the files of other months are not needed.
  const bounded = recipe.train !== undefined && recipe.test !== undefined && !recipe.features.some(isHistory);
  const either = bounded ? `(${recipe.train}\n) OR (${recipe.test}\n)` : undefined;
  const files = await filesWhere(either, tables.flights.files, options);
  return withEngine(lake, options, usesTrees(recipe) ? "features" : "bounded", progress, async (engine) => {
    await defineTable(engine, "flights", files);
    for (const lookup of lookupsOf(recipe.features)) await defineTable(engine, lookup, tables[lookup].files);
    if (options.lakeOnly) await engine.confine();
    const notes = await defineSplits(engine, recipe);
    const screened = await screen(engine, recipe);
    return work(engine, { ...screened, notes: [...notes, ...screened.notes] });
  });
}
