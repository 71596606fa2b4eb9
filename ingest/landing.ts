import type { Lake } from "../lake/lake.js";
import type { FileSpan, SourceState } from "../lake/ledger/file-spans.js";
import type { Ledger } from "../lake/ledger/ledger.js";
import type { Change, Conflict, LedgerState } from "../lake/ledger/state.js";
import { publish, stage } from "../lake/raw/objects.js";
import { countRecords, type SegmentEntry, type Span, sha256Apart, stagingPrefix } from "../lake/raw/segment.js";
import { mapLimit, REQUESTS } from "../runtime/async/concurrency.js";
import { FlightlakeError } from "../runtime/error.js";
import type { DatasetName } from "../schemas/column.js";
import { formatVersionOf, isReadAsWritten, type Layout, layoutId } from "../schemas/layout.js";
import type { Block } from "./formats/lines.js";
import { headerLine } from "./formats/records.js";

export const SEGMENT_BYTES = 8 * 2 ** 20;

/** A segment while it is being filled. */
export class SegmentBuilder {
  readonly spans: Span[] = [];
  size = 0;
  private readonly parts: Buffer[];
  private clean = true;
  private open = false;

  constructor(readonly layout: Layout) {
    this.parts = [headerLine(layout)];
  }

  add(block: Block, origin: Omit<Span, "lines" | "records">): void {
    const last = this.spans.at(-1);
    const follows = last?.source === origin.source && last.first + last.lines === origin.first;
    if (
      follows &&
      !this.open &&
      last.message === origin.message &&
      last.message !== "one" &&
      last.fault === origin.fault
    ) {
      last.lines += block.lines;
      last.records += block.records;
    } else {
      this.spans.push({ ...origin, lines: block.lines, records: block.records });
    }
    this.parts.push(block.bytes);
    this.size += block.bytes.length;
    this.clean &&= block.clean && isReadAsWritten(this.layout);
    this.open = block.open;
  }

  async stage(lake: Lake, since: number): Promise<SegmentEntry> {
    const { layout, spans, clean } = this;
    const bytes = Buffer.concat(this.parts);
    const [staged, sha256] = await Promise.all([
      stage(lake.store, layout.dataset.name, since, bytes),
      sha256Apart(bytes),
    ]);
    return {
      staged,
      layout: layoutId(layout),
      bytes: bytes.length,
      sha256,
      records: countRecords(spans),
      clean,
      spans,
    };
  }
}

/** Commits staged segments and publishes them. After a conflict they are deleted, and the reason is returned. */
export async function land(
  lake: Lake,
  dataset: DatasetName,
  change: Change,
  since: number,
): Promise<Conflict | undefined> {
  for (const layout of Object.values(change.layouts ?? {}))
    await lake.upgradeFormat(formatVersionOf(layout, lake.schema.dataset(dataset)));
  const outcome = await lake.ledger(dataset).commit(change, since);
  if ("conflict" in outcome) {
    await discard(lake, dataset, change.segments ?? []);
    return outcome.conflict;
  }
  await mapLimit(outcome.segments, REQUESTS, (segment) => publish(lake.store, segment));
  return undefined;
}

/** Deletes staged segments that are certain never to be committed. What this misses, `maintain` finds. */
export async function discard(lake: Lake, dataset: DatasetName, segments: SegmentEntry[]): Promise<void> {
  await mapLimit(segments, REQUESTS, ({ staged }) => lake.store.delete(stagingPrefix(dataset) + staged)).catch(
    () => {},
  );
}

/** Why a watched folder does not land a file that it still has. */
export const RETRACTED = "it was retracted, and only `flightlake ingest` or `produce` with its name brings it back";

/** Whether a file was retracted from some dataset, and is now in none. */
export async function staysRetracted(lake: Lake, hash: string): Promise<boolean> {
  const ledgers = await Promise.all(lake.schema.datasetNames.map((dataset) => lake.ledger(dataset).read()));
  return ledgers.some(({ retractions }) => hash in retractions) && (await findLanded(lake, hash)).length === 0;
}

/** Lines of a file that have landed, with the ledger that has them. */
export interface LandedSpan extends FileSpan {
  ledger: Ledger;
}

/** Finds the lines of files that have ever landed, retracted ones too. It reads the ledgers once, when it is first asked. */
export class LandedSpans {
  private states?: Promise<{ ledger: Ledger; state: LedgerState }[]>;

  constructor(private readonly lake: Lake) {}

  async of(hash: string): Promise<LandedSpan[]> {
    this.states ??= this.readLedgers();
    const byLedger = (await this.states).map(async ({ ledger, state }) => {
      const spans = await ledger.files.spansOf(state, [hash]);
      return spans.map((span) => ({ ...span, ledger }));
    });
    return (await Promise.all(byLedger)).flat();
  }

  private readLedgers(): Promise<{ ledger: Ledger; state: LedgerState }[]> {
    const ledgers = this.lake.schema.datasetNames.map((dataset) => this.lake.ledger(dataset));
    return Promise.all(ledgers.map(async (ledger) => ({ ledger, state: await ledger.read() })));
  }
}

/** What has landed of a file, in each dataset that has any of it. */
async function findLanded(lake: Lake, hash: string): Promise<(SourceState & { dataset: DatasetName })[]> {
  const found = lake.schema.datasetNames.map(async (dataset) => {
    const ledger = lake.ledger(dataset);
    const known = (await ledger.files.find(await ledger.read(), [hash])).get(hash);
    return known ? [{ ...known, dataset }] : [];
  });
  return (await Promise.all(found)).flat();
}

/**
 * What has landed of a file, if anything. Throws if that was under another layout, which gives other rows, and so must
 * be retracted first. `pathValues` are those of its folders' names, which release 1.1.0 noted even where they were unused.
 */
export async function checkSameReading(
  lake: Lake,
  name: string,
  hash: string,
  layout: Layout,
  pathValues: Record<string, string> = {},
): Promise<SourceState | undefined> {
  const ofPath = Object.entries(pathValues).filter(([column]) => Object.hasOwn(layout.dataset.columns, column));
  const withPath = { ...layout, constants: { ...Object.fromEntries(ofPath), ...layout.constants } };
  const landed = await findLanded(lake, hash);
  for (const known of landed) {
    if (known.layout === layoutId(layout) || known.layout === layoutId(withPath)) continue;
    throw new FlightlakeError(
      "conflict",
      `${name} has already landed (as ${known.name}, in ${known.dataset}), read with other flags.`,
      `To read it anew, first run: flightlake retract ${hash.slice(0, 12)}`,
    );
  }
  return landed[0];
}
