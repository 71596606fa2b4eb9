import type { EngineOptions } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { readTables, requireFlights, type Snapshots } from "../query/tables.js";
import { usage } from "../runtime/error.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import { isForecast } from "./forecast/learner.js";
import { ownTarget } from "./recipes/own-target.js";
import type { Recipe, RecipeFlags } from "./recipes/recipe.js";
import { RECIPES, recipeFor } from "./recipes/recipes.js";
import { resolveRecipe } from "./recipes/resolve-recipe.js";
import type { Model } from "./registry/model.js";
import { checkModelName, readModel, saveModel } from "./registry/registry.js";
import { backtest, checkRounds } from "./training/backtest.js";
import { fitModel } from "./training/fit-model.js";

export interface TrainOptions extends RecipeFlags, EngineOptions {
  /** The name to store it under, if not the recipe's. */
  name?: string;
  /** An ISO time, or a version of the flights table. */
  asOf?: string | number;
  /** The number of backtest rounds. Each scores a run of days by a model of the days before it. */
  backtest?: number;
}

/** The name of a model of a user's own target, where that of a recipe would mislead. */
export const OWN_MODEL = "custom";

/** What to train, and on which versions of the tables. */
interface Plan {
  name: string;
  recipe: Recipe;
  tables: Snapshots;
}

/**
 * Trains a recipe and stores the model as a new version. `name@version` trains a stored model again, on the same data.
 * With a `target`, a name that is no recipe's is the model's.
 */
export async function train(
  lake: Lake,
  recipeName: string,
  options: TrainOptions = {},
  progress: Progress = SILENT,
): Promise<Model> {
  if (options.name !== undefined) checkModelName(options.name);
  if (options.backtest !== undefined) checkRounds(options.backtest);
  const plan = await makePlan(lake, recipeName, options);
  const { recipe, tables } = plan;
  const name = options.name ?? plan.name;

  if (options.backtest && isForecast(recipe))
    throw usage("--backtest does not apply to a forecast.", "Choose its test flights with --test.");
  const rounds = options.backtest && (await backtest(lake, { ...plan, name }, options.backtest, options, progress));
  // A stored model is trained again as it was, and marked if it turns out to leak.
  const allowLeak = options.allowLeak || recipeName.includes("@");
  const trained = await fitModel(lake, name, recipe, tables, { ...options, allowLeak }, progress);
  return saveModel(lake, rounds ? { ...trained, model: { ...trained.model, backtest: rounds } } : trained);
}

async function makePlan(lake: Lake, name: string, options: TrainOptions): Promise<Plan> {
  if (name.includes("@")) return asStored(lake, name, options);
  const schema = await lake.readSchema();
  if (options.target === undefined) {
    return { name, recipe: resolveRecipe(schema, name, options), tables: await readTables(lake, options.asOf) };
  }

  checkModelName(name);
  const tables = await readTables(lake, options.asOf);
  await requireFlights(lake, tables);
  const spec = recipeFor(schema, await ownTarget(lake, tables, options.target, options), name);
  const ownName = Object.hasOwn(RECIPES, name) ? OWN_MODEL : name;
  return { name: ownName, recipe: resolveRecipe(schema, options.name ?? ownName, options, spec), tables };
}

async function asStored(lake: Lake, reference: string, options: TrainOptions): Promise<Plan> {
  const { name: _name, backtest: _rounds, engine: _engine, spark: _spark, lakeOnly: _lakeOnly, ...flags } = options;
  if (Object.values(flags).some((value) => value !== undefined)) {
    throw usage(`${reference} is trained again just as it was.`, "Leave out the other flags, or the version.");
  }
  const { name, recipe, tables } = await readModel(lake, reference);
  return { name, recipe, tables: await readTables(lake, tables) };
}
