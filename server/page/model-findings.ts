import type { Lake } from "../../lake/lake.js";
import { learnerNamed } from "../../model/learners/learners.js";
import { lastSplit, type Model, type RouteScore, type Scores, type SplitScores } from "../../model/registry/model.js";
import { pinnedVersion } from "../../model/registry/pin.js";
import { modelVersions, readModel, readRoutes } from "../../model/registry/registry.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { messageOf } from "../../runtime/error.js";

/** A gain model's scores for one route and carrier. */
export type RouteGain = Pick<
  RouteScore,
  "origin" | "dest" | "carrier" | "flights" | "distance" | "mean_depdelay" | "actual" | "predicted"
>;

/** A stored version of a model. */
export interface Version extends Pick<Model, "name" | "version" | "trainedAt" | "period" | "heldBack"> {
  isPinned: boolean;
  /** Its own scores, on the last split that it has. */
  split: keyof SplitScores;
  scores: Pick<Scores, "rows" | "rmse" | "coverage" | "auc" | "logLoss">;
}

export interface ModelFindings {
  /** The version in use of each model, and every version that can be read. */
  models: Model[];
  versions: Version[];
  /** The models that cannot score a flight which lacks any input. */
  needAllInputs: string[];
  gains: Record<string, RouteGain[]>;
  /** Why each model or version that is missing here could not be read. */
  modelProblems: string[];
}

/** Each model's versions and its pin. While they are the same, so are the findings. */
export async function modelsState(lake: Lake): Promise<unknown[]> {
  const stored = [...(await modelVersions(lake))];
  return mapLimit(stored, REQUESTS, async (model) => [model, await pinnedVersion(lake, model[0]).catch(messageOf)]);
}

/** Reads all the models. What cannot be read is left out, and named among the problems. */
export async function findModels(lake: Lake): Promise<ModelFindings> {
  const found: ModelFindings = { models: [], versions: [], needAllInputs: [], gains: {}, modelProblems: [] };
  const orProblem = <T>(reading: Promise<T>): Promise<T | undefined> =>
    reading.catch((error: unknown) => {
      if (!found.modelProblems.includes(messageOf(error))) found.modelProblems.push(messageOf(error));
      return undefined;
    });

  for (const [name, numbers] of [...(await modelVersions(lake))].sort()) {
    const pinned = await orProblem(pinnedVersion(lake, name));
    const versions = await mapLimit(numbers, REQUESTS, (number) => orProblem(readModel(lake, `${name}@${number}`)));
    for (const model of versions) if (model) found.versions.push(asVersion(model, pinned));

    const inUse = await orProblem(readModel(lake, name));
    if (!inUse) continue;
    found.models.push(inUse);
    if (!learnerNamed(inUse.recipe.learner).usesHistory) found.needAllInputs.push(name);
    const routes = inUse.recipe.target.name === "gain" && (await orProblem(readRoutes(lake, inUse)));
    if (routes) found.gains[name] = routes.map(asGain);
  }
  return found;
}

function asVersion(model: Model, pinned: number | undefined): Version {
  const { name, version, trainedAt, period, heldBack } = model;
  const { split, scores: all } = lastSplit(model);
  const scores = { rows: all.rows, rmse: all.rmse, coverage: all.coverage, auc: all.auc, logLoss: all.logLoss };
  return { name, version, trainedAt, period, heldBack, isPinned: version === pinned, split, scores };
}

function asGain({ origin, dest, carrier, flights, distance, mean_depdelay, actual, predicted }: RouteScore): RouteGain {
  return { origin, dest, carrier, flights, distance, mean_depdelay, actual, predicted };
}
