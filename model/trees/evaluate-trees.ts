import { EmbeddedEngine } from "../../engine/embedded/embedded-engine.js";
import { ScratchColumn } from "../../engine/embedded/scratch-parquet.js";
import { MEMORY_MB } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import { evaluate } from "../evaluate.js";
import type { FeatureColumn } from "../features/subjects.js";
import type { Recipe } from "../recipe.js";

/** The trees' predictions are in this process, so they are scored here, by the same SQL as any model's. */
export async function evaluateTrees(
  lake: Lake,
  recipe: Recipe,
  mean: number,
  own: Record<string, Float64Array>,
  context: FeatureColumn[],
): ReturnType<typeof evaluate> {
  const columns = [
    ...Object.entries(own).map(([name, values]) => toScratch({ name, values })),
    ...context.map(toScratch),
  ];
  const engine = new EmbeddedEngine(lake, MEMORY_MB.features);
  try {
    await engine.table("scored", `FROM ${engine.load(columns)}`);
    return await evaluate(engine, recipe, mean);
  } finally {
    await engine.close();
  }
}

function toScratch({ name, values, labels }: FeatureColumn): ScratchColumn {
  const column = new ScratchColumn(name, labels ? "text" : "double", values.length);
  const texts = labels?.map((label) => Buffer.from(label));
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (Number.isNaN(value)) continue;
    if (texts) column.text(row, texts[value], 0, texts[value].length);
    else column.double(row, value);
  }
  return column;
}
