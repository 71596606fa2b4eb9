import * as v from "valibot";
import type { EngineOptions } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import type { Shape } from "../../lake/store/documents.js";
import { readTables } from "../../query/tables.js";
import { type ComparedScores, compare } from "../evaluation/compare.js";
import { lossOf } from "../evaluation/rules.js";
import { withPredictor } from "../prediction/load-model.js";
import type { LoadedModel } from "../prediction/outcome.js";
import type { Model } from "../registry/model.js";
import { partsOf, type Trained } from "../registry/registry.js";
import { fitModel } from "./fit-model.js";

export interface TakeoverVerdict {
  isNoWorse: boolean;
  why: string;
}

/** The relative tolerance for losses: sums that differ only in their order differ by less. */
const ROUNDING = 1e-9;

/** Whether a newly trained model is no worse than the present one, on the same flights that neither has learned from. */
export async function judge(
  lake: Lake,
  present: Model,
  trained: Trained,
  options: EngineOptions,
): Promise<TakeoverVerdict> {
  const holder = await withPredictor(present, partsOf(lake, present));
  const judged = trained.model.test ? trained : await withLastDayHeldOut(lake, trained, options);
  const challenger = await unstored(judged);

  const { rows, from, to, scores } = await compare(lake, [challenger, holder], { lakeOnly: options.lakeOnly });
  const name = `version ${present.version}`;
  if (rows === 0) return { isNoWorse: false, why: `there are no flights that neither it nor ${name} has learned from` };

  const [ours, theirs] = scores.map((own) => own.loss ?? lossOf(own));
  const score = nameOfLoss(scores[0]);
  const flights = `${rows.toLocaleString("en-US")} unseen flights from ${from} to ${to}`;
  return {
    isNoWorse: ours <= theirs * (1 + ROUNDING),
    why: `its ${score} is ${ours.toPrecision(5)}, and that of ${name} is ${theirs.toPrecision(5)}, on ${flights}`,
  };
}

function nameOfLoss({ loss, rmse }: ComparedScores): string {
  if (loss !== undefined) return "pinball loss";
  return rmse === undefined ? "log loss" : "RMSE";
}

/** Trains a stand-in that has not seen the last day, since a recipe with no test flights leaves none unseen. */
async function withLastDayHeldOut(lake: Lake, trained: Trained, options: EngineOptions): Promise<Trained> {
  const { name, recipe, tables, period } = trained.model;
  if (!period || period.from === period.to) return trained;
  const test = `flightdate >= DATE '${period.to}'`;
  return fitModel(lake, name, { ...recipe, test }, await readTables(lake, tables), options);
}

function unstored({ model, parts = {} }: Trained): Promise<LoadedModel> {
  const whole = { ...model, format: 0, version: 0, trainedAt: "", files: { routes: "" } };
  return withPredictor(whole, async <T>(part: string, shape: Shape<T>) => v.parse(shape, parts[part]) as T);
}
