import { setTimeout as sleep } from "node:timers/promises";
import type { Message } from "kafkajs";
import { FlightlakeError } from "../../schemas/error.js";
import { Connection, errorFromCode, fetchRequest, rawRequest, SNAPPY } from "./connection.js";
import { aboutTopic, errorType, explainKafka, passing } from "./kafka-errors.js";
import { type Security, securityFor } from "./security.js";
import { type Address, type KafkaOptions, parseBrokers } from "./settings.js";
import { decodeFetch, decodeMetadata, type Fetched, type Metadata, metadataBody, type TopicMetadata } from "./wire.js";

export interface Position {
  topic: string;
  partition: number;
  offset: number;
}

export const OUT_OF_RANGE = 1;
const UNKNOWN_TOPIC = 3;
const READ_COMMITTED = 1;
/** Longer than it takes a cluster to notice a dead broker and move its partitions. */
const FAILOVER_MS = 60_000;

/** A Kafka cluster: finds each partition's leader, and tries again while leaders move. */
export class KafkaCluster {
  private readonly seeds: Address[];
  private readonly security: Security;
  private readonly connections = new Map<string, Connection>();
  private readonly topics = new Map<string, TopicMetadata>();
  private brokers = new Map<number, Address>();
  private closed = false;

  constructor(
    options: KafkaOptions,
    private readonly patienceMs = FAILOVER_MS,
  ) {
    const seeds = parseBrokers(options.brokers);
    this.seeds = seeds.map(({ host, port }) => ({ host, port }));
    this.security = securityFor(seeds);
  }

  /** The brokers, and those of the topics that exist. */
  metadata(topics: string[]): Promise<Metadata> {
    return this.retrying(() => this.refresh(topics));
  }

  /** A topic, which is made with two partitions and two copies if there is none. */
  async ensureTopic(topic: string): Promise<TopicMetadata> {
    return this.retrying(async () => {
      const { topics, brokers, controller } = await this.refresh([topic]);
      const found = topics.get(topic);
      if (found) return found;
      const wanted = { topic, numPartitions: 2, replicationFactor: Math.min(2, brokers.size) };
      // A cluster on ZooKeeper turns the request away at any other broker.
      const address = brokers.get(controller);
      if (!address) throw passing("there is no controller");
      await this.connect(address)
        .call((broker) => broker.createTopics({ topics: [wanted] }))
        .catch((error: { errors?: unknown[] }) => {
          if (errorType(error.errors?.[0] ?? {}) !== "TOPIC_ALREADY_EXISTS") throw error.errors?.[0] ?? error;
        });
      throw passing(`the topic ${topic} is not ready`);
    });
  }

  /** A partition's first offset, or the one after its last committed record. */
  offset(topic: string, partition: number, which: "first" | "end"): Promise<number> {
    return this.retrying(async () => {
      const topics = [{ topic, partitions: [{ partition, timestamp: which === "first" ? -2 : -1 }] }];
      const leader = await this.leader(topic, partition);
      const { responses } = await leader.call((broker) =>
        broker.listOffsets({ isolationLevel: READ_COMMITTED, topics }),
      );
      return Number(responses[0].partitions[0].offset);
    });
  }

  /** Reads from each position, leaving out partitions whose leader cannot be reached just now. */
  fetch(positions: Position[], waitMs: number): Promise<Fetched[]> {
    return this.retrying(async () => {
      const byLeader = new Map<Connection, Position[]>();
      const failures: unknown[] = [];
      for (const position of positions) {
        const leader = await this.leader(position.topic, position.partition).catch(
          (error) => void failures.push(error),
        );
        if (leader) byLeader.set(leader, [...(byLeader.get(leader) ?? []), position]);
      }
      const replies = [...byLeader].map(([leader, own]) =>
        fetchFrom(leader, own, waitMs).catch((error) => void failures.push(error)),
      );
      const fetched = (await Promise.all(replies)).flatMap((reply) => reply ?? []);
      const usable = fetched.filter(({ error }) => [0, OUT_OF_RANGE, UNKNOWN_TOPIC].includes(error));
      failures.push(
        ...fetched
          .filter((it) => !usable.includes(it))
          .map(({ error, topic }) => aboutTopic(errorFromCode(error), topic)),
      );
      if (failures.length > 0) this.topics.clear();
      if (failures.length > 0 && !usable.some(({ batches }) => batches.length > 0)) throw failures[0];
      return usable;
    });
  }

  /** Returns once all in-sync copies have the messages. A retry can repeat them, which the ledger makes harmless. */
  async produce(topic: string, partition: number, messages: Message[]): Promise<void> {
    await this.retrying(async () => {
      if (!(await this.known(topic))) await this.ensureTopic(topic);
      const topicData = [{ topic, partitions: [{ partition, messages }] }];
      const leader = await this.leader(topic, partition);
      await leader
        .call((broker) => broker.produce({ topicData, acks: -1, timeout: 20_000, compression: SNAPPY }))
        .catch((error: Error) => Promise.reject(aboutTopic(error, topic)));
    });
  }

  /** The broker that keeps a group's members and offsets. */
  coordinator(groupId: string): Promise<Connection> {
    return this.retrying(async () => {
      const find = (connection: Connection): Promise<{ coordinator: Address }> =>
        connection.call((broker) => broker.findGroupCoordinator({ groupId, coordinatorType: 0 }));
      const { host, port } = (await this.anyBroker(find)).coordinator;
      return this.connect({ host, port });
    });
  }

  close(): void {
    this.closed = true;
    for (const connection of this.connections.values()) connection.close();
  }

  private async refresh(topics: string[]): Promise<Metadata> {
    const metadata = await this.anyBroker(async (connection) => {
      if ((await connection.call(async (broker) => broker.versions[3].maxVersion)) < 10) {
        throw new FlightlakeError("kafka", "this Kafka has no topic ids.", "Use Kafka 2.8 or later.");
      }
      return decodeMetadata(await connection.send(rawRequest("Metadata", 3, 10, metadataBody(topics)), 10_000));
    });
    for (const [topic, code] of metadata.errors)
      if (code !== UNKNOWN_TOPIC) throw aboutTopic(errorFromCode(code), topic);
    this.brokers = metadata.brokers;
    for (const topic of topics) this.topics.delete(topic);
    for (const [topic, found] of metadata.topics) this.topics.set(topic, found);
    return metadata;
  }

  private async known(topic: string): Promise<TopicMetadata | undefined> {
    return this.topics.get(topic) ?? (await this.refresh([topic])).topics.get(topic);
  }

  private async leader(topic: string, partition: number): Promise<Connection> {
    const found = await this.known(topic);
    if (!found) throw new FlightlakeError("kafka", `the topic ${topic} has been deleted.`, "Run the command again.");
    const address = this.brokers.get(found.leaders[partition]);
    if (!address) throw passing(`${topic}/${partition} has no leader`);
    return this.connect(address);
  }

  private connect(address: Address): Connection {
    if (this.closed) throw new Error("the connection closed");
    const key = `${address.host}:${address.port}`;
    const known = this.connections.get(key);
    const connection = known && !known.closed ? known : new Connection(address, this.security);
    this.connections.set(key, connection);
    return connection;
  }

  private async anyBroker<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const open = [...this.connections.values()].find((connection) => !connection.closed);
    let failure: unknown;
    for (const address of [...(open ? [open] : []), ...this.seeds, ...this.brokers.values()]) {
      const connection = address instanceof Connection ? address : this.connect(address);
      try {
        return await work(connection);
      } catch (error) {
        if (errorType(error) || error instanceof FlightlakeError) throw error;
        connection.close();
        failure = error;
      }
    }
    throw failure;
  }

  /** Until a broker has answered once, a failure is more likely a wrong setting than an outage, and is told at once. */
  private async retrying<T>(work: () => Promise<T>): Promise<T> {
    const deadline = Date.now() + this.patienceMs;
    for (let pause = 50; ; pause = Math.min(2 * pause, 1000)) {
      try {
        return await work();
      } catch (error) {
        const retriable = (error as { retriable?: boolean }).retriable && this.brokers.size > 0;
        if (!retriable || this.closed || Date.now() > deadline) throw explainKafka(error, this.seeds);
        this.topics.clear();
        await sleep(pause);
      }
    }
  }
}

async function fetchFrom(leader: Connection, positions: Position[], waitMs: number): Promise<Fetched[]> {
  const topics = [...new Set(positions.map(({ topic }) => topic))].map((topic) => ({
    topic,
    partitions: positions
      .filter((position) => position.topic === topic)
      .map(({ partition, offset }) => ({ partition, fetchOffset: offset, maxBytes: 2 * 2 ** 20 })),
  }));
  const request = fetchRequest({ replicaId: -1, maxWaitTime: waitMs, minBytes: 1, maxBytes: 8 * 2 ** 20, topics });
  // Over a quota, a broker answers with no partitions at all, and holds the next request back for the time that it names.
  for (let heldMs = 0; ; ) {
    const { throttleMs, error, partitions } = decodeFetch(await leader.send(request, heldMs + waitMs + 20_000));
    if (error) throw errorFromCode(error);
    if (partitions.length > 0 || throttleMs === 0) return partitions;
    heldMs = throttleMs;
  }
}
