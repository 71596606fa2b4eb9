import type { EngineOptions } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { readTables, type Versions } from "../query/tables.js";
import { SILENT } from "../runtime/progress.js";
import type { Model } from "./model.js";
import { recipeNamed } from "./recipes.js";
import { modelVersions, readModel } from "./registry.js";
import { resolveRecipe } from "./resolve-recipe.js";
import { trainRecipe } from "./train.js";

/** Trains a stored model's recipe, or else the recipe of that name, on today's data. Trains nothing if that is what it has seen. */
export async function refresh(
  lake: Lake,
  name: string,
  options: EngineOptions,
  progress = SILENT,
): Promise<{ model: Model; trained: boolean }> {
  const stored = (await modelVersions(lake, name)).has(name) ? await readModel(lake, name) : undefined;
  if (stored) {
    // Compaction makes new versions of the same rows, so the promotions are compared.
    const promoted = async (asOf?: Versions): Promise<string> => {
      const { rejects: _, ...tables } = await readTables(lake, asOf);
      return String(Object.values(tables).map((table) => table.mark("entries")));
    };
    if ((await promoted(stored.tables)) === (await promoted())) return { model: stored, trained: false };
  }
  return {
    model: await trainRecipe(lake, name, stored?.recipe ?? resolveRecipe(name, {}), undefined, options, progress),
    trained: true,
  };
}

/** Refreshes the named models, or else those that are stored, and names the new versions. One failure stops no other. */
export async function retrain(lake: Lake, names: string[] | undefined, options: EngineOptions): Promise<string[]> {
  if ((await lake.table("flights").read()).rows === 0) return [];
  const stored = [...(await modelVersions(lake)).keys()];
  const versions: string[] = [];
  const failures: unknown[] = [];
  for (const name of names ?? (stored.length > 0 ? stored : ["gain", "delay"])) {
    const outcome = await refresh(lake, name, options).catch((error: unknown) => void failures.push(error));
    if (outcome?.trained) versions.push(`${name}@${outcome.model.version}`);
  }
  if (failures.length > 0) throw failures[0];
  return versions;
}

/** Throws for a name that is neither a stored model nor a recipe, so that a typing error shows before any long work. */
export async function checkTrainable(lake: Lake, names: string[]): Promise<void> {
  const stored = await modelVersions(lake);
  for (const name of names) if (!stored.has(name)) recipeNamed(name);
}
