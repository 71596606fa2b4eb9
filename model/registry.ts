import { randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Lake } from "../lake/lake.js";
import { Damage } from "../lake/store/damage.js";
import { getDocument, jsonBytes, type Shape } from "../lake/store/documents.js";
import { mapLimit, REQUESTS } from "../runtime/concurrency.js";
import { FlightlakeError } from "../runtime/error.js";
import type { Ensemble } from "./learners/trees/ensemble.js";
import type { Model, RouteScore, Trained } from "./model.js";
import { ensembleShape, MODEL, MODEL_HEAD, ROUTES } from "./model-shapes.js";

const MODEL_FORMAT = 1;

const MODEL_OF_ANY_FORMAT = v.lazy((stored) =>
  v.is(MODEL_HEAD, stored) && stored.format !== MODEL_FORMAT
    ? MODEL_HEAD
    : v.object({ ...MODEL_HEAD.entries, ...MODEL.entries }),
);

/** The stored versions of each model, oldest first. */
export async function modelVersions(lake: Lake, name?: string): Promise<Map<string, number[]>> {
  const versions = new Map<string, number[]>();
  for (const { key } of await lake.store.list(name ? `models/${name}/` : "models/")) {
    const [, model, version] = /^models\/([^/]+)\/(\d+)\/model\.json$/.exec(key) ?? [];
    if (model)
      versions.set(
        model,
        [...(versions.get(model) ?? []), Number(version)].sort((a, b) => a - b),
      );
  }
  return versions;
}

/** The newest version of each model, or `all` of them. */
export async function listModels(lake: Lake, all = false): Promise<Model[]> {
  const references = [...(await modelVersions(lake))]
    .sort()
    .flatMap(([name, versions]) => versions.slice(all ? 0 : -1).map((version) => `${name}@${version}`));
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

/** Reads `name`, which is its newest version, or `name@version`. */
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
  const version = asked === undefined ? versions[versions.length - 1] : Number(asked);
  if (!versions.includes(version))
    throw new FlightlakeError("model", `${name} has no version ${asked}.`, `Its versions are ${versions.join(", ")}.`);
  const model = await readPart(lake, { name, version }, "model.json", MODEL_OF_ANY_FORMAT);
  if (model.format === MODEL_FORMAT) return model as Model;
  throw new FlightlakeError(
    "format",
    `${reference} has format ${model.format}, and this release reads up to ${MODEL_FORMAT}.`,
    "Upgrade flightlake.",
  );
}

export function readRoutes(lake: Lake, model: Model): Promise<RouteScore[]> {
  return readPart(lake, model, model.files.routes, ROUTES);
}

export function readEnsemble(lake: Lake, model: Model): Promise<Ensemble> {
  return readPart(lake, model, String(model.files.trees), ensembleShape(model));
}

async function readPart<T>(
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

/** Stores the next version of a model. `model.json` goes last and put-if-absent, so a version is whole or not there. */
export async function saveModel(
  lake: Lake,
  head: Pick<Model, "name" | "recipe" | "tables">,
  trained: Trained,
): Promise<Model> {
  const { evaluation, routes, ensemble, ...fit } = trained;
  const id = randomUUID().slice(0, 8);
  const files = { routes: `routes-${id}.json`, ...(ensemble && { trees: `trees-${id}.json` }) };
  const parts = [[files.routes, rounded(routes, 7)], ...(files.trees ? [[files.trees, ensemble]] : [])] as [
    string,
    object,
  ][];
  await lake.prepare();
  for (let version = ((await modelVersions(lake, head.name)).get(head.name)?.at(-1) ?? 0) + 1; ; version++) {
    const folder = `models/${head.name}/${version}/`;
    const { name, recipe, tables } = head;
    const model: Model = {
      format: MODEL_FORMAT,
      name,
      version,
      trainedAt: new Date().toISOString(),
      recipe,
      tables,
      ...rounded(evaluation, 10),
      ...fit,
      files,
    };
    for (const [file, part] of parts) await lake.store.put(folder + file, jsonBytes(part));
    if (await lake.store.create(`${folder}model.json`, jsonBytes(model))) return JSON.parse(JSON.stringify(model));
    for (const [file] of parts) await lake.store.delete(folder + file);
  }
}

/** The last digits of a sum depend on the order in which threads added it up, and are dropped. */
function rounded<T>(value: T, digits: number): T {
  const round = (it: number): number =>
    Number.isInteger(it) ? it : Math.abs(it) < 1e-10 ? 0 : Number(it.toPrecision(digits));
  return JSON.parse(JSON.stringify(value, (_, it) => (typeof it === "number" ? round(it) : it)));
}
