import { randomUUID } from "node:crypto";
import * as v from "valibot";
import { FORECAST_FORMAT, type Lake } from "../../lake/lake.js";
import { Damage } from "../../lake/store/damage.js";
import { getDocument, jsonBytes, type Shape } from "../../lake/store/documents.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { FlightlakeError } from "../../runtime/error.js";
import { BUILT_IN_SCHEMA, type Schema } from "../../schemas/schema.js";
import { FEATURES, isCustom } from "../features/feature-list.js";
import { isForecast } from "../forecast/learner.js";
import { findLeaks } from "../recipes/leaks.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Model, ReadPart, RouteScore } from "./model.js";
import { MODEL, MODEL_HEAD, ROUTES } from "./model-shapes.js";
import { pinnedVersion } from "./pin.js";

/** The latest format. A model is stored in the earliest one that can hold it. */
const MODEL_FORMAT = 3;

const MODEL_OF_ANY_FORMAT = v.lazy((stored) =>
  v.is(MODEL_HEAD, stored) && stored.format > MODEL_FORMAT
    ? MODEL_HEAD
    : v.object({ ...MODEL_HEAD.entries, ...MODEL.entries }),
);

/** The stored versions of each model, oldest first. */
export async function modelVersions(lake: Lake, name?: string): Promise<Map<string, number[]>> {
  const versions = new Map<string, number[]>();
  for (const { key } of await lake.store.list(name ? `models/${name}/` : "models/")) {
    const [, model, version] = /^models\/([^/]+)\/(\d+)\/model\.json$/.exec(key) ?? [];
    if (model) versions.set(model, [...(versions.get(model) ?? []), Number(version)]);
  }
  for (const own of versions.values()) own.sort((a, b) => a - b);
  return versions;
}

/** The version of each model that is in use, or `all` of them. */
export async function listModels(lake: Lake, { all }: { all?: boolean } = {}): Promise<Model[]> {
  const references = [...(await modelVersions(lake))]
    .sort()
    .flatMap(([name, versions]) => (all ? versions.map((version) => `${name}@${version}`) : name));
  return mapLimit(references, REQUESTS, (reference) => readModel(lake, reference));
}

export function checkModelName(name: string): void {
  if (!/^[a-z0-9][a-z0-9_-]{0,63}$/.test(name)) {
    throw new FlightlakeError(
      "usage",
      `"${name}" cannot be a model's name.`,
      "Use lower-case letters, digits, dashes and underscores.",
    );
  }
}

/** Reads `name@version`, or the version of `name` that is in use: the pinned one, or else the newest that was not held back. */
export async function readModel(lake: Lake, reference: string): Promise<Model> {
  await lake.require();
  const [name, asked] = reference.split("@");
  checkModelName(name);
  const versions = (await modelVersions(lake, name)).get(name);
  if (!versions) {
    const others = [...(await modelVersions(lake)).keys()];
    const remedy = others.length > 0 ? `It has ${others.join(", ")}. Train another with` : "Train one with";
    throw new FlightlakeError("model", `the lake has no model "${name}".`, `${remedy} \`flightlake train RECIPE\`.`);
  }
  const chosen = asked ?? (await pinnedVersion(lake, name));
  if (chosen === undefined) return newestInUse(lake, name, versions);
  if (versions.includes(Number(chosen))) return readVersion(lake, name, Number(chosen));
  throw new FlightlakeError("model", `${name} has no version ${chosen}.`, `Its versions are ${versions.join(", ")}.`);
}

/** The newest of these versions that was not held back, or else the oldest. */
export async function newestInUse(lake: Lake, name: string, versions: number[]): Promise<Model> {
  for (const version of versions.slice(1).reverse()) {
    const model = await readVersion(lake, name, version);
    if (model.heldBack === undefined) return model;
  }
  return readVersion(lake, name, versions[0]);
}

async function readVersion(lake: Lake, name: string, version: number): Promise<Model> {
  const model = await readModelFile(lake, { name, version }, "model.json", MODEL_OF_ANY_FORMAT);
  if (model.format === MODEL_FORMAT) return model as Model;
  if (model.format < MODEL_FORMAT) return withLeaks(model as Model);
  throw new FlightlakeError(
    "format",
    `${name}@${version} has format ${model.format}, and this release reads up to ${MODEL_FORMAT}.`,
    "Upgrade flightlake.",
  );
}

/** The model with its leaks found again, since release 1.0.0 did not count the aircraft as a leak a day ahead. */
function withLeaks(model: Model): Model {
  const { recipe } = model;
  const known = recipe.features.filter((name) => Object.hasOwn(FEATURES, name));
  return {
    ...model,
    recipe: { ...recipe, leaks: [...new Set([...findLeaks(BUILT_IN_SCHEMA, known, recipe), ...recipe.leaks])] },
  };
}

export function readRoutes(lake: Lake, model: Model): Promise<RouteScore[]> {
  return partsOf(lake, model)("routes", ROUTES);
}

/** Reads the parts that were stored beside `model.json`. */
export function partsOf(lake: Lake, model: Model): ReadPart {
  return (part, shape) => readModelFile(lake, model, model.files[part] ?? part, shape);
}

async function readModelFile<T>(
  lake: Lake,
  { name, version }: Pick<Model, "name" | "version">,
  file: string,
  shape: Shape<T>,
): Promise<T> {
  const key = `models/${name}/${version}/${file}`;
  const part = await getDocument(lake.store, key, shape);
  if (part === undefined) throw new Damage(lake.store, key, "is missing");
  return part;
}

/** A model that is not stored yet. */
export interface Trained {
  model: Omit<Model, "format" | "version" | "trainedAt" | "files">;
  routes: RouteScore[];
  parts?: Record<string, object>;
}

/** Stores the next version of a model. `model.json` goes last and put-if-absent, so a version is whole or not there. */
export async function saveModel(lake: Lake, trained: Trained): Promise<Model> {
  const { name, recipe, tables, ...found } = trained.model;
  const id = randomUUID().slice(0, 8);
  const parts = Object.entries({ routes: rounded(trained.routes, 7), ...trained.parts });
  const files = Object.fromEntries(parts.map(([part]) => [part, `${part}-${id}.json`]));
  await lake.prepare();
  // Earlier releases could not list the models, and their backups would lack the table of forecasts.
  if (isForecast(recipe)) await lake.upgradeFormat(FORECAST_FORMAT);

  const newest = (await modelVersions(lake, name)).get(name)?.at(-1) ?? 0;
  for (let version = newest + 1; ; version++) {
    const folder = `models/${name}/${version}/`;
    const format = formatOf(lake.schema, recipe);
    const head = { format, name, version, trainedAt: new Date().toISOString(), recipe, tables };
    const model = jsonBytes({ ...head, ...found, files });
    for (const [part, content] of parts) await lake.store.put(folder + files[part], jsonBytes(content));
    if (await lake.store.create(`${folder}model.json`, model)) return JSON.parse(model.toString());
    for (const file of Object.values(files)) await lake.store.delete(folder + file);
  }
}

/** Release 1.1.0 knows neither forecasts nor the added columns, and 1.0.0 would pass over `airportFacts` and `reads`. */
function formatOf({ flights }: Schema, recipe: Recipe): number {
  const { features, target, airportFacts } = recipe;
  const isAdded = (name: string): boolean => flights.columns[name]?.added === true;
  if (isForecast(recipe)) return 3;
  if (features.some(isCustom) || [...features, ...(target.reads ?? [])].some(isAdded)) return 3;
  return airportFacts || target.reads ? 2 : 1;
}

/** Rounds every number in a value, since a sum's last digits depend on the order in which threads added it up. */
export function rounded<T>(value: T, digits: number): T {
  const round = (number: number): number => {
    if (Number.isInteger(number)) return number;
    return Math.abs(number) < 1e-10 ? 0 : Number(number.toPrecision(digits));
  };
  return JSON.parse(JSON.stringify(value, (_, it) => (typeof it === "number" ? round(it) : it)));
}
