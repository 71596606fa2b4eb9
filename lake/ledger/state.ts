import type { StoredLayout } from "../../schemas/layout.js";
import type { SegmentEntry, Span } from "../raw/segment.js";
import type { FeedState, FeedStep } from "./feeds.js";
import { afterStep, feedState } from "./feeds.js";
import { fileSpansOf, type RecentFiles, type SourceState, withLastSpans } from "./file-spans.js";
import { type LineRange, overlaps } from "./line-ranges.js";
import type { GivenMapping, MappingVersion } from "./mappings.js";
import { newestMappings } from "./mappings.js";
import type { StagedFold } from "./packs.js";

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
  /** Kafka cut its log short, so `to` lies before `from`, and those offsets are read again. */
  cut?: true;
  /** This generation was replaced by another, and is now taken up again. `from` and `to` are both where it left off. */
  resume?: true;
  mark?: LogMark;
}

/** What was read of a partition's log, to tell later whether the log still holds it. */
export interface LogMark {
  /** The leader's epoch in the last batch, and the first offset that was seen with it. */
  epoch: number;
  epochStart: number;
  /** The greatest timestamp from the offset `since` on. */
  latest: number;
  since: number;
}

/** A header line that another producer sent, with its message's timestamp. */
export interface TopicHeader {
  topic: string;
  partition: number;
  offset: number;
  time: number;
  layout: StoredLayout;
}

/** Some records of one segment that leave the modelled zone, as when a range of Kafka's offsets is retracted. */
export interface Withdrawal {
  segment: string;
  /** Their positions, each from the first number up to but not including the second. */
  positions: LineRange[];
  records: number;
}

/** A raw segment that is gone, and that the user has chosen to go on without. */
export interface Loss {
  segment: string;
  records: number;
  /** Its lines of files that are not retracted. They may land again. Only release 1.1.0 reads this. */
  spans: Span[];
}

/** What a writer asks to have recorded. */
export interface Change {
  segments?: SegmentEntry[];
  layouts?: Record<string, StoredLayout>;
  /** The file names of the sources in `segments`, by hash. */
  names?: Record<string, string>;
  offsets?: OffsetRange[];
  headers?: TopicHeader[];
  feeds?: FeedStep[];
  /** Objects that were staged before this entry may be deleted, so no later entry may use them. */
  fence?: true;
  /** The hash of a source whose earlier records leave the modelled zone. */
  retract?: string;
  withdraw?: Withdrawal[];
  lose?: Loss[];
  /** A new version of a mapping. */
  mapping?: GivenMapping;
  /** The next promotion starts over from the raw zone. */
  rebuild?: true;
  /** Earlier entries move into a fold, and their small segments into packs. */
  fold?: StagedFold;
}

export interface LedgerEntry extends Change {
  id: string;
  /** Milliseconds since the epoch. */
  time: number;
}

export interface TopicState {
  generation: string;
  /** The first offset that has not landed, by partition. */
  next: Record<number, number>;
  /** The generations that this one replaced. */
  past: string[];
  /** Log marks by partition, each with the offset that it goes with: release 1.0.0 moves `next` on, but not these. */
  marks?: Record<number, { offset: number; mark?: LogMark }>;
}

/** All that a writer needs to know of the entries up to `version`, but for their older files. A checkpoint holds it. */
export interface LedgerState {
  version: number;
  /** The last entries that were a fence, that changed what the modelled zone should hold, and that asked for a rebuild. */
  fence: number;
  changed: number;
  rebuild: number;
  records: number;
  bytes: number;
  files: RecentFiles;
  /** The last entry that retracted each source. */
  retractions: Record<string, number>;
  /** Withdrawals and losses by segment, each with the entry that recorded it. A checkpoint of format 1 has neither. */
  withdrawals?: Record<string, (Withdrawal & { version: number })[]>;
  losses?: Record<string, { records: number; version: number }>;
  topics: Record<string, TopicState>;
  headers: TopicHeader[];
  gaps: OffsetRange[];
  cuts?: OffsetRange[];
  feeds?: Record<string, FeedState>;
  /** The versions of mappings that any records are read by or will be, oldest first. */
  mappings?: MappingVersion[];
  /** The last fold that was committed, with the entry that did so. */
  fold?: StagedFold & { version: number };
}

/** How many header lines the state keeps. Older ones describe rows that landed long ago. */
const HEADERS_KEPT = 32;

/** The most spans of files in the state of a process that writes no checkpoints. Whoever does has indexed the older ones. */
const MOST_SPANS = 2000;

export function emptyLedger(): LedgerState {
  const versions = { version: -1, fence: -1, changed: -1, rebuild: -1 };
  const files = { since: 0, spans: [] };
  return { ...versions, records: 0, bytes: 0, files, retractions: {}, topics: {}, headers: [], gaps: [] };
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

export function logMark(state: LedgerState, at: Parameters<typeof nextOffset>[1]): LogMark | undefined {
  const kept = topicState(state, at.topic)?.marks?.[at.partition];
  return kept?.offset === nextOffset(state, at) ? kept?.mark : undefined;
}

export function applyEntry(state: LedgerState, version: number, entry: LedgerEntry): void {
  state.version = version;
  if (entry.fence) state.fence = version;
  if (entry.fold) state.fold = { ...entry.fold, version };
  if (entry.mapping) state.mappings = [...(state.mappings ?? []), { ...entry.mapping, version }];
  if (entry.rebuild) state.rebuild = version;
  if (entry.rebuild && state.mappings) state.mappings = newestMappings(state);
  if (entry.rebuild || entry.retract || entry.withdraw || entry.lose || entry.segments?.length) state.changed = version;
  for (const withdrawal of entry.withdraw ?? []) {
    state.withdrawals ??= {};
    state.withdrawals[withdrawal.segment] ??= [];
    state.withdrawals[withdrawal.segment].push({ ...withdrawal, version });
  }
  for (const { segment, records } of entry.lose ?? []) {
    state.losses ??= {};
    state.losses[segment] = { records, version };
  }
  if (entry.retract) state.retractions[entry.retract] = version;
  for (const segment of entry.segments ?? []) {
    state.records += segment.records;
    state.bytes += segment.bytes;
  }
  for (const span of fileSpansOf(version, entry)) state.files.spans.push(span);
  if (state.files.spans.length > MOST_SPANS) state.files = withLastSpans(state.files, MOST_SPANS / 2);
  for (const range of entry.offsets ?? []) applyOffsets(state, range);
  for (const step of entry.feeds ?? [])
    state.feeds = { ...state.feeds, [step.source]: afterStep(feedState(state, step.source), step) };
  if (entry.headers) state.headers = [...state.headers, ...entry.headers].slice(-HEADERS_KEPT);
}

function applyOffsets(state: LedgerState, range: OffsetRange): void {
  const { generation, partition, to, mark } = range;
  let topic = topicState(state, range.topic);
  if (topic?.generation !== generation) {
    const past = topic ? [...topic.past, topic.generation] : [];
    topic = { generation, next: {}, past: past.filter((other) => other !== generation) };
    state.topics = { ...state.topics, [range.topic]: topic };
  }
  topic.next[partition] = to;
  if (mark) topic.marks = { ...topic.marks, [partition]: { offset: to, mark } };
  else delete topic.marks?.[partition];
  if (range.gap) state.gaps.push(range);
  if (range.cut) state.cuts = [...(state.cuts ?? []), range];
}

/** The last entry that took records out of the modelled zone, or -1. */
export function lastRemoval({ retractions, withdrawals = {}, losses = {} }: LedgerState): number {
  const ofSegments = [...Object.values(withdrawals).flat(), ...Object.values(losses)].map(({ version }) => version);
  return [...Object.values(retractions), ...ofSegments].reduce((last, version) => Math.max(last, version), -1);
}

export function isLost(state: LedgerState, segment: { id: string }): boolean {
  return state.losses?.[segment.id] !== undefined;
}

export type Conflict = "fence" | "offsets" | "lines" | "retraction" | "fold";

/** The hashes of the files that a change lands or retracts. */
export function filesOf(change: Change): string[] {
  return [...fileSpansOf(0, change).map(({ source }) => source), ...(change.retract ? [change.retract] : [])];
}

/**
 * Why a change that was prepared when the ledger stood at `since` may not follow `state`, if there is a reason.
 * `sources` has what has landed of its files.
 */
export function conflictOf(
  state: LedgerState,
  sources: ReadonlyMap<string, SourceState>,
  change: Change,
  since: number,
): Conflict | undefined {
  // A rebuild may have changed the Avro files that were packed.
  if (change.fold && Math.max(state.fold?.version ?? -1, state.rebuild, state.fence) > since) return "fold";
  for (const range of change.offsets ?? []) {
    const superseded = !range.resume && topicState(state, range.topic)?.past.includes(range.generation);
    if (superseded || (nextOffset(state, range) ?? range.from) !== range.from) return "offsets";
  }
  if (change.feeds?.some(({ source, from }) => feedState(state, source).next !== from)) return "offsets";
  if (change.retract && !sources.has(change.retract)) return "retraction";
  // A withdrawal or a loss was worked out from the earlier removals, and no record may be taken out twice.
  if ((change.withdraw || change.lose) && lastRemoval(state) > since) return "retraction";
  for (const { source, first, lines } of (change.segments ?? []).flatMap((segment) => segment.spans)) {
    if (overlaps(sources.get(source)?.ranges ?? [], [first, first + lines])) return "lines";
    // The writer may have left out lines that had landed, and that the retraction has since taken away.
    if (state.retractions[source] > since) return "retraction";
  }
  // A loss, too, may have taken away lines that the writer left out because they had landed.
  const lostSince = Object.values(state.losses ?? {}).some(({ version }) => version > since);
  if (change.segments?.length && lostSince) return "retraction";
  return change.segments?.length && state.fence > since ? "fence" : undefined;
}
