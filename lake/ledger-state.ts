import type { Layout } from "../schemas/layout.js";
import { addRange, type LineRange, overlaps } from "./line-ranges.js";
import type { SegmentEntry } from "./segment.js";

/** The offsets of one partition that an entry covers, from `from` up to but not including `to`. */
export interface OffsetRange {
  topic: string;
  /** Kafka's id for the topic, which changes when it is recreated. */
  generation: string;
  partition: number;
  from: number;
  to: number;
  /** Kafka deleted these records before they landed, and the user accepted the loss. */
  gap?: true;
}

/** A header line that another producer sent, with its message's timestamp. */
export interface TopicHeader {
  topic: string;
  partition: number;
  offset: number;
  time: number;
  layout: Layout;
}

/** What a writer asks to have recorded. */
export interface Change {
  segments?: SegmentEntry[];
  layouts?: Record<string, Layout>;
  /** The file names of the sources in `segments`, by hash. */
  names?: Record<string, string>;
  offsets?: OffsetRange[];
  headers?: TopicHeader[];
  /** Objects that were staged before this entry may be deleted, so no later entry may use them. */
  fence?: true;
  /** The hash of a source whose earlier records leave the modelled zone. */
  retract?: string;
  /** The next promotion starts over from the raw zone. */
  rebuild?: true;
}

export interface LedgerEntry extends Change {
  id: string;
  /** Milliseconds since the epoch. */
  time: number;
}

export interface SourceState {
  name: string;
  layout: string;
  ranges: LineRange[];
  records: number;
}

export interface TopicState {
  generation: string;
  /** The first offset that has not landed, by partition. */
  next: Record<number, number>;
  /** The generations that this one replaced. */
  past: string[];
}

/** All that a writer needs to know of the entries up to `version`. It is also what a checkpoint holds. */
export interface LedgerState {
  version: number;
  /** The last entries that were a fence, that changed what the modelled zone should hold, and that asked for a rebuild. */
  fence: number;
  changed: number;
  rebuild: number;
  records: number;
  bytes: number;
  sources: Record<string, SourceState>;
  /** The last entry that retracted each source. */
  retractions: Record<string, number>;
  topics: Record<string, TopicState>;
  headers: TopicHeader[];
  gaps: OffsetRange[];
}

/** Older header lines than this many describe rows that landed long ago. */
const HEADERS_KEPT = 32;

export function emptyLedger(): LedgerState {
  const versions = { version: -1, fence: -1, changed: -1, rebuild: -1 };
  return { ...versions, records: 0, bytes: 0, sources: {}, retractions: {}, topics: {}, headers: [], gaps: [] };
}

export function topicState(state: LedgerState, topic: string): TopicState | undefined {
  return Object.hasOwn(state.topics, topic) ? state.topics[topic] : undefined;
}

/** The first offset that has not landed, or undefined if nothing of this partition and generation has. */
export function nextOffset(
  state: LedgerState,
  at: Pick<OffsetRange, "topic" | "generation" | "partition">,
): number | undefined {
  const topic = topicState(state, at.topic);
  return topic?.generation === at.generation ? topic.next[at.partition] : undefined;
}

export function applyEntry(state: LedgerState, version: number, entry: LedgerEntry): void {
  state.version = version;
  if (entry.fence) state.fence = version;
  if (entry.rebuild) state.rebuild = version;
  if (entry.rebuild || entry.retract || entry.segments?.length) state.changed = version;
  if (entry.retract) {
    state.retractions[entry.retract] = version;
    delete state.sources[entry.retract];
  }
  for (const segment of entry.segments ?? []) {
    state.records += segment.records;
    state.bytes += segment.bytes;
    for (const { source, first, lines, records, message } of segment.spans) {
      if (message) continue;
      state.sources[source] ??= {
        name: entry.names?.[source] ?? source,
        layout: segment.layout,
        ranges: [],
        records: 0,
      };
      state.sources[source].ranges = addRange(state.sources[source].ranges, [first, first + lines]);
      state.sources[source].records += records;
    }
  }
  for (const range of entry.offsets ?? []) {
    let topic = topicState(state, range.topic);
    if (topic?.generation !== range.generation) {
      topic = { generation: range.generation, next: {}, past: topic ? [...topic.past, topic.generation] : [] };
      state.topics = { ...state.topics, [range.topic]: topic };
    }
    topic.next[range.partition] = range.to;
    if (range.gap) state.gaps.push(range);
  }
  if (entry.headers) state.headers = [...state.headers, ...entry.headers].slice(-HEADERS_KEPT);
}

export type Conflict = "fence" | "offsets" | "lines" | "retraction";

/** Why a change that was prepared when the ledger stood at `since` may not follow `state`, if there is a reason. */
export function conflictOf(state: LedgerState, change: Change, since: number): Conflict | undefined {
  for (const range of change.offsets ?? []) {
    const superseded = topicState(state, range.topic)?.past.includes(range.generation);
    if (superseded || (nextOffset(state, range) ?? range.from) !== range.from) return "offsets";
  }
  if (change.retract && !state.sources[change.retract]) return "retraction";
  for (const { source, first, lines } of (change.segments ?? []).flatMap((segment) => segment.spans)) {
    if (overlaps(state.sources[source]?.ranges ?? [], [first, first + lines])) return "lines";
    // The writer may have left out lines that had landed, and that the retraction has since taken away.
    if (state.retractions[source] > since) return "retraction";
  }
  return change.segments?.length && state.fence > since ? "fence" : undefined;
}
