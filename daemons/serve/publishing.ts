import { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import type { ConsumerSettings } from "../../ingest/kafka/consumer/settings.js";
import type { Lake } from "../../lake/lake.js";
import { KAFKA_PATIENCE_MS } from "../../live/clock/backlog.js";
import type { PredictionCommit } from "../../live/prediction-table.js";
import { Publisher } from "../../live/publisher.js";
import type { CoalescingTask } from "../../runtime/async/coalescing-task.js";
import type { Daemon } from "../daemon.js";

/** Sends what is stored to Kafka. Encoding the messages takes a quarter as long as scoring, so it has its own thread. */
export class Publishing {
  private readonly cluster: KafkaCluster;
  private readonly publisher: Publisher;
  private readonly task: CoalescingTask;

  constructor(
    private readonly daemon: Daemon,
    lake: Lake,
    options: ConsumerSettings,
  ) {
    this.cluster = new KafkaCluster(options, { patienceMs: KAFKA_PATIENCE_MS });
    this.publisher = new Publisher(lake, { options, cluster: this.cluster });
    this.task = daemon.coalescing("publish", () => this.publisher.publish());
  }

  /** Follows each round. One that stored nothing may have found what another server stored. */
  request(commit?: PredictionCommit): void {
    if (commit) this.publisher.offer(commit);
    this.task.request();
  }

  /** Works until `ending` says whether what is left is to be sent, which then gets no second try. */
  async keepGoing(ending: Promise<{ finishes: boolean }>): Promise<void> {
    try {
      const { finishes } = await ending;
      this.daemon.stop();
      await this.task.done();
      if (finishes) await this.publisher.publish({ isLast: true });
    } finally {
      this.cluster.close();
    }
  }
}
