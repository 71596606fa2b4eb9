import type { TopicHeader } from "../../lake/ledger-state.js";
import { spanCursor } from "../../lake/raw/records.js";
import type { DatasetName } from "../../schemas/column.js";
import { FlightlakeError } from "../../schemas/error.js";
import { KNOWN_LAYOUTS } from "../../schemas/known-layouts.js";
import { type Layout, layoutId, SEPARATORS } from "../../schemas/layout.js";
import { DateEvidence } from "../detect/date-order.js";
import { couldBeRecord, fit, fittingLayouts, GOOD_FIT, resemblance } from "../detect/fit.js";
import { findHeader, likelySeparators, sampleRows } from "../detect/header.js";
import { layoutUnder } from "../detect/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { oneOfEachShape, spread } from "../detect/samples.js";
import { type Block, frame } from "../framing.js";
import type { Parcel } from "./parcels.js";
import type { TopicHeaders } from "./topic-headers.js";

// Finds the layouts of other producers' records, which come without their header.

export interface Sorted {
  layout: Layout;
  /** As many lines as the parcel has: those of other layouts are blank. */
  block: Block;
  fault?: string;
  /** The header that it was read under, if this settled the order of that header's dates. */
  learned?: TopicHeader;
}

export interface Sorting extends ReadOptions {
  dataset: DatasetName;
  headers: TopicHeaders;
  /** Every partition has been searched to its end, so no better header is to be had. */
  searched: boolean;
}

interface Choice {
  layout: Layout;
  header?: TopicHeader;
  fault?: string;
}

/** The parcel's records by layout, or undefined if a further search may help. Throws if it cannot, and doubt is left. */
export function sortParcel(parcel: Parcel, sorting: Sorting): Sorted[] | undefined {
  const { bytes, fault, message } = parcel;
  if (fault) return [seal(parcel, bytes, { layout: anyLayout(sorting), fault }, sorting)];
  if (bytes.length === parcel.lines) return [];
  const near = sorting.headers.near(parcel, 0);
  const separator = likelySeparators(bytes)[0];
  if (message === "one") {
    const choice = choose(
      parcel,
      sampleRows(bytes, separator, 50).map((row) => row.fields),
      separator,
      near,
      1,
      sorting,
    );
    return choice && [seal(parcel, bytes, choice, sorting)];
  }
  if (near[0] === sorting.headers.near(parcel, parcel.lines - 1)[0]) {
    const several = new Set(near.map(({ layout }) => layout.header.join())).size > 1;
    const rows = several ? oneOfEachShape(bytes, separator) : spread(bytes, separator);
    const headed = fitting(parcel, rows, separator, near, several ? 1 : 0.95, sorting);
    if (!headed && !sorting.searched) return undefined;
    const choice =
      headed ?? (near.length === 0 && !sorting.header ? published(parcel, rows, separator, sorting) : undefined);
    const sorted = choice && seal(parcel, bytes, choice, sorting);
    // With one header to go by, and nearly all rows right under it, the odd ones out are its bad records.
    if (sorted && (sorted.block.clean || (!several && hasOneWidth(parcel, sorted.layout)))) return [sorted];
  }
  return sortLines(parcel, sorting);
}

function sortLines(parcel: Parcel, sorting: Sorting): Sorted[] | undefined {
  const lines = parcel.bytes.toString().split("\n").slice(0, -1);
  const kinds = new Map<string, { separator: string; near: TopicHeader[]; rows: string[][]; members: number[] }>();
  for (const [at, line] of lines.entries()) {
    if (!line) continue;
    const separator = SEPARATORS.reduce((best, it) => (line.split(it).length > line.split(best).length ? it : best));
    const row = sampleRows(Buffer.from(`${line}\n`), separator)[0]?.fields ?? [];
    const near = sorting.headers.near(parcel, at);
    const key = `${separator} ${row.length} ${near[0]?.time} ${near[0]?.offset}`;
    const kind = kinds.get(key) ?? { separator, near, rows: [], members: [] };
    kinds.set(key, kind);
    kind.rows.push(row);
    kind.members.push(at);
  }
  const parts = new Map<string, { choice: Choice; lines: string[] }>();
  for (const { separator, near, rows, members } of kinds.values()) {
    const sample = rows.filter((_, at) => at % Math.ceil(rows.length / 50) === 0);
    // Two layouts of one width can only be told apart line by line.
    const rivals = candidates(parcel, sample, separator, near, sorting).filter(
      (it) => it.layout.header.length === rows[0].length,
    );
    const alone = rivals.length < 2;
    const own = rows.map((row) => (alone ? undefined : rivals.find(({ layout }) => fit(layout, [row]) >= GOOD_FIT)));
    const left = alone ? sample : rows.filter((_, at) => !own[at]).slice(0, 50);
    const share = own.filter((it) => !it).length / lines.filter(Boolean).length;
    const rest = left.length > 0 ? choose(parcel, left, separator, near, share, sorting) : rivals[0];
    if (!rest) return undefined;
    const keys = new Map([rest, ...rivals].map((choice) => [choice, `${layoutId(choice.layout)} ${choice.fault}`]));
    for (const [at, member] of members.entries()) {
      const choice = own[at] ?? rest;
      const key = keys.get(choice) as string;
      const part = parts.get(key) ?? { choice, lines: lines.map(() => "") };
      parts.set(key, part);
      part.lines[member] = lines[member];
    }
  }
  return [...parts.values()].map((part) =>
    seal(parcel, Buffer.from(`${part.lines.join("\n")}\n`), part.choice, sorting),
  );
}

/** The layout for rows of one shape, which are `share` of their parcel. */
function choose(
  parcel: Parcel,
  rows: string[][],
  separator: string,
  near: TopicHeader[],
  share: number,
  sorting: Sorting,
): Choice | undefined {
  const good = fitting(parcel, rows, separator, near, GOOD_FIT, sorting);
  if (good || !sorting.searched) return good;
  const closest = candidates(parcel, rows, separator, near, sorting)
    .map((choice) => ({ choice, score: resemblance(choice.layout, rows) }))
    .sort((a, b) => b.score - a.score)[0];
  // Short rows are padded in a lookup, so a header that takes them is better than a guess at another layout.
  if (closest?.score > 0.9 && sorting.dataset !== "flights") return closest.choice;
  const known = published(parcel, rows, separator, sorting);
  if (known) return known;
  if (closest && (closest.score >= 0.75 || share < 0.1 || (share <= 0.5 && rows.length <= 3))) return closest.choice;
  if (rows.filter((row) => couldBeRecord(sorting.dataset, row)).length < rows.length / 2) {
    return (
      closest?.choice ?? { layout: anyLayout(sorting), fault: `the message is no CSV record of ${sorting.dataset}` }
    );
  }
  throw new FlightlakeError(
    "header",
    `${where(parcel)}: no header line in the topic fits these records, and their values do not settle which layout they have.`,
    [
      `Found: ${rows[0].join(separator).slice(0, 200)}`,
      'They stay in Kafka. Send their header line to the topic, or give it with: flightlake consume --header "<line>"',
    ],
  );
}

function published(parcel: Parcel, rows: string[][], separator: string, sorting: Sorting): Choice | undefined {
  const known = fittingLayouts(rows, separator, sorting.dataset);
  return known.length === 1 ? { layout: layoutUnder(where(parcel), known[0], rows, sorting) } : undefined;
}

function fitting(
  parcel: Parcel,
  rows: string[][],
  separator: string,
  near: TopicHeader[],
  least: number,
  sorting: Sorting,
): Choice | undefined {
  return candidates(parcel, rows, separator, near, sorting).find(({ layout }) => fit(layout, rows) >= least);
}

/** The layouts that the topic's headers and `--header` would give the rows, the likeliest first. */
function candidates(
  parcel: Parcel,
  rows: string[][],
  separator: string,
  near: TopicHeader[],
  sorting: Sorting,
): Choice[] {
  const given = sorting.header ? findHeader(Buffer.from(`${sorting.header}\n`), sorting.columns) : undefined;
  const sources = [...near.filter(({ layout }) => layout.separator === separator), ...(given ? [undefined] : [])];
  const choices = new Map<string, Choice>();
  let refusal: FlightlakeError | undefined;
  for (const header of sources) {
    const names = header?.layout.header ?? given?.fields ?? [];
    if (choices.has(names.join())) continue;
    try {
      choices.set(names.join(), {
        header,
        layout: layoutUnder(where(parcel), { header: names, separator }, rows, sorting),
      });
    } catch (error) {
      if (!(error instanceof FlightlakeError)) throw error;
      if (header === sources[0] && names.length === rows[0]?.length) refusal = error;
    }
  }
  // A header that lacks what its dataset needs holds its own records up, and no others.
  if (refusal && choices.size === 0) throw new FlightlakeError("header", refusal.message, "The records stay in Kafka.");
  return [...choices.values()];
}

function seal(parcel: Parcel, bytes: Buffer, { layout: unordered, header, fault }: Choice, sorting: Sorting): Sorted {
  const block = frame(bytes, unordered, true, { message: parcel.message, fault }).block;
  if (fault) return { layout: unordered, block, fault };
  const evidence = new DateEvidence(unordered);
  evidence.add(bytes, 1);
  try {
    const layout = evidence.decide(where(parcel), sorting.dateOrder ?? header?.layout.dateOrder);
    if (!header || header.layout.dateOrder || !layout.dateOrder) return { layout, block };
    header.layout = { ...header.layout, dateOrder: layout.dateOrder };
    return { layout, block, learned: header };
  } catch (error) {
    throw new FlightlakeError("header", (error as Error).message, "The records stay in Kafka.");
  }
}

function hasOneWidth({ bytes, message }: Parcel, layout: Layout): boolean {
  const cursor = spanCursor(bytes, layout, { message });
  let [records, odd] = [0, 0];
  for (; cursor.advance(); records++) if (cursor.fault) odd++;
  return odd <= records / 100;
}

/** A segment needs a layout even if all that it holds is rejected. */
function anyLayout({ dataset }: Sorting): Layout {
  return { dataset, separator: ",", header: KNOWN_LAYOUTS.find((known) => known.dataset === dataset)?.header ?? [] };
}

function where({ topic, partition, offset }: Parcel): string {
  return `${topic}/${partition} from offset ${offset}`;
}
