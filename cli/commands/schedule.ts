import type { Command } from "commander";
import type { Retrained } from "../../model/retrain.js";
import type { Job } from "../../operations/schedule.js";
import type { Promotion } from "../../transform/promote.js";
import { action, type Context } from "../context.js";
import type { Daemon } from "../daemon.js";
import { command, type DaemonFlags, list, type TopicFlags, withDaemonFlags, withTopicFlags } from "../options.js";

interface Flags extends DaemonFlags, TopicFlags {
  promote: string;
  maintain: string;
  train: string;
  models?: string[];
  timezone?: string;
}

const PORT = 9465;

export function schedule(program: Command): void {
  const description = "Run promotion, maintenance and retraining on cron expressions, as a daemon.";
  const example = 'schedule --promote "*/5 * * * *" --train off --timezone America/New_York';
  withDaemonFlags(withTopicFlags(command(program, "schedule", description, example)), PORT)
    .option("--promote <cron>", "when to promote, or off", "* * * * *")
    .option("--maintain <cron>", "when to maintain, or off", "30 2 * * *")
    .option("--train <cron>", "when to retrain, or off", "0 4 * * *")
    .option("--models <list>", "what to retrain (default: the stored models, or else gain and delay)", list)
    .option("--timezone <name>", "of the cron expressions (default: this machine's)")
    .action(
      action(async (context, flags: Flags) => {
        const { checkSchedule, schedule } = await import("../../operations/schedule.js");
        let log: Daemon["log"] | undefined;
        const logVerdict = (verdict: Retrained): void =>
          log?.info({ job: "train", ...verdict }, verdict.takesOver ? "takes over" : "does not take over");
        const jobs = (await makeJobs(context, flags, logVerdict)).filter(({ cron }) => cron !== "off");
        checkSchedule(jobs, flags.timezone);
        const lake = await context.lake();
        await lake.prepare();
        const { runDaemon } = await import("../daemon.js");
        await runDaemon("schedule", context, flags, PORT, async (daemon) => {
          log = daemon.log;
          const { brokers } = context.flags;
          daemon.metrics.lag = async () => {
            const lags = brokers
              ? await (await import("../../ingest/kafka/consumer/lag.js")).measureLag(lake, context.kafka(flags))
              : {};
            return Object.entries<number>(lags).map(([dataset, lag]) => ({ labels: { dataset }, lag }));
          };
          await schedule(lake, jobs, {
            timezone: flags.timezone,
            signal: daemon.signal,
            onFailed: (job, error, retryMs) => daemon.failed(job, error, retryMs),
            onDone(job, outcome) {
              daemon.problems.delete(job);
              daemon.metrics.runs.inc({ job });
              if (outcome) daemon.log.info({ job, ...outcome }, "done");
              for (const promotion of (outcome as { promotions?: Promotion[] } | undefined)?.promotions ?? [])
                daemon.promoted(promotion);
            },
          });
        });
      }),
    );
}

async function makeJobs(context: Context, flags: Flags, onVerdict: (verdict: Retrained) => void): Promise<Job[]> {
  const lake = await context.lake();
  const { promote } = await import("../../transform/promote.js");
  const { maintain } = await import("../../operations/maintain.js");
  const { checkTrainable, retrain } = await import("../../model/retrain.js");
  await checkTrainable(lake, flags.models ?? []);
  const runs: Record<"promote" | "maintain" | "train", Job["run"]> = {
    promote: () =>
      promote(lake, context.engine).then((promotions) => (promotions.length > 0 ? { promotions } : undefined)),
    maintain: () => maintain(lake).then((done) => (Object.values(done).some(Boolean) ? done : undefined)),
    async train() {
      const verdicts: Retrained[] = [];
      // Each is logged as it comes, since a later model may fail.
      await retrain(lake, flags.models, context.engine, (verdict) => {
        verdicts.push(verdict);
        onVerdict(verdict);
      });
      return verdicts.length > 0 ? { trained: verdicts.map(({ model }) => model) } : undefined;
    },
  };
  return (["promote", "maintain", "train"] as const).map((name) => ({ name, cron: flags[name], run: runs[name] }));
}
