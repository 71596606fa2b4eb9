import { setTimeout as sleep } from "node:timers/promises";
import cron from "node-cron";
import * as v from "valibot";
import type { Lake } from "../lake/lake.js";
import { Damage } from "../lake/store/damage.js";
import { getDocument, jsonBytes } from "../lake/store/documents.js";
import { FlightlakeError } from "../runtime/error.js";

export interface Job {
  name: string;
  cron: string;
  /** Gives what it did, or undefined if there was nothing to do. */
  run(): Promise<object | undefined>;
}

export interface ScheduleOptions {
  timezone?: string;
  signal: AbortSignal;
  onDone(job: string, outcome: object | undefined): void;
  onFailed(job: string, error: unknown, retryMs: number): void;
}

export function backoffMs(failures: number): number {
  return Math.min(60_000, 500 * 2 ** failures);
}

export function checkSchedule(jobs: Job[], timezone?: string): void {
  for (const job of jobs.filter((it) => !cron.validate(it.cron))) {
    throw new FlightlakeError(
      "usage",
      `"${job.cron}" is no cron expression for ${job.name}.`,
      'Give five fields, or six with seconds, such as "*/5 * * * *".',
    );
  }
  try {
    new Intl.DateTimeFormat("en", { timeZone: timezone });
  } catch {
    throw new FlightlakeError(
      "usage",
      `there is no time zone "${timezone}".`,
      "Give an IANA name, such as America/New_York.",
    );
  }
}

/** Runs each job at its times until the signal, and then waits for runs that are under way. */
export async function schedule(lake: Lake, jobs: Job[], options: ScheduleOptions): Promise<void> {
  checkSchedule(jobs, options.timezone);
  await Promise.all(jobs.map((job) => keepRunning(lake, job, options)));
}

/** One loop a job, so its runs never overlap. Times that pass during a run, a sleep or an outage add up to one run. */
async function keepRunning(
  lake: Lake,
  job: Job,
  { timezone, signal, onDone, onFailed }: ScheduleOptions,
): Promise<void> {
  let wake = (): void => {};
  let ticked = false;
  const tick = (): void => {
    ticked = true;
    wake();
  };
  const task = cron.createTask(job.cron, tick, { timezone, logger: { info() {}, warn() {}, error() {}, debug() {} } });
  task.on("execution:missed", tick);
  signal.addEventListener("abort", () => wake());
  await task.start();
  // The time of the next run is kept in the lake, so that one which passes while no scheduler is up is made up.
  const key = `schedule/${job.name}.json`;
  const remember = (): Promise<void> => lake.store.put(key, jsonBytes({ cron: job.cron, next: task.getNextRun() }));
  for (let [failures, started] = [0, false]; !signal.aborted; ) {
    try {
      if (!started) {
        ticked ||= await wasMissed(lake, key);
        if (!ticked) await remember();
        started = true;
      }
      if (!ticked && failures === 0 && !signal.aborted) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
      if (signal.aborted) break;
      ticked = false;
      onDone(job.name, await job.run());
      if (!ticked) await remember();
      failures = 0;
    } catch (error) {
      onFailed(job.name, error, backoffMs(++failures));
      await sleep(backoffMs(failures), undefined, { signal }).catch(() => {});
    }
  }
  await task.destroy();
}

const NEXT_RUN = v.object({ next: v.pipe(v.string(), v.isoTimestamp()) });

/** A damaged note counts as a missed run, since one run too many does no harm. */
async function wasMissed(lake: Lake, key: string): Promise<boolean> {
  try {
    const kept = await getDocument(lake.store, key, NEXT_RUN);
    return kept !== undefined && Date.parse(kept.next) <= Date.now();
  } catch (error) {
    if (error instanceof Damage) return true;
    throw error;
  }
}
