import type { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import { type KafkaOptions, topicMap } from "../../ingest/kafka/settings.js";
import type { Lake } from "../../lake/lake.js";
import { nextOffset } from "../../lake/ledger/state.js";
import type { Schema } from "../../schemas/schema.js";
import { topicPartition } from "./event-hours.js";

/** How long `serve` waits for the brokers before it reports them as down. */
export const KAFKA_PATIENCE_MS = 5000;

export interface KafkaAccess {
  cluster: KafkaCluster;
  options: KafkaOptions;
}

/** The partitions of flights with records that are still in Kafka, or in the ledger from the entry `unseen` on. */
export async function findBacklog(lake: Lake, unseen: number, brokers?: KafkaAccess): Promise<string[]> {
  const ledger = lake.ledger("flights");
  // Kafka is asked first, so that a record which lands meanwhile is seen in one place or the other.
  const ends = brokers ? await endOffsets(brokers, lake.schema, Object.keys((await ledger.read()).topics)) : [];
  const state = await ledger.read();
  const backlog = new Set<string>();
  for (const { end, first, ...place } of ends) {
    if (end > (nextOffset(state, place) ?? (await first()))) backlog.add(topicPartition(place));
  }
  for await (const [, { offsets = [] }] of ledger.log.between(unseen, state.version)) {
    for (const range of offsets) backlog.add(topicPartition(range));
  }
  return [...backlog];
}

interface End {
  topic: string;
  generation: string;
  partition: number;
  end: number;
  first(): Promise<number>;
}

/** The end offset of each partition of the flights topics that the lake has read and is still set to read. */
async function endOffsets({ cluster, options }: KafkaAccess, schema: Schema, read: string[]): Promise<End[]> {
  const names = [...topicMap(options, schema)].filter(([, dataset]) => dataset === "flights").map(([topic]) => topic);
  const { topics } = await cluster.metadata(names.filter((name) => read.includes(name)));
  const places = [...topics].flatMap(([topic, { id, leaders }]) =>
    [...leaders.keys()].map((partition) => ({ topic, generation: id, partition })),
  );
  return Promise.all(
    places.map(async (place) => ({
      ...place,
      end: await cluster.offset(place.topic, place.partition, "end"),
      first: () => cluster.offset(place.topic, place.partition, "first"),
    })),
  );
}
