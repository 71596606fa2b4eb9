import type { Lake } from "../../lake/lake.js";
import { nextOffset, type OffsetRange, topicState } from "../../lake/ledger-state.js";
import type { DatasetName } from "../../schemas/column.js";
import type { KafkaCluster } from "./cluster.js";
import type { Held } from "./feed.js";
import { Feed } from "./feed.js";
import { type Parcel, toParcels } from "./parcels.js";
import type { Fetched } from "./requests.js";
import { TopicHeaders } from "./topic-headers.js";
import { LOOK_AHEAD_ROWS } from "./waiting.js";

/** The most that one ledger entry takes. A message is never split. */
export interface Portion {
  rows: number;
  bytes: number;
}

/** Each message that is not one line takes a span in the ledger entry. */
const MAX_PARCELS = 1000;

/** One generation of one topic: the partitions that this consumer reads, and what it holds of them. */
export class Inbox {
  readonly feeds = new Map<number, Feed>();
  readonly headers: TopicHeaders;
  partitions = 0;

  constructor(
    readonly topic: string,
    readonly generation: string,
    readonly dataset: DatasetName,
  ) {
    this.headers = new TopicHeaders(topic, generation, dataset);
  }

  /**
   * Records in the ledger where each partition starts, so that records which expire before they land are missed.
   * A topic that is new to the lake starts at what it still has; a recreated topic or an added partition, at 0.
   */
  async anchor(lake: Lake, cluster: KafkaCluster, partitions: number): Promise<void> {
    const { topic, generation } = this;
    const ledger = lake.ledger(this.dataset);
    while (this.partitions < partitions) {
      await lake.checkInStep(this.dataset);
      const state = await ledger.read();
      const offsets: OffsetRange[] = [];
      for (let partition = 0; partition < partitions; partition++) {
        if (nextOffset(state, { topic, generation, partition }) !== undefined) continue;
        const from = topicState(state, topic) ? 0 : await cluster.offset(topic, partition, "first");
        offsets.push({ topic, generation, partition, from, to: from });
      }
      if (topicState(state, topic)?.past.includes(generation)) return;
      if (offsets.length === 0 || !("conflict" in (await ledger.commit({ offsets }, state.version))))
        this.partitions = partitions;
    }
  }

  /** Reads these partitions and no others. One whose offset in the ledger has moved starts again from there. */
  async follow(lake: Lake, partitions: number[]): Promise<void> {
    const { topic, generation } = this;
    const state = await lake.ledger(this.dataset).read();
    for (const partition of this.feeds.keys()) if (!partitions.includes(partition)) this.feeds.delete(partition);
    for (const partition of partitions) {
      const landed = nextOffset(state, { topic, generation, partition });
      const known = this.feeds.get(partition);
      if (landed === undefined) this.feeds.delete(partition);
      else if (known?.landed !== landed) {
        const feed = new Feed(partition, landed);
        feed.limit = known?.limit ?? Infinity;
        this.feeds.set(partition, feed);
      }
    }
  }

  /**
   * Messages land in the order in which they were sent, across partitions, since the later of two duplicates wins.
   * So nothing lands beyond the point that the partition furthest behind has been read to.
   */
  get horizon(): number {
    const behind = [...this.feeds.values()].filter((feed) => !feed.blocked && feed.isBehind);
    return Math.min(...behind.map((feed) => feed.order));
  }

  /** The partitions to fetch. Those that are ahead of the others wait, which bounds what is held. */
  wanted(): Feed[] {
    const { horizon } = this;
    return [...this.feeds.values()].filter((feed) => {
      if (feed.position >= feed.limit) return false;
      // Good rows after a few unknown ones would show those to be strays.
      if (feed.blocked) return feed.position - feed.blocked.offset < LOOK_AHEAD_ROWS;
      return feed.held.length === 0 || feed.order <= horizon;
    });
  }

  receive(feed: Feed, fetched: Fetched, maxLines: number, fetch: number): void {
    const { parcels, next } = toParcels(fetched, feed.position, feed.limit, maxLines);
    for (const parcel of parcels) feed.hold(parcel, this.headers.take(parcel), fetch);
    feed.position = next;
    feed.end = fetched.end;
    this.headers.markSearched(feed.partition, next, feed.order);
  }

  /** The parcels that nothing blocks, up to a time, in order. */
  ready(horizon: number): Held[] {
    const parcels = [...this.feeds.values()].flatMap((feed) => feed.free);
    return parcels.filter(({ order }) => order <= horizon).sort((a, b) => a.order - b.order);
  }

  /** These parcels, with every message of any partition that was sent before the last of them. */
  withAllEarlier(parcels: Held[]): Held[] {
    const until = parcels.at(-1)?.order ?? -Infinity;
    const chosen = new Set(parcels);
    for (const feed of this.feeds.values()) feed.splitBefore(until, chosen);
    return this.ready(until).filter((parcel) => parcel.order < until || chosen.has(parcel));
  }

  /** Those of the parcels, or of their lines, that were sent in the first half of their time. Never none. */
  earlierHalf(parcels: Held[]): Held[] {
    const times = parcels.flatMap(({ orders }) => orders).sort((a, b) => a - b);
    const middle = times[times.length >> 1];
    for (const feed of this.feeds.values()) feed.splitBefore(middle, new Set());
    const earlier = this.ready(middle).filter(({ order }) => order < middle);
    return earlier.length > 0 ? earlier : this.ready(Infinity).slice(0, 1);
  }

  /** The offsets that landing these parcels covers, with any that hold no record and come before the next parcel. */
  cover(parcels: ReadonlySet<Parcel>): OffsetRange[] {
    const { topic, generation } = this;
    return [...this.feeds.values()]
      .map(({ partition, landed, position, held }) => {
        const to = held.find((parcel) => !parcels.has(parcel))?.offset ?? position;
        return { topic, generation, partition, from: landed, to };
      })
      .filter(({ from, to }) => to > from);
  }

  release(offsets: OffsetRange[]): void {
    for (const { partition, to } of offsets) this.feeds.get(partition)?.release(to);
  }
}

/** As many of the first parcels as fill an entry, and whether they do. */
export function firstPortion(ready: Held[], most: Portion): { parcels: Held[]; full: boolean } {
  const total = { rows: 0, bytes: 0 };
  for (const [index, parcel] of ready.entries()) {
    total.rows += parcel.lines;
    total.bytes += parcel.bytes.length;
    const full = total.rows >= most.rows || total.bytes >= most.bytes || index + 1 >= MAX_PARCELS;
    if (full) return { parcels: ready.slice(0, index + 1), full };
  }
  return { parcels: ready, full: false };
}
