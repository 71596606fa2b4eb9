import type { Lake } from "../../lake/lake.js";
import { type LineRange, overlaps, uncovered } from "../../lake/ledger/line-ranges.js";
import type { Conflict } from "../../lake/ledger/state.js";
import { countRecords } from "../../lake/raw/segment.js";
import { mapLimit } from "../../runtime/async/concurrency.js";
import { FlightlakeError } from "../../runtime/error.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import { type Layout, layoutId, storedLayout } from "../../schemas/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { readSettings } from "../detect/read-options.js";
import { checkSameReading, discard, LandedSpans, land, RETRACTED, staysRetracted } from "../landing.js";
import { keepMapping } from "../mappings/keep-mapping.js";
import { eachGroup, isRefusal, type Outcomes, type Refusal, refusing } from "./each-source.js";
import { warnIfGrown } from "./grown-file.js";
import type { PassedOver } from "./paperwork.js";
import type { Source } from "./source.js";
import { type ReadFile, type Staged, stageFiles } from "./stage-files.js";

export interface IngestSettings extends ReadOptions {
  /** The files were found in a watched folder, so those that were retracted stay out. */
  watched?: boolean;
  /** The lake whose mappings are read by, where the files land in a temporary one. */
  mappingsFrom?: Lake;
}

export interface Landed {
  /** The SHA-256 of the file's unpacked content. */
  source: string;
  /** The records in the file, and those of them that were not in the lake before. */
  records: number;
  landed: number;
}

const ATTEMPTS = 10;
/** The fewest files that share a segment. Fewer gain next to nothing, and apart, a damaged segment costs only one. */
const FEWEST_TOGETHER = 8;

/** Lands files, folders or `-` in the raw zone. Each file lands whole or not at all, and no record lands twice. */
export async function ingest(
  lake: Lake,
  paths: string[],
  options: IngestSettings = {},
  progress = SILENT,
): Promise<Outcomes<Landed>> {
  const settings = await readSettings(options, options.mappingsFrom ?? lake);
  return eachGroup(paths, settings, progress, (sources, turn) => landGroup(lake, { sources, turn }, options, progress));
}

/** Files of one layout, with a promise of the end of those that were given before them. */
interface Group {
  sources: Source[];
  turn: Promise<void>;
}

/** Lands a group of files. Small ones share a segment and a commit, which take longer than reading such a file does. */
async function landGroup(
  lake: Lake,
  { sources, turn }: Group,
  options: IngestSettings,
  progress: Progress,
): Promise<(Landed | Refusal | PassedOver)[]> {
  const { dataset, mapping } = sources[0].layout;
  const areMany = sources.length >= FEWEST_TOGETHER;
  if (!areMany || mapping) await turn;
  await lake.prepare();
  await lake.checkInStep(dataset.name);
  if (mapping) await keepMapping(lake, mapping, progress);
  const together = areMany ? await landTogether(lake, { sources, turn }, progress) : undefined;
  if (together) return together;
  await turn;
  return mapLimit(sources, 1, (source) => landAlone(lake, source, options, progress).catch(refusing(source.input)));
}

/** Lands files in one commit. Undefined, with nothing landed, unless every file is sound and wholly new. */
async function landTogether(lake: Lake, { sources, turn }: Group, progress: Progress): Promise<Landed[] | undefined> {
  const { layout, input } = sources[0];
  const ledger = await lake.ledger(layout.dataset.name).read();
  const since = ledger.version;
  const landed = new LandedSpans(lake);
  const newHashes = new Set<string>();
  const noteIfNew = async ({ hash, records }: ReadFile): Promise<boolean> => {
    const isNew = records > 0 && !newHashes.has(hash) && (await landed.of(hash)).length === 0;
    if (isNew) newHashes.add(hash);
    return isNew;
  };

  const staged = await stageFiles(lake, sources, { since, goesOn: noteIfNew }, progress).catch(refusing(input));
  if (isRefusal(staged)) return undefined;
  const [before] = await Promise.allSettled([turn]);
  if (newHashes.size < sources.length || before.status === "rejected") {
    await discard(lake, layout.dataset.name, staged.segments);
    return undefined;
  }

  const conflict = await commit(lake, layout, staged, since);
  if (conflict) return undefined;
  const recent = await lake.ledger(layout.dataset.name).files.recent(ledger, since + 1);
  for (const [at, source] of sources.entries()) await warnIfGrown(ledger, recent, source, staged.files[at].records);
  return staged.files.map(({ hash, records }) => ({ source: hash, records, landed: records }));
}

/** Lands one file. Its hash is known only at the end, so it is staged as if new, and read again if part was not. */
async function landAlone(
  lake: Lake,
  source: Source,
  { watched }: IngestSettings,
  progress: Progress,
): Promise<Landed | PassedOver> {
  const { layout, input } = source;
  const ledger = lake.ledger(layout.dataset.name);
  let hash = "";
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const state = await ledger.read();
    const since = state.version;
    const known = hash ? (await ledger.files.find(state, [hash])).get(hash) : undefined;
    const staged = await stageFiles(lake, [source], { since, skipped: known?.ranges }, progress);
    const [file] = staged.files;

    let newLines: NewLines = "none";
    try {
      if (hash && hash !== file.hash) throw changedWhileRead(input.name);
      hash = file.hash;
      if (watched && (await staysRetracted(lake, hash))) return { file: input.name, reason: RETRACTED };
      newLines = await whichLinesAreNew(lake, source, staged);
    } finally {
      if (newLines !== "all") await discard(lake, layout.dataset.name, staged.segments);
    }

    const outcome = { source: hash, records: file.records };
    if (newLines === "none") return { ...outcome, landed: 0 };
    if (newLines === "some") continue;
    const conflict = await commit(lake, layout, staged, since);
    if (conflict) continue;
    const recent = await lake.ledger(layout.dataset.name).files.recent(state, since + 1);
    await warnIfGrown(state, recent, source, file.records);
    return { ...outcome, landed: countRecords(staged.segments) };
  }
  throw new FlightlakeError(
    "busy",
    `other writers kept getting in the way of ${input.name}.`,
    "Nothing of it was lost. Run the command again.",
  );
}

type NewLines = "all" | "some" | "none";

async function whichLinesAreNew(
  lake: Lake,
  { layout, input }: Source,
  { files: [file], segments }: Staged,
): Promise<NewLines> {
  const known = (await checkSameReading(lake, file.name, file.hash, layout, input.pathValues))?.ranges ?? [];
  const spans = segments.flatMap((segment) => segment.spans);
  const ranges = spans.map(({ first, lines }): LineRange => [first, first + lines]);

  if (spans.every(({ records }, at) => records === 0 || uncovered(known, ranges[at]).length === 0)) return "none";
  return ranges.some((range) => overlaps(known, range)) ? "some" : "all";
}

function commit(lake: Lake, layout: Layout, { files, segments }: Staged, since: number): Promise<Conflict | undefined> {
  const names = Object.fromEntries(files.map(({ hash, name }) => [hash, name]));
  return land(
    lake,
    layout.dataset.name,
    { segments, layouts: { [layoutId(layout)]: storedLayout(layout) }, names },
    since,
  );
}

function changedWhileRead(name: string): FlightlakeError {
  return new FlightlakeError(
    "input",
    `${name} changed while it was being read.`,
    "Wait until it is complete, and run the command again.",
  );
}
