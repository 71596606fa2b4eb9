import { type ConsumeOptions, Consumer } from "../../ingest/kafka/consumer/consume.js";
import type { Lake } from "../../lake/lake.js";
import type { Daemon } from "./daemon.js";

/** The same settings, with each landing logged and counted. `afterLanding` is what promotes, if anything does. */
export function withReports(daemon: Daemon, settings: ConsumeOptions, afterLanding?: () => void): ConsumeOptions {
  return {
    ...settings,
    onLanded(dataset, records, { rejected, warning }) {
      // A promotion finds every reject, and a landing only those that cannot be split into fields.
      if (!afterLanding) daemon.counted({ dataset, records, rejected, warning });
      daemon.metrics.records.inc({ dataset }, records);
      daemon.log.info({ dataset, records }, "landed");
      afterLanding?.();
    },
  };
}

/** Lands Kafka's records until the daemon is stopped. */
export async function keepConsuming(
  daemon: Daemon,
  lake: Lake,
  settings: ConsumeOptions,
  afterLanding?: () => void,
): Promise<void> {
  const { log, metrics, signal, problems } = daemon;
  const consumer = await Consumer.start(lake, withReports(daemon, settings, afterLanding), daemon.progress);
  metrics.lag = async () => consumer.lag.map(({ lag, ...labels }) => ({ labels, lag }));
  try {
    log.info({ group: consumer.groupId }, "consuming");
    afterLanding?.();
    while (!signal.aborted) {
      let attempts = 0;
      await daemon.persist("consume", () => {
        attempts++;
        return consumer.step();
      });
      // A step that failed may have committed first.
      if (attempts > 1) afterLanding?.();
      for (const [name, problem] of Object.entries(consumer.problems)) {
        if (problem) problems.set(name, problem);
        else problems.delete(name);
      }
    }
    // What cannot land now stays in Kafka.
    if (!problems.has("consume")) await consumer.flush().catch((error: unknown) => daemon.failed("consume", error));
  } finally {
    await consumer.close();
  }
}
