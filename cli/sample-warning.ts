import type { DatasetName } from "../schemas/column.js";
import type { Context } from "./context.js";

/** Comes after landing files. */
export async function warnOfSample(context: Context, files: { dataset: DatasetName }[]): Promise<void> {
  if (!files.some(({ dataset }) => dataset === "flights")) return;
  const { sampleWarning } = await import("../ingest/sample.js");
  const warning = await sampleWarning(await context.lake());
  if (warning) context.progress.note(warning);
}
