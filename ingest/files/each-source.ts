import { FlightlakeError, hasCode } from "../../runtime/error.js";
import { withScratch } from "../../runtime/scratch.js";
import type { DatasetName } from "../../schemas/column.js";
import { tableSchema } from "../../schemas/datasets.js";
import { layoutName } from "../../schemas/known-layouts.js";
import { bind } from "../../schemas/layout.js";
import { checkReadOptions, type ReadOptions } from "../detect/read-options.js";
import { findInputs } from "./inputs.js";
import { openSource, type Source } from "./source.js";

/** What was found in a file. */
export interface FileSummary {
  file: string;
  dataset: DatasetName;
  layout: string;
  /** Headers that are no column of the dataset, and columns that the file does not have. */
  unused: string[];
  missing: string[];
  /** What the values decided against the header's names, and other things to know. */
  notes: string[];
}

export interface Refusal {
  file: string;
  error: string;
}

export interface Outcomes<T> {
  files: (FileSummary & T)[];
  refused: Refusal[];
}

const DATES = ["flightdate", "year", "month", "dayofmonth", "dayofweek"];

function summarise({ input, layout, headless, format, notes, unused = [] }: Source): FileSummary {
  // Its keys differ from record to record, so the first ones cannot tell what is missing.
  if (format) return { file: input.name, dataset: layout.dataset, layout: format.label, unused, missing: [], notes };
  const { present, extras } = bind(layout);
  const split = layout.dataset === "airports" && present.has("description") ? ["name", "city", "state", "country"] : [];
  const derived = ["uuid", "insert_time", ...split, ...(layout.dataset === "flights" ? DATES : [])];
  return {
    file: input.name,
    dataset: layout.dataset,
    layout: layoutName(layout) + (headless ? ", no header" : ""),
    unused: extras.map(({ name }) => name),
    missing: Object.keys(tableSchema(layout.dataset).columns).filter(
      (name) => !present.has(name) && !derived.includes(name),
    ),
    notes,
  };
}

/** Calls `work` on each file under the paths. A file that is refused does not stop the others. */
export async function eachSource<T>(
  paths: string[],
  options: ReadOptions,
  work: (source: Source) => Promise<T>,
): Promise<Outcomes<T>> {
  checkReadOptions(options);
  return withScratch(async (scratch) => {
    const outcomes: Outcomes<T> = { files: [], refused: [] };
    for await (const found of findInputs(paths, scratch)) {
      if ("error" in found) outcomes.refused.push({ file: found.name, error: found.error.message });
      for (const input of "inputs" in found ? found.inputs : []) {
        try {
          const source = await openSource(input, options);
          outcomes.files.push({ ...summarise(source), ...(await work(source)) });
        } catch (error) {
          if (!(error instanceof FlightlakeError && hasCode(error, "input", "conflict"))) throw error;
          outcomes.refused.push({ file: input.name, error: error.message });
        }
      }
    }
    return outcomes;
  });
}
