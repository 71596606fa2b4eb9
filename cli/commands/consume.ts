import type { Command } from "commander";
import type { ConsumeOptions } from "../../ingest/kafka/consumer/consume.js";
import type { Start } from "../../ingest/kafka/consumer/inbox.js";
import type { Rejections } from "../../ingest/rejections.js";
import { FlightlakeError } from "../../runtime/error.js";
import type { DatasetName } from "../../schemas/column.js";
import { action, type Context } from "../context.js";
import { describeWarnings } from "../describe-lake.js";
import * as options from "../options.js";
import { paragraphs, table } from "../print.js";
import { failIfRejected } from "../strict.js";

interface Flags extends options.ReadFlags, options.TopicFlags, options.DaemonFlags {
  untilEnd?: boolean;
  promote?: boolean;
  strict?: boolean;
  group?: string;
  sessionTimeout?: number;
  rollRows?: number;
  rollBytes?: number;
  rollAge?: number;
  acceptGaps?: boolean;
  giveUp?: boolean;
  from?: Start;
}

const PORT = 9464;

export function consume(program: Command): void {
  const base = options.command(
    program,
    "consume",
    "Land Kafka's records in the raw zone, as a daemon.",
    "consume --promote",
    "consume --until-end --topic planedate=flights",
  );
  options
    .withDaemonFlags(options.withTopicFlags(options.withReadFlags(base, { withDataset: false })), PORT)
    .option("--until-end", "stop at the offsets seen on starting")
    .option("--promote", "promote after each landing")
    .option("--strict", "with --until-end: also promote, and fail if any record is rejected")
    .option("--group <name>", "the consumer group (default: one for each lake)")
    .option(
      "--session-timeout <time>",
      "how long a silent consumer keeps its partitions (default: 30s)",
      options.duration,
    )
    .option("--roll-rows <number>", "roll a segment at so many rows (default: 1000000)", options.whole)
    .option("--roll-bytes <size>", "or at this size, up to 256MB (default: 8MB)", options.size)
    .option("--roll-age <time>", "or at this age (default: 10s, or 500ms with --promote)", options.duration)
    .option("--from <time>", "where to start a topic that is new to the lake: latest, or an ISO time", (text) =>
      text === "latest" ? text : options.instant(text),
    )
    .option("--accept-gaps", "go on past records that Kafka has deleted, and record the gap")
    .option("--give-up", "send rows that would wait for a header or a flag to rejects")
    .action(
      action(async (context, flags: Flags) => {
        const { group, from, rollRows, rollBytes, acceptGaps, giveUp, sessionTimeout: sessionMs } = flags;
        if ((rollBytes ?? 0) > 256 * 2 ** 20) throw new FlightlakeError("usage", "--roll-bytes can be at most 256MB.");
        const settings = {
          ...context.kafka(flags),
          ...options.readOptions(flags),
          group,
          from,
          sessionMs,
          rollRows,
          rollBytes,
          acceptGaps,
          giveUp,
        };
        await (flags.untilEnd ? toEnd(context, flags, settings) : keepConsuming(context, flags, settings));
      }),
    );
}

async function toEnd(context: Context, flags: Flags, settings: ConsumeOptions): Promise<void> {
  const lake = await context.lake();
  const { consumeToEnd } = await import("../../ingest/kafka/consumer/consume.js");
  const seen = new Map<DatasetName, Rejections>();
  const onLanded = (dataset: DatasetName, _records: number, rejections: Rejections): void => {
    seen.get(dataset)?.addAll(rejections);
    if (!seen.has(dataset)) seen.set(dataset, rejections);
  };
  const landed = await consumeToEnd(lake, { ...settings, onLanded }, context.progress);
  const promotions =
    flags.promote || flags.strict
      ? await (await import("../../transform/promote.js")).promote(lake, context.engine, context.progress)
      : [];
  const rows = Object.entries(landed)
    .filter(([, records]) => records > 0)
    .map(([dataset, records]) => ({ dataset, landed: records }));
  // A promotion finds every reject, and a landing only those that cannot be split into fields.
  const runs = promotions.length > 0 ? promotions : [...seen.values()];
  const warnings = runs.flatMap(({ warning }) => warning ?? []);
  context.show({ landed, promotions, ...(warnings.length > 0 && { warnings }) }, () =>
    paragraphs(table(rows) || "There was nothing new to land.", describeWarnings(runs)),
  );
  if (flags.strict) failIfRejected(promotions);
}

async function keepConsuming(context: Context, flags: Flags, settings: ConsumeOptions): Promise<void> {
  const { Consumer } = await import("../../ingest/kafka/consumer/consume.js");
  const { promote } = await import("../../transform/promote.js");
  const lake = await context.lake();
  const { runDaemon } = await import("../daemon.js");
  await runDaemon("consume", context, flags, PORT, async (daemon) => {
    const { log, metrics, signal, problems } = daemon;
    const promoteOnce = async (): Promise<void> => {
      for (const promotion of await promote(lake, context.engine, daemon.progress)) {
        log.info(promotion, "promoted");
        daemon.promoted(promotion);
      }
    };
    // Promotion runs beside consuming, one at a time, and landings during one are all taken by the next.
    let promoting = Promise.resolve();
    let queued = false;
    const promoteSoon = (): void => {
      if (!flags.promote || queued) return;
      queued = true;
      promoting = promoting.then(async () => {
        queued = false;
        await daemon.persist("promote", promoteOnce).catch((error: unknown) => daemon.failed("promote", error));
      });
    };
    const onLanded = (dataset: DatasetName, records: number, { rejected, warning }: Rejections): void => {
      if (!flags.promote) daemon.counted({ dataset, records, rejected, warning });
      metrics.records.inc({ dataset }, records);
      log.info({ dataset, records }, "landed");
      promoteSoon();
    };
    const consumer = await Consumer.start(
      lake,
      { ...settings, rollMs: flags.rollAge ?? (flags.promote ? 500 : undefined), onLanded },
      daemon.progress,
    );
    metrics.lag = async () => consumer.lag.map(({ lag, ...labels }) => ({ labels, lag }));
    try {
      log.info({ group: consumer.groupId }, "consuming");
      promoteSoon();
      while (!signal.aborted) {
        let attempts = 0;
        await daemon.persist("consume", () => {
          attempts++;
          return consumer.step();
        });
        // A step that failed may have committed first.
        if (attempts > 1) promoteSoon();
        for (const [name, problem] of Object.entries(consumer.problems)) {
          if (problem) problems.set(name, problem);
          else problems.delete(name);
        }
      }
      // What cannot land now stays in Kafka.
      if (!problems.has("consume")) await consumer.flush().catch((error: unknown) => daemon.failed("consume", error));
    } finally {
      context.stop.abort();
      await Promise.all([consumer.close(), promoting]);
    }
    const isFailing = [...problems.keys()].some((task) => task !== "rejects");
    if (flags.promote && !isFailing && context.flags.engine !== "spark") await promoteOnce();
  });
}
