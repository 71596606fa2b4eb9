import type { Lake } from "../lake/lake.js";
import { recordUuid, type Segment } from "../lake/segment.js";
import type { DatasetName } from "../schemas/column.js";
import { DATASET_NAMES } from "../schemas/datasets.js";
import { FlightlakeError } from "../schemas/error.js";

export interface LandedSource {
  dataset: DatasetName;
  /** The SHA-256 of its unpacked content. */
  source: string;
  name: string;
  records: number;
}

/** The sources that have landed and are not retracted. */
export async function listSources(lake: Lake): Promise<LandedSource[]> {
  const lists = DATASET_NAMES.map(async (dataset) =>
    Object.entries((await lake.ledger(dataset).read()).sources).map(
      ([source, { name, records }]): LandedSource => ({ dataset, source, name, records }),
    ),
  );
  return (await Promise.all(lists)).flat();
}

/** Records that a source's rows are to leave the modelled zone, which the next promotion brings about. */
export async function retract(lake: Lake, { dataset, source, name }: LandedSource): Promise<void> {
  await lake.prepare();
  await lake.checkInStep(dataset);
  const ledger = lake.ledger(dataset);
  const outcome = await ledger.commit({ retract: source }, (await ledger.read()).version);
  if ("conflict" in outcome) throw new FlightlakeError("conflict", `${name} has already been retracted.`);
}

/** The records of a segment that a later entry retracted: how many, and their ranges of `uuid`. */
export function retractedPart(
  segment: Segment,
  retractions: Record<string, number>,
): { records: number; ranges: [string, string][] } {
  const ranges: [number, number][] = [];
  let records = 0;
  let position = 0;
  for (const span of segment.spans) {
    if (retractions[span.source] > segment.version) {
      records += span.records;
      const last = ranges.at(-1);
      if (last?.[1] === position) last[1] += span.lines;
      else ranges.push([position, position + span.lines]);
    }
    position += span.lines;
  }
  return { records, ranges: ranges.map(([from, to]) => [recordUuid(segment, from), recordUuid(segment, to - 1)]) };
}
