import { setTimeout as sleep } from "node:timers/promises";
import type { Lake } from "../../lake/lake.js";
import { topicState } from "../../lake/ledger-state.js";
import { type Progress, SILENT } from "../../lake/progress.js";
import type { DatasetName } from "../../schemas/column.js";
import { FlightlakeError } from "../../schemas/error.js";
import { checkReadOptions, parseHeader } from "../detect/read-options.js";
import { SEGMENT_BYTES } from "../landing.js";
import { KafkaCluster, OUT_OF_RANGE } from "./cluster.js";
import type { Feed, Held } from "./feed.js";
import { passGap } from "./gaps.js";
import { defaultGroup, Group } from "./group.js";
import { firstPortion, Inbox } from "./inbox.js";
import type { LandingOptions } from "./land-parcels.js";
import { landParcels } from "./land-parcels.js";
import { type KafkaOptions, topicMap } from "./settings.js";

export interface ConsumeOptions extends KafkaOptions, Omit<LandingOptions, "dataset"> {
  /** Reads every partition, without joining the group, up to the offsets seen on starting. */
  untilEnd?: boolean;
  group?: string;
  sessionMs?: number;
  /** A segment is rolled at whichever of these comes first. A message is never split. */
  rollRows?: number;
  rollBytes?: number;
  rollMs?: number;
  /** Go on past records that Kafka deleted before they landed, and record the gap. */
  acceptGaps?: boolean;
  onLanded?(dataset: DatasetName, records: number): void;
}

const POLL_MS = 500;
const METADATA_MS = 3000;

/** Moves records from Kafka to the raw zone, a step at a time. After a failed step, the next one may be tried. */
export class Consumer {
  readonly landed: Partial<Record<DatasetName, number>> = {};
  readonly groupId: string;
  private readonly topics: Map<string, DatasetName>;
  private readonly cluster: KafkaCluster;
  private readonly group: Group;
  private readonly inboxes = new Map<string, Inbox>();
  private readonly roll: { rows: number; bytes: number; ms: number };
  private readonly told = new Set<string>();
  private fetches = 0;
  private surveyed = 0;
  private following?: object;
  private mirrored = "[]";

  constructor(
    private readonly lake: Lake,
    private readonly options: ConsumeOptions,
    private readonly progress: Progress = SILENT,
  ) {
    checkReadOptions(options);
    if (options.header) parseHeader(options.header);
    this.topics = topicMap(options);
    this.cluster = new KafkaCluster(options, options.untilEnd ? { progress } : { patienceMs: 5000 });
    this.groupId = options.group ?? defaultGroup(lake.store.location);
    this.group = new Group(options, this.groupId, options.sessionMs ?? 30_000);
    this.roll = {
      rows: options.rollRows ?? 1_000_000,
      bytes: options.rollBytes ?? SEGMENT_BYTES,
      ms: options.rollMs ?? 10_000,
    };
  }

  /** Why partitions are waiting. */
  get blocked(): FlightlakeError[] {
    return this.feeds().flatMap(([, feed]) => feed.blocked?.problem ?? []);
  }

  /** Why this consumer is not in its group, and so reads nothing. */
  get groupProblem(): string | undefined {
    return this.group.problem;
  }

  /** Offsets that have not landed, for each partition that this consumer reads. */
  get lag(): { dataset: string; topic: string; partition: number; lag: number }[] {
    return this.feeds()
      .filter(([, feed]) => feed.end < Infinity)
      .map(([{ dataset, topic }, { partition, end, landed }]) => ({
        dataset,
        topic,
        partition,
        lag: Math.max(0, end - landed),
      }));
  }

  async start(): Promise<void> {
    await this.cluster.metadata([]);
    await this.lake.prepare();
    await this.survey();
  }

  /** Lands all that the topics hold now. Throws at the end if records were left for want of a header. */
  async drain(): Promise<void> {
    await this.start();
    for (const [inbox, feed] of this.feeds()) {
      feed.limit = await this.cluster.offset(inbox.topic, feed.partition, "end");
      if (feed.landed > feed.limit) await this.passGap(inbox, feed.partition);
    }
    const left = (): number =>
      this.feeds().reduce((sum, [, feed]) => sum + (feed.blocked ? 0 : Math.max(0, feed.limit - feed.position)), 0);
    this.progress.start("consume", left());
    for (let before = left(); before > 0; before = left()) {
      await this.step();
      // If another consumer has landed part of what is held, the rest is fetched again.
      if (left() === 0) await this.flush();
      this.progress.advance(before - left());
    }
    await this.mirror();
    if (this.blocked.length > 0) throw this.blocked[0];
  }

  async step(): Promise<void> {
    if (!this.options.untilEnd && (Date.now() - this.surveyed > METADATA_MS || this.following !== this.group.assigned))
      await this.survey();
    // What is due lands first, so that nothing more is fetched while the lake cannot be written to.
    for (const inbox of this.inboxes.values()) await this.landDue(inbox, false);
    await this.fetch();
  }

  /** Lands all that is held. */
  async flush(): Promise<void> {
    for (const inbox of this.inboxes.values()) await this.landDue(inbox, true);
    await this.mirror();
  }

  async close(): Promise<void> {
    this.cluster.close();
    await this.group.leave();
  }

  private feeds(): [Inbox, Feed][] {
    return [...this.inboxes.values()].flatMap((inbox) =>
      [...inbox.feeds.values()].map((feed): [Inbox, Feed] => [inbox, feed]),
    );
  }

  /** Catches up with new, recreated and deleted topics, added partitions, and the group's assignment. */
  private async survey(): Promise<void> {
    const { topics } = await this.cluster.metadata([...this.topics.keys()]);
    const { assigned } = this.group;
    for (const [topic, dataset] of this.topics) {
      const found = topics.get(topic);
      let inbox = this.inboxes.get(topic);
      if (inbox && inbox.generation !== found?.id) {
        if (this.options.untilEnd)
          throw new FlightlakeError(
            "kafka",
            `the topic ${topic} was deleted while it was being read.`,
            "Run the command again.",
          );
        // What is held is now the only copy, and no partition is left to search for headers.
        inbox.partitions = 0;
        await this.landDue(inbox, true);
        this.inboxes.delete(topic);
        inbox = undefined;
      }
      if (!found) continue;
      const before = inbox ? undefined : topicState(await this.lake.ledger(dataset).read(), topic);
      if (before && before.generation !== found.id) {
        this.tell(
          `the topic ${topic} has been recreated, and is read from its start. Records of the old one that had not landed are gone.`,
          found.id,
        );
      }
      inbox ??= new Inbox(topic, found.id, dataset);
      this.inboxes.set(topic, inbox);
      await inbox.anchor(this.lake, this.cluster, found.leaders.length);
      const own = this.options.untilEnd
        ? [...found.leaders.keys()]
        : Object.hasOwn(assigned, topic)
          ? assigned[topic]
          : [];
      const wanted = own.filter((partition) => partition < inbox.partitions);
      if (wanted.length !== inbox.feeds.size || wanted.some((it) => !inbox.feeds.has(it)))
        await inbox.follow(this.lake, wanted);
      for (const feed of [...inbox.feeds.values()].filter(({ blocked }) => blocked)) {
        // A header may have come since. The partition is not being fetched, so its end is asked for.
        feed.end = await this.cluster.offset(topic, feed.partition, "end");
        feed.blocked = undefined;
      }
    }
    [this.surveyed, this.following] = [Date.now(), assigned];
    if (this.options.untilEnd) return;
    const counts = Object.fromEntries([...topics].map(([topic, { leaders }]) => [topic, leaders.length]).sort());
    this.group.subscribe(counts);
    if (this.group.problem) this.tell(this.group.problem);
    await this.mirror();
  }

  private async fetch(): Promise<void> {
    this.fetches++;
    const wanted = [...this.inboxes.values()].flatMap((inbox) => inbox.wanted().map((feed) => ({ inbox, feed })));
    const waitMs = Math.max(50, Math.min(POLL_MS, Math.ceil(this.roll.ms / 4)));
    if (wanted.length === 0) return sleep(this.options.untilEnd ? 0 : waitMs);
    // A broker fills its reply in the order asked, so the partitions furthest behind go first.
    wanted.sort((a, b) => a.feed.order - b.feed.order || 0);
    const positions = wanted.map(({ inbox, feed }) => ({
      topic: inbox.topic,
      partition: feed.partition,
      offset: feed.position,
    }));
    const replies = await this.cluster.fetch(positions, wanted.some(({ feed }) => feed.isBehind) ? 0 : waitMs);
    if (replies.some(({ batches, error }) => batches.length > 0 || error)) {
      // A fetch names its topic and not the id, so what it brought counts only if the id is still the same after it.
      const { topics } = await this.cluster.metadata([...this.inboxes.keys()]);
      if ([...this.inboxes.values()].some(({ topic, generation }) => topics.get(topic)?.id !== generation))
        return this.survey();
    }
    for (const reply of replies) {
      const inbox = this.inboxes.get(reply.topic) as Inbox;
      const feed = inbox.feeds.get(reply.partition);
      if (feed && reply.error === OUT_OF_RANGE) {
        await this.landDue(inbox, true);
        return this.passGap(inbox, reply.partition);
      }
      if (reply.error) await sleep(50);
      else if (feed) inbox.receive(feed, reply, this.roll.rows, this.fetches);
    }
  }

  private passGap(inbox: Inbox, partition: number): Promise<void> {
    return passGap(this.lake, this.cluster, inbox, partition, this.options.acceptGaps ?? false, this.progress);
  }

  private async landDue(inbox: Inbox, all: boolean): Promise<void> {
    for (;;) {
      // What the last fetch brought waits for one more, in case an earlier message was on its way to another broker.
      const settled = ({ fetch }: Held): boolean => all || fetch < this.fetches;
      const ready = inbox.ready(all ? Infinity : inbox.horizon).filter(settled);
      const { parcels, full } = firstPortion(ready, this.roll);
      const aged = ready.some(({ received }) => Date.now() - received >= this.roll.ms);
      // Offsets with no record, such as a transaction's marker, land too, or the lag would never reach zero.
      const bare = ready.length === 0 && inbox.cover(new Set()).length > 0;
      if (!bare && !(ready.length > 0 && (full || aged || all))) return;
      const records = await landParcels(this.lake, this.cluster, inbox, inbox.withAllEarlier(parcels), this.options);
      this.landed[inbox.dataset] = (this.landed[inbox.dataset] ?? 0) + records;
      if (records > 0) this.options.onLanded?.(inbox.dataset, records);
      if (!this.options.untilEnd) for (const { message } of this.blocked) this.tell(message);
      if (bare) return;
    }
  }

  private async mirror(): Promise<void> {
    const positions = this.feeds().map(([{ topic }, { partition, landed }]) => ({ topic, partition, offset: landed }));
    const state = JSON.stringify(positions);
    if (state !== this.mirrored && (positions.length === 0 || (await this.group.mirror(positions))))
      this.mirrored = state;
  }

  private tell(message: string, about = message): void {
    if (!this.told.has(about)) this.progress.note(message);
    this.told.add(about);
  }
}

/** Lands all that the topics hold now, and gives the number of new records in each dataset. */
export async function consumeToEnd(
  lake: Lake,
  options: ConsumeOptions,
  progress = SILENT,
): Promise<Consumer["landed"]> {
  const consumer = new Consumer(lake, { rollMs: Infinity, ...options, untilEnd: true }, progress);
  await consumer.drain().finally(() => consumer.close());
  return consumer.landed;
}
