import { randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Lake } from "../lake/lake.js";
import { Damage } from "../lake/store/damage.js";
import { getDocument, jsonBytes, type Shape } from "../lake/store/documents.js";
import { mapLimit, REQUESTS } from "../runtime/concurrency.js";
import { FlightlakeError } from "../runtime/error.js";
import type { Evaluation, Model, RouteScore, Summary } from "./model.js";
import { MODEL, MODEL_HEAD, ROUTES } from "./model-shapes.js";

/** A model has the first format unless release 1.0.0 would predict wrongly from it. */
const FIRST_FORMAT = 1;
const MODEL_FORMAT = 2;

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

/** The newest version of each model, or `all` of them. */
export async function listModels(lake: Lake, { all }: { all?: boolean } = {}): Promise<Model[]> {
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
  const model = await readModelFile(lake, { name, version }, "model.json", MODEL_OF_ANY_FORMAT);
  if (model.format <= MODEL_FORMAT) return model as Model;
  throw new FlightlakeError(
    "format",
    `${reference} has format ${model.format}, and this release reads up to ${MODEL_FORMAT}.`,
    "Upgrade flightlake.",
  );
}

export function readRoutes(lake: Lake, model: Model): Promise<RouteScore[]> {
  return readPart(lake, model, "routes", ROUTES);
}

/** One of the parts that were stored beside `model.json`. */
export function readPart<T>(lake: Lake, model: Model, part: string, shape: Shape<T>): Promise<T> {
  return readModelFile(lake, model, model.files[part] ?? part, shape);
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

export interface Trained extends Pick<Model, "name" | "recipe" | "tables"> {
  summary: Summary;
  evaluation: Evaluation;
  routes: RouteScore[];
  parts?: Record<string, object>;
}

/** Stores the next version of a model. `model.json` goes last and put-if-absent, so a version is whole or not there. */
export async function saveModel(lake: Lake, trained: Trained): Promise<Model> {
  const { name, recipe, tables, summary, evaluation } = trained;
  const id = randomUUID().slice(0, 8);
  const parts = Object.entries({ routes: rounded(trained.routes, 7), ...trained.parts });
  const files = Object.fromEntries(parts.map(([part]) => [part, `${part}-${id}.json`]));
  await lake.prepare();

  const newest = (await modelVersions(lake, name)).get(name)?.at(-1) ?? 0;
  for (let version = newest + 1; ; version++) {
    const folder = `models/${name}/${version}/`;
    const format = recipe.airportFacts ? MODEL_FORMAT : FIRST_FORMAT;
    const head = { format, name, version, trainedAt: new Date().toISOString(), recipe, tables };
    const model = jsonBytes({ ...head, ...rounded(evaluation, 10), ...summary, files });
    for (const [part, content] of parts) await lake.store.put(folder + files[part], jsonBytes(content));
    if (await lake.store.create(`${folder}model.json`, model)) return JSON.parse(model.toString());
    for (const file of Object.values(files)) await lake.store.delete(folder + file);
  }
}

/** The last digits of a sum depend on the order in which threads added it up, and are dropped. */
function rounded<T>(value: T, digits: number): T {
  const round = (number: number): number => {
    if (Number.isInteger(number)) return number;
    return Math.abs(number) < 1e-10 ? 0 : Number(number.toPrecision(digits));
  };
  return JSON.parse(JSON.stringify(value, (_, it) => (typeof it === "number" ? round(it) : it)));
}
