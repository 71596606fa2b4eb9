import kafkajs from "kafkajs";
import { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import type { KafkaOptions } from "../../ingest/kafka/settings.js";
import { topicOf } from "../../ingest/kafka/settings.js";
import { groupBy } from "../../runtime/grouping.js";
import type { Progress } from "../../runtime/progress.js";
import type { FlightEvent } from "./flight-events.js";
import { eventText } from "./flight-events.js";

/** Sends each event as a message to the topic of flights, and gives the topic's name. */
export async function sendEvents(
  options: KafkaOptions,
  batches: AsyncIterable<FlightEvent[]>,
  progress: Progress,
): Promise<string> {
  const topic = topicOf("flights", options);
  const cluster = new KafkaCluster(options, { progress });
  try {
    const { leaders } = await cluster.ensureTopic(topic);
    const partitionOf = keyPartitioner(topic, leaders.length);
    for await (const events of batches) {
      const messages = events.map((event) => ({ key: event.key, value: eventText(event) }));
      const byPartition = groupBy(messages, ({ key }) => String(partitionOf(key)));
      await Promise.all(byPartition.map((own) => cluster.produce(topic, partitionOf(own[0].key), own)));
    }
    return topic;
  } finally {
    cluster.close();
  }
}

/** Chooses as Kafka's own producer does, so that other producers' news of a flight joins ours. */
function keyPartitioner(topic: string, partitions: number): (key: string) => number {
  const choose = kafkajs.Partitioners.DefaultPartitioner();
  const partitionMetadata = Array.from({ length: partitions }, (_, partitionId) => ({
    partitionId,
    partitionErrorCode: 0,
    leader: 0,
    replicas: [],
    isr: [],
  }));
  return (key) => choose({ topic, partitionMetadata, message: { key, value: null } });
}
