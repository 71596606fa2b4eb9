import type { Lake } from "../../lake/lake.js";
import { type LineRange, uncovered } from "../../lake/ledger/line-ranges.js";
import { countRecords, type SegmentEntry } from "../../lake/raw/segment.js";
import { mapAhead } from "../../runtime/async/concurrency.js";
import type { Progress } from "../../runtime/progress.js";
import { discard, LandedSpans, SEGMENT_BYTES, SegmentBuilder } from "../landing.js";
import { hashInLake } from "./path-values.js";
import { Reading, type Source, sliceBlock, usedPathValues } from "./source.js";

export interface ReadFile {
  name: string;
  /** The SHA-256 of its unpacked content, and of any values that its path gives. */
  hash: string;
  /** All of its records, the skipped ones too. */
  records: number;
}

/** Files whose lines are in the store, and in no ledger entry yet. */
export interface Staged {
  files: ReadFile[];
  segments: SegmentEntry[];
}

export interface Staging {
  /** The ledger's version before the files are read. */
  since: number;
  /** Lines to leave out. */
  skipped?: LineRange[];
  /** Called with each file that has been read. If it gives false, reading and staging stop. */
  goesOn?: (file: ReadFile) => Promise<boolean>;
}

const SEGMENTS_AHEAD = 3;

/** Reads files of one layout into segments, which small ones share. If that fails, nothing stays in the store. */
export async function stageFiles(lake: Lake, sources: Source[], staging: Staging, progress: Progress): Promise<Staged> {
  const files: ReadFile[] = [];
  const writes: Promise<SegmentEntry>[] = [];
  const stage = (builder: SegmentBuilder): Promise<SegmentEntry> => {
    writes.push(builder.stage(lake, staging.since));
    return writes[writes.length - 1];
  };

  try {
    for await (const _ of mapAhead(
      fillSegments(new LandedSpans(lake), sources, staging, files, progress),
      SEGMENTS_AHEAD,
      stage,
    ));
  } catch (error) {
    const stored = (await Promise.allSettled(writes)).flatMap((write) => ("value" in write ? write.value : []));
    await discard(lake, sources[0].layout.dataset.name, stored);
    throw error;
  }

  const segments = await Promise.all(writes);
  const hashOf = new Map(files.map(({ hash }, place) => [standInFor(place), hash]));
  for (const span of segments.flatMap(({ spans }) => spans)) span.source = hashOf.get(span.source) as string;
  return { files, segments };
}

/** What a file's spans have as their source until its hash is known, which is only once it has been read. */
function standInFor(place: number): string {
  return `file ${place}`;
}

/** Yields segments as they fill, and adds each file to `files` once it has been read. */
async function* fillSegments(
  landed: LandedSpans,
  sources: Source[],
  { skipped = [], goesOn }: Staging,
  files: ReadFile[],
  progress: Progress,
): AsyncGenerator<SegmentBuilder> {
  const { layout } = sources[0];
  let builder = new SegmentBuilder(layout);

  for (const [place, source] of sources.entries()) {
    const { name, size } = source.input;
    progress.start(`land ${name}`, size);
    const reading = new Reading(source, (amount) => progress.advance(amount));
    let records = 0;
    for await (const block of reading.blocks()) {
      records += block.records;
      for (const part of sliceBlock(block, uncovered(skipped, [block.first, block.first + block.lines]), layout)) {
        builder.add(part, { source: standInFor(place), first: part.first });
      }
      if (builder.size < SEGMENT_BYTES) continue;
      if (countRecords(builder.spans) > 0) yield builder;
      builder = new SegmentBuilder(layout);
    }

    const file = { name, hash: await hashInLake(landed, reading.hash, usedPathValues(source)), records };
    files.push(file);
    if (goesOn && !(await goesOn(file))) return;
  }
  if (countRecords(builder.spans) > 0) yield builder;
}
