import { inTurns } from "../../runtime/async/concurrency.js";
import { FlightlakeError, hasCode } from "../../runtime/error.js";
import { type Scratch, withScratch } from "../../runtime/files/scratch.js";
import type { Progress } from "../../runtime/progress.js";
import type { DatasetName } from "../../schemas/column.js";
import { layoutName } from "../../schemas/known-layouts.js";
import { bind, layoutId } from "../../schemas/layout.js";
import { columnsOf, tableOf } from "../../schemas/schema.js";
import type { ReadSettings } from "../detect/read-options.js";
import { SeenHeaders } from "../detect/seen-headers.js";
import { findInputs, SMALL_BYTES } from "./find-inputs.js";
import type { InputFile } from "./input.js";
import { asPaperwork, describePassedOver, type PassedOver } from "./paperwork.js";
import { unreadable } from "./read-errors.js";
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
  /** The name of the mapping that it is read by, if any. */
  mapping?: string;
}

export interface Refusal {
  file: string;
  error: string;
}

export interface Outcomes<T> {
  files: (FileSummary & T)[];
  refused: Refusal[];
  /** Files in a folder or an archive that hold no records, such as a readme. */
  passedOver: PassedOver[];
}

const DATES = ["flightdate", "year", "month", "dayofmonth", "dayofweek"];

function summarise(source: Source): FileSummary {
  const { input, layout, headless, format, unused = [] } = source;
  const notes = [...(input.notes ?? []), ...source.notes];
  if (layout.mapping) {
    const { name, preset } = layout.mapping;
    const label = `${preset ? "preset" : "mapping"} ${name}`;
    return { file: input.name, dataset: layout.dataset.name, layout: label, unused, missing: [], notes, mapping: name };
  }
  // A named format's keys differ from record to record, so the first records cannot tell what is missing.
  if (format)
    return { file: input.name, dataset: layout.dataset.name, layout: format.label, unused, missing: [], notes };
  const { present, extras } = bind(layout);
  const split =
    layout.dataset.name === "airports" && present.has("description") ? ["name", "city", "state", "country"] : [];
  const derived = ["uuid", "insert_time", ...split, ...(layout.dataset.name === "flights" ? DATES : [])];
  // Few sources have the lenient columns, and nothing needs them.
  const isMissing = (name: string): boolean =>
    !present.has(name) && !derived.includes(name) && !layout.dataset.columns[name].lenient;
  return {
    file: input.name,
    dataset: layout.dataset.name,
    layout: layoutName(layout) + (headless ? ", no header" : ""),
    unused: extras.map(({ name }) => name),
    missing: columnsOf(tableOf(layout.dataset)).filter(isMissing),
    notes,
  };
}

/** Calls `work` on each file under the paths, in order. A file that is refused does not stop the others. */
export function eachSource<T extends object>(
  paths: string[],
  options: ReadSettings,
  progress: Progress,
  work: (source: Source) => Promise<T | PassedOver>,
): Promise<Outcomes<T>> {
  return withSources<T>(paths, options, progress, async (sources, outcomes) => {
    for await (const source of sources) {
      if (isRefusal(source)) outcomes.refused.push(source);
      else record(outcomes, source, await work(source).catch(refusing(source.input)));
    }
  });
}

/**
 * Calls `work` on the files under the paths, with small ones of one layout in groups. It gives each file's outcome.
 * It may read its group while the one before waits for the store, but must commit nothing before its `turn`.
 */
export function eachGroup<T extends object>(
  paths: string[],
  options: ReadSettings,
  progress: Progress,
  work: (sources: Source[], turn: Promise<void>) => Promise<(T | Refusal | PassedOver)[]>,
): Promise<Outcomes<T>> {
  return withSources<T>(paths, options, progress, (sources, outcomes) =>
    inTurns(inGroups(sources), async (group, turn) => {
      const found = isRefusal(group) ? [] : await work(group, turn);
      await turn;
      if (isRefusal(group)) outcomes.refused.push(group);
      else for (const [at, outcome] of found.entries()) record(outcomes, group[at], outcome);
    }),
  );
}

/** Opens the sources for `take`, which fills in the outcomes. Then it names the files that were passed over. */
async function withSources<T>(
  paths: string[],
  options: ReadSettings,
  progress: Progress,
  take: (sources: AsyncIterable<Source | Refusal>, outcomes: Outcomes<T>) => Promise<void>,
): Promise<Outcomes<T>> {
  const outcomes: Outcomes<T> = { files: [], refused: [], passedOver: [] };
  await withScratch((scratch) => take(openSources(paths, options, scratch, outcomes.passedOver), outcomes));
  for (const line of describePassedOver(outcomes.passedOver)) progress.note(line);
  return outcomes;
}

export function isRefusal(outcome: object): outcome is Refusal {
  return "error" in outcome;
}

/** A `catch` handler. A fault of the file becomes its refusal, and any other stops the job. */
export function refusing({ name, notes = [] }: InputFile): (error: unknown) => Refusal {
  return (error) => {
    if (!(error instanceof FlightlakeError && hasCode(error, "input", "conflict"))) throw error;
    return { file: name, error: [error.message, ...notes].join("\n  ") };
  };
}

/** A `catch` handler for opening a file. That reads nothing else, so even an unforeseen error is about its content. */
function refusingAnyFault(input: InputFile): (error: unknown) => Refusal {
  return (error) => refusing(input)(unreadable(input.name, error));
}

function record<T extends object>(outcomes: Outcomes<T>, source: Source, outcome: T | Refusal | PassedOver): void {
  if (isRefusal(outcome)) outcomes.refused.push(outcome);
  else if ("reason" in outcome) outcomes.passedOver.push(outcome);
  else outcomes.files.push({ ...summarise(source), ...outcome });
}

/** Opens the files under the paths, and adds those that it skips to `passedOver`. A path with no data is refused. */
async function* openSources(
  paths: string[],
  options: ReadSettings,
  scratch: Scratch,
  passedOver: PassedOver[],
): AsyncGenerator<Source | Refusal> {
  const headers = new SeenHeaders();
  for (const path of paths) {
    let isAnyData = false;
    for await (const opened of openPath(path, options, scratch, headers)) {
      if ("reason" in opened) {
        passedOver.push(opened);
        continue;
      }
      isAnyData = true;
      yield opened;
    }
    if (!isAnyData) yield { file: path, error: `${path} has no data files.\n  Give another folder or archive.` };
  }
}

async function* openPath(
  path: string,
  options: ReadSettings,
  scratch: Scratch,
  headers: SeenHeaders,
): AsyncGenerator<Source | Refusal | PassedOver> {
  for await (const found of findInputs(path, scratch, options.schema)) {
    if ("error" in found) {
      yield { file: found.name, error: found.error.message };
      continue;
    }
    yield* found.passedOver;
    for (const input of found.inputs) {
      const opened = await openSource(input, options, headers).catch(refusingAnyFault(input));
      const paperwork = isRefusal(opened) && (await asPaperwork(input, options));
      yield paperwork
        ? { file: input.name, reason: `it is ${paperwork} with no records that we know (${inBrief(opened.error)})` }
        : opened;
    }
  }
}

/** An error on one line. A long remedy, such as a mapping to start from, is left for when the file is asked for. */
function inBrief(error: string): string {
  const lines = error.split("\n ");
  return lines.length > 3 ? `${lines[0]} Give it to \`ingest\` by its name to see how to read it.` : lines.join("");
}

/** The limits of a group of small files. They are held in memory, and each adds to the group's ledger entry. */
const GROUP = { bytes: 8 * SMALL_BYTES, files: 100 };

async function* inGroups(sources: AsyncIterable<Source | Refusal>): AsyncGenerator<Source[] | Refusal> {
  let group: Source[] = [];
  for await (const source of sources) {
    if (group.length > 0 && (isRefusal(source) || !mayJoin(group, source))) {
      yield group;
      group = [];
    }
    if (isRefusal(source)) yield source;
    else group.push(source);
  }
  if (group.length > 0) yield group;
}

function mayJoin(group: Source[], source: Source): boolean {
  const sizes = [...group, source].map(({ input }) => input.size);
  const fits = sizes.length <= GROUP.files && sizes.reduce((sum, size) => sum + size) <= GROUP.bytes;
  return fits && Math.max(...sizes) <= SMALL_BYTES && layoutId(source.layout) === layoutId(group[0].layout);
}
