import type { Lake } from "../../lake/lake.js";
import { type Change, nextOffset, type OffsetRange, type TopicHeader, topicState } from "../../lake/ledger-state.js";
import type { DatasetName } from "../../schemas/column.js";
import type { FlightlakeError } from "../../schemas/error.js";
import type { KafkaCluster } from "./cluster.js";
import { type Parcel, toParcels } from "./parcels.js";
import type { Fetched } from "./requests.js";
import { TopicHeaders } from "./topic-headers.js";

/** A parcel that has been read and has not landed. */
export interface Held extends Parcel {
  /** Its place in the order of landing: the greatest timestamp up to it in its partition. */
  order: number;
  received: number;
  headers: TopicHeader[];
}

/** What a consumer knows of one partition that it reads. */
export interface Feed {
  partition: number;
  /** The ledger's offset, the one to fetch next, the partition's end as last seen, and where to stop. */
  landed: number;
  position: number;
  end: number;
  limit: number;
  order: number;
  held: Held[];
  /** Why its first parcel cannot land yet. */
  blocked?: FlightlakeError;
}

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
        const limit = known?.limit ?? Infinity;
        this.feeds.set(partition, {
          partition,
          landed,
          position: landed,
          end: Infinity,
          limit,
          order: -Infinity,
          held: [],
        });
      }
    }
  }

  /**
   * Messages land in the order in which they were sent, across partitions, since the later of two duplicates wins.
   * So nothing lands beyond the point that the partition furthest behind has been read to.
   */
  get horizon(): number {
    const behind = [...this.feeds.values()].filter((feed) => !feed.blocked && isBehind(feed));
    return Math.min(...behind.map((feed) => feed.order));
  }

  /** The partitions to fetch. Those that are ahead of the others wait, which bounds what is held. */
  wanted(): Feed[] {
    const { horizon } = this;
    return [...this.feeds.values()].filter(
      (feed) => !feed.blocked && feed.position < feed.limit && (feed.held.length === 0 || feed.order <= horizon),
    );
  }

  receive(feed: Feed, fetched: Fetched, maxLines: number): void {
    const { parcels, next } = toParcels(fetched, feed.position, feed.limit, maxLines);
    for (const parcel of parcels) {
      const headers = this.headers.take(parcel);
      feed.order = parcel.times.reduce((latest, time) => Math.max(latest, time), feed.order);
      feed.held.push({ ...parcel, headers, order: feed.order, received: Date.now() });
    }
    feed.position = next;
    feed.end = fetched.end;
    this.headers.markSearched(feed.partition, next, feed.order);
  }

  /** The parcels that may land now, in order. */
  ready(horizon = this.horizon): Held[] {
    const feeds = [...this.feeds.values()].filter((feed) => !feed.blocked);
    return feeds.flatMap((feed) => feed.held.filter(({ order }) => order <= horizon)).sort((a, b) => a.order - b.order);
  }

  /** The offsets that landing these parcels covers, with any that hold no record and come before the next parcel. */
  cover(parcels: ReadonlySet<Parcel>): NonNullable<Change["offsets"]> {
    const { topic, generation } = this;
    return [...this.feeds.values()]
      .map(({ partition, landed, position, held }) => {
        const to = held.find((parcel) => !parcels.has(parcel))?.offset ?? position;
        return { topic, generation, partition, from: landed, to };
      })
      .filter(({ from, to }) => to > from);
  }

  release(offsets: OffsetRange[]): void {
    for (const { partition, to } of offsets) {
      const feed = this.feeds.get(partition) as Feed;
      feed.landed = to;
      feed.held = feed.held.filter(({ offset }) => offset >= to);
    }
  }
}

export function isBehind(feed: Feed): boolean {
  return feed.position < Math.min(feed.end, feed.limit);
}
