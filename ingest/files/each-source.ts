import { mapAhead } from "../../runtime/concurrency.js";
import { FlightlakeError, hasCode } from "../../runtime/error.js";
import { type Scratch, withScratch } from "../../runtime/scratch.js";
import type { DatasetName } from "../../schemas/column.js";
import { tableSchema } from "../../schemas/datasets.js";
import { layoutName } from "../../schemas/known-layouts.js";
import { bind } from "../../schemas/layout.js";
import { checkReadOptions, type ReadOptions } from "../detect/read-options.js";
import { SeenHeaders } from "../detect/seen-headers.js";
import { findInputs, type Input, SMALL_BYTES } from "./inputs.js";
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

export interface Overlap {
  /** How many small files may be under way at once. Each must then wait for its `turn` before it changes anything. */
  atOnce?: number;
}

/** Calls `work` on each file under the paths, in order. A file that is refused does not stop the others. */
export async function eachSource<T>(
  paths: string[],
  options: ReadOptions,
  work: (source: Source, turn: Promise<unknown>) => Promise<T>,
  { atOnce = 1 }: Overlap = {},
): Promise<Outcomes<T>> {
  checkReadOptions(options);
  const headers = new SeenHeaders();
  let turn: Promise<unknown> = Promise.resolve();

  const take = async (input: Input | Refusal, before: Promise<unknown>): Promise<Outcomes<T>> => {
    if ("error" in input) return { files: [], refused: [input] };
    try {
      if (input.size > SMALL_BYTES) await before;
      const source = await openSource(input, options, headers);
      return { files: [{ ...summarise(source), ...(await work(source, before)) }], refused: [] };
    } catch (error) {
      if (!(error instanceof FlightlakeError && hasCode(error, "input", "conflict"))) throw error;
      return { files: [], refused: [{ file: input.name, error: error.message }] };
    }
  };
  const takeInTurn = (input: Input | Refusal): Promise<Outcomes<T>> => {
    const outcome = take(input, turn);
    turn = Promise.all([turn, outcome]);
    // A failure is thrown by its own file, and stops those after it.
    turn.catch(() => {});
    return outcome;
  };

  return withScratch(async (scratch) => {
    const outcomes: Outcomes<T> = { files: [], refused: [] };
    for await (const { files, refused } of mapAhead(eachInput(paths, scratch), atOnce - 1, takeInTurn)) {
      outcomes.files.push(...files);
      outcomes.refused.push(...refused);
    }
    return outcomes;
  });
}

async function* eachInput(paths: string[], scratch: Scratch): AsyncGenerator<Input | Refusal> {
  for await (const found of findInputs(paths, scratch)) {
    if ("error" in found) yield { file: found.name, error: found.error.message };
    else yield* found.inputs;
  }
}
