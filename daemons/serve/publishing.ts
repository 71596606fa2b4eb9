import { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import type { ConsumerSettings } from "../../ingest/kafka/consumer/settings.js";
import type { Lake } from "../../lake/lake.js";
import { KAFKA_PATIENCE_MS } from "../../live/clock/backlog.js";
import { OUTPUT_TABLES, type OutputCommit } from "../../live/output-table.js";
import { Publisher } from "../../live/publisher.js";
import type { CoalescingTask } from "../../runtime/async/coalescing-task.js";
import type { Daemon } from "../daemon.js";

/** Sends what is stored to Kafka. Encoding the messages takes a quarter as long as scoring, so it has its own thread. */
export class Publishing {
  private readonly cluster: KafkaCluster;
  private readonly publishers: Map<string, Publisher>;
  private readonly task: CoalescingTask;

  constructor(
    private readonly daemon: Daemon,
    lake: Lake,
    options: ConsumerSettings,
  ) {
    this.cluster = new KafkaCluster(options, { patienceMs: KAFKA_PATIENCE_MS });
    const brokers = { options, cluster: this.cluster };
    this.publishers = new Map(OUTPUT_TABLES.map((table) => [table, new Publisher(lake, brokers, table)]));
    this.task = daemon.coalescing("publish", () => this.publish());
  }

  /** Follows each round. One that stored nothing may have found what another server stored. */
  request(commit?: OutputCommit): void {
    if (commit) this.publishers.get(commit.table)?.offer(commit);
    this.task.request();
  }

  /** Works until `ending` says whether what is left is to be sent, which then gets no second try. */
  async keepGoing(ending: Promise<{ finishes: boolean }>): Promise<void> {
    try {
      const { finishes } = await ending;
      this.daemon.stop();
      await this.task.done();
      if (finishes) await this.publish({ isLast: true });
    } finally {
      this.cluster.close();
    }
  }

  private async publish(options: { isLast?: boolean } = {}): Promise<void> {
    for (const publisher of this.publishers.values()) await publisher.publish(options);
  }
}
