import { mapLimit, REQUESTS } from "../../lake/concurrency.js";
import type { Lake } from "../../lake/lake.js";
import type { LedgerState, TopicHeader } from "../../lake/ledger-state.js";
import { addRange, type LineRange, uncovered } from "../../lake/line-ranges.js";
import { countRecords } from "../../lake/segment.js";
import { FlightlakeError, hasCode } from "../../schemas/error.js";
import { type Layout, layoutId } from "../../schemas/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { frame } from "../framing.js";
import { land, SegmentBuilder } from "../landing.js";
import { sliceBlock } from "../source.js";
import type { KafkaCluster } from "./cluster.js";
import type { Envelope } from "./envelope.js";
import { sortParcel } from "./foreign.js";
import type { Feed, Held, Inbox } from "./inbox.js";

/** One ledger entry in the making. */
class Entry {
  readonly builders = new Map<string, SegmentBuilder>();
  readonly names: Record<string, string> = {};
  readonly headers: TopicHeader[] = [];
  readonly parcels = new Set<Held>();
  private readonly lines = new Map<string, LineRange[]>();

  constructor(private readonly state: LedgerState) {}

  builder(layout: Layout): SegmentBuilder {
    const id = layoutId(layout);
    const builder = this.builders.get(id) ?? new SegmentBuilder(layout);
    this.builders.set(id, builder);
    return builder;
  }

  /** Adds those lines of one of our own messages that neither the ledger nor this entry has. */
  addOwn(parcel: Held, { layout, source, name, first }: Envelope): void {
    const known = this.lines.get(source) ?? this.state.sources[source]?.ranges ?? [];
    const range: LineRange = [first, first + parcel.lines];
    const fresh = uncovered(known, range);
    if (fresh.length === 0) return;
    const block = { ...frame(parcel.bytes, layout, true).block, first };
    for (const part of sliceBlock(block, fresh, layout)) this.builder(layout).add(part, { source, first: part.first });
    this.lines.set(source, addRange(known, range));
    this.names[source] = name;
  }
}

/**
 * Lands parcels and the offsets that they cover in one ledger entry, and gives the number of new records.
 * A parcel whose layout is in doubt blocks its partition, and lands nothing from there on.
 */
export async function landParcels(
  lake: Lake,
  cluster: KafkaCluster,
  inbox: Inbox,
  parcels: Held[],
  options: ReadOptions,
): Promise<number> {
  for (;;) {
    const state = await lake.ledger(inbox.dataset).read();
    const since = state.version;
    const entry = await gather(cluster, inbox, state, parcels, options);
    const offsets = inbox.cover(entry.parcels);
    if (offsets.length === 0) return 0;
    const builders = [...entry.builders].filter(([, builder]) => countRecords(builder.spans) > 0);
    const segments = await mapLimit(builders, REQUESTS, ([, builder]) => builder.stage(lake, since));
    const layouts = Object.fromEntries(builders.map(([id, { layout }]) => [id, layout]));
    const headers = entry.headers.length > 0 ? entry.headers : undefined;
    const conflict = await land(
      lake,
      inbox.dataset,
      { segments, layouts, names: entry.names, offsets, headers },
      since,
    );
    if (conflict === "offsets") {
      await inbox.follow(lake, [...inbox.feeds.keys()]);
      return 0;
    }
    if (conflict) continue;
    inbox.release(offsets);
    return countRecords(segments);
  }
}

async function gather(
  cluster: KafkaCluster,
  inbox: Inbox,
  state: LedgerState,
  parcels: Held[],
  options: ReadOptions,
): Promise<Entry> {
  const { topic, dataset, headers } = inbox;
  const entry = new Entry(state);
  const latest = parcels.findLast((parcel) => !parcel.envelope)?.order;
  if (latest !== undefined) await headers.search(cluster, state, inbox.partitions, latest);
  const sorting = { ...options, dataset, headers, searched: false };

  const add = async (parcel: Held): Promise<void> => {
    const { envelope, partition, offset, message } = parcel;
    if (envelope?.layout.dataset === dataset) return entry.addOwn(parcel, envelope);
    if (envelope) {
      throw new FlightlakeError(
        "header",
        `${topic}/${partition} offset ${offset} holds ${envelope.layout.dataset}, and the topic is read as ${dataset}.`,
        `The records stay in Kafka. Read it with --topic ${topic}=${envelope.layout.dataset}.`,
      );
    }
    let sorted = sortParcel(parcel, sorting);
    if (!sorted) {
      await headers.search(cluster, state, inbox.partitions, Infinity);
      sorting.searched = true;
      sorted = sortParcel(parcel, sorting) ?? [];
    }
    entry.headers.push(...parcel.headers, ...sorted.flatMap(({ learned }) => learned ?? []));
    for (const { layout, block, fault } of sorted) {
      entry.builder(layout).add(block, { source: `kafka:${topic}/${partition}`, first: offset, message, fault });
    }
  };
  for (const parcel of parcels) {
    const feed = inbox.feeds.get(parcel.partition) as Feed;
    if (feed.blocked) continue;
    try {
      await add(parcel);
      entry.parcels.add(parcel);
    } catch (error) {
      if (!hasCode(error, "header")) throw error;
      feed.blocked = error as FlightlakeError;
    }
  }
  return entry;
}
