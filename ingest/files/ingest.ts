import type { Lake } from "../../lake/lake.js";
import { type LineRange, overlaps, uncovered } from "../../lake/ledger/line-ranges.js";
import { countRecords, type SegmentEntry } from "../../lake/raw/segment.js";
import { mapAhead } from "../../runtime/concurrency.js";
import { FlightlakeError } from "../../runtime/error.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import { layoutId } from "../../schemas/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { checkSameReading, discard, land, SEGMENT_BYTES, SegmentBuilder } from "../landing.js";
import { eachSource, type Outcomes } from "./each-source.js";
import { Reading, type Source, sliceBlock } from "./source.js";

export interface Landed {
  /** The SHA-256 of the file's unpacked content. */
  source: string;
  /** The records in the file, and those of them that were not in the lake before. */
  records: number;
  landed: number;
}

const ATTEMPTS = 10;
/** Most of a small file's time goes to waiting for the store, so the next ones are read and staged meanwhile. */
const FILES_AT_ONCE = 4;

/** Lands files, folders or `-` in the raw zone. Each file lands whole or not at all, and no record lands twice. */
export function ingest(
  lake: Lake,
  paths: string[],
  options: ReadOptions = {},
  progress = SILENT,
): Promise<Outcomes<Landed>> {
  return eachSource(paths, options, (source, turn) => landSource(lake, source, turn, progress), {
    atOnce: FILES_AT_ONCE,
  });
}

/** The hash is known only at the end, so a file is staged as if it were new, and read again if part of it was not. */
async function landSource(lake: Lake, source: Source, turn: Promise<unknown>, progress: Progress): Promise<Landed> {
  const { layout, input } = source;
  await lake.prepare();
  await lake.checkInStep(layout.dataset);
  let hash = "";
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = await lake.ledger(layout.dataset).read();
    const since = before.version;
    const skipped = before.sources[hash]?.ranges ?? [];
    progress.start(`land ${input.name}`, input.size);
    const reading = new Reading(source, (amount) => progress.advance(amount));
    const segments: SegmentEntry[] = [];
    const counted = { records: 0 };
    let known: LineRange[];
    try {
      const builders = fillSegments(reading, source, skipped, counted);
      for await (const segment of mapAhead(builders, 3, (builder) => builder.stage(lake, since)))
        segments.push(segment);
      if (hash && hash !== reading.hash) throw changedWhileRead(input.name);
      hash = reading.hash;
      await turn;
      known = (await checkSameReading(lake, input.name, hash, layout)).sources[hash]?.ranges ?? [];
    } catch (error) {
      await discard(lake, layout.dataset, segments);
      throw error;
    }
    const spans = segments.flatMap((segment) => segment.spans);
    for (const span of spans) span.source = hash;
    const ranges = spans.map(({ first, lines }): LineRange => [first, first + lines]);
    const outcome = { source: hash, records: counted.records };
    const nothingNew = spans.every(({ records }, at) => records === 0 || uncovered(known, ranges[at]).length === 0);
    if (nothingNew || ranges.some((range) => overlaps(known, range))) {
      await discard(lake, layout.dataset, segments);
      if (nothingNew) return { ...outcome, landed: 0 };
      continue;
    }
    const change = { segments, layouts: { [layoutId(layout)]: layout }, names: { [hash]: input.name } };
    if (!(await land(lake, layout.dataset, change, since))) return { ...outcome, landed: countRecords(segments) };
  }
  throw new FlightlakeError(
    "conflict",
    `other writers kept getting in the way of ${input.name}.`,
    "Nothing of it was lost. Run the command again.",
  );
}

function changedWhileRead(name: string): FlightlakeError {
  return new FlightlakeError(
    "input",
    `${name} changed while it was being read.`,
    "Wait until it is complete, and run the command again.",
  );
}

async function* fillSegments(
  reading: Reading,
  { layout }: Source,
  skipped: LineRange[],
  counted: { records: number },
): AsyncGenerator<SegmentBuilder> {
  let builder = new SegmentBuilder(layout);
  for await (const block of reading.blocks()) {
    counted.records += block.records;
    for (const part of sliceBlock(block, uncovered(skipped, [block.first, block.first + block.lines]), layout)) {
      builder.add(part, { source: "", first: part.first });
    }
    if (builder.size < SEGMENT_BYTES) continue;
    if (countRecords(builder.spans) > 0) yield builder;
    builder = new SegmentBuilder(layout);
  }
  if (countRecords(builder.spans) > 0) yield builder;
}
