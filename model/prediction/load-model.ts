import type { Lake } from "../../lake/lake.js";
import { learnerNamed } from "../learners/learners.js";
import type { Model, ReadPart } from "../registry/model.js";
import { partsOf, readModel } from "../registry/registry.js";
import type { LoadedModel } from "./outcome.js";

export async function loadModel(lake: Lake, reference: string): Promise<LoadedModel> {
  const model = await readModel(lake, reference);
  return withPredictor(model, partsOf(lake, model));
}

export async function withPredictor(model: Model, readPart: ReadPart): Promise<LoadedModel> {
  return { model, predictor: await learnerNamed(model.recipe.learner).load(model, readPart) };
}
