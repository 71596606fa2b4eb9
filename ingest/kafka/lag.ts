import type { Lake } from "../../lake/lake.js";
import { nextOffset } from "../../lake/ledger-state.js";
import type { DatasetName } from "../../schemas/column.js";
import { DATASET_NAMES } from "../../schemas/datasets.js";
import { KafkaCluster } from "./cluster.js";
import { type KafkaOptions, topicMap } from "./settings.js";

/** The messages in Kafka that have not landed, by dataset, over the given topics and all that the ledgers know. */
export async function measureLag(lake: Lake, options: KafkaOptions): Promise<Record<DatasetName, number>> {
  const topics = topicMap(options);
  for (const dataset of DATASET_NAMES) {
    for (const topic of Object.keys((await lake.ledger(dataset).read()).topics)) topics.set(topic, dataset);
  }
  const lag = Object.fromEntries(DATASET_NAMES.map((dataset) => [dataset, 0])) as Record<DatasetName, number>;
  const cluster = new KafkaCluster(options, { patienceMs: 3000 });
  try {
    for (const [topic, { id, leaders }] of (await cluster.metadata([...topics.keys()])).topics) {
      const dataset = topics.get(topic) as DatasetName;
      const state = await lake.ledger(dataset).read();
      for (const partition of leaders.keys()) {
        const landed =
          nextOffset(state, { topic, generation: id, partition }) ?? (await cluster.offset(topic, partition, "first"));
        lag[dataset] += Math.max(0, (await cluster.offset(topic, partition, "end")) - landed);
      }
    }
    return lag;
  } finally {
    cluster.close();
  }
}
