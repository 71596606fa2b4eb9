import { readPolls } from "../../ingest/feeds/poll-file.js";
import { WebhookLanding } from "../../ingest/feeds/webhook.js";
import { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import { keepMapping } from "../../ingest/mappings/keep-mapping.js";
import { MappingFinder } from "../../ingest/mappings/mapping-finder.js";
import type { Lake } from "../../lake/lake.js";
import { KAFKA_PATIENCE_MS } from "../../live/clock/backlog.js";
import { countLeftSince, FirstRun } from "../../live/first-run.js";
import { type Live, makeSite } from "../../server/server.js";
import { promote } from "../../transform/promote.js";
import type { Daemon } from "../daemon.js";
import type { Address } from "../settings.js";
import type { Duties } from "./threads.js";
import { Work } from "./work.js";

export interface ServeSettings extends Address, Omit<Duties, "location" | "s3" | "logLevel"> {
  token?: string;
  /** What senders to `POST /api/records` must give. Without it, that route is off. */
  ingestToken?: string;
  /** What the Live page is to say about the feed. */
  notice?: string;
  /** Called with the server's address once requests are answered from memory. */
  onListening(url: string): void;
}

const SERVE_PORT = 4400;

/**
 * Lands, promotes, scores and answers until the daemon is stopped. Scoring and answering share this thread, and so one
 * history. All else has threads of its own. Gives how many predictions each model made.
 */
export async function serve(daemon: Daemon, lake: Lake, settings: ServeSettings): Promise<Record<string, number>> {
  const { host, port, token, ingestToken, notice, onListening, ...given } = settings;
  const duties = { ...given, location: lake.store.location, s3: lake.s3, logLevel: daemon.log.level };
  const engine = { ...duties.engine, spark: { ...duties.engine.spark, signal: daemon.signal } };
  const { consume } = duties;
  await checkFeeds(daemon, lake, duties);

  let work: Work | undefined;
  const landing = new WebhookLanding(lake, (dataset, records) => {
    daemon.metrics.records.inc({ dataset }, records);
    daemon.log.info({ dataset, records }, "landed");
    work?.landed();
  });
  const live: Live = {
    notice,
    metrics: daemon.metrics,
    health: () => daemon.health,
    scorer: () => work?.scorer,
    isStarting: () => !work?.answers,
    onAnswered: (route, status, seconds) => work?.scoring.metrics.answered(route, status, seconds),
    onCounted: (counts) => work?.scoring.metrics.counted(counts),
  };
  const webhook = ingestToken ? { token: ingestToken, landing } : undefined;
  const site = makeSite(lake, { ...engine, host, token, kafka: consume, live, webhook });
  const brokers = consume && {
    options: consume,
    cluster: new KafkaCluster(consume, { patienceMs: KAFKA_PATIENCE_MS }),
  };
  daemon.metrics.lake = lake;

  try {
    const url = await daemon.listen(site.server, { host, port }, SERVE_PORT);
    daemon.log.info({ url }, "listening");
    const beginning = await findBeginning(lake, { ...duties, engine });
    work = await Work.start(daemon, lake, duties, { firstRun: beginning.firstRun, brokers });
    await work.keepGoing(beginning.backlog, () => {
      daemon.log.info({ url }, "started");
      onListening(url);
    });
    return work.scoring.made;
  } finally {
    brokers?.cluster.close();
    await landing.done();
    await site.close();
  }
}

/** Throws for a mistake in a poll or a mapping. The lake keeps the mapping at once, so that a webhook can name it. */
async function checkFeeds(daemon: Daemon, lake: Lake, { polls = [], mapping }: Duties): Promise<void> {
  await readPolls(lake, polls);
  if (mapping !== undefined) await keepMapping(lake, await new MappingFinder(lake).given(mapping), daemon.progress);
}

/**
 * The first run of `serve` on this lake, which may be this one. What has landed before is then promoted first, so that
 * it does not count as the feed, and `backlog` is how many of those flights had left.
 */
async function findBeginning(
  lake: Lake,
  { schedule, engine }: Duties,
): Promise<{ firstRun: FirstRun; backlog: number }> {
  const found = await FirstRun.find(lake);
  if (found) return { firstRun: found, backlog: 0 };

  await lake.prepare();
  const promoted = (await lake.table("flights").read()).mark("entries");
  if (schedule.promote !== "off") await promote(lake, engine);
  return { firstRun: await FirstRun.record(lake), backlog: await countLeftSince(lake, promoted) };
}
