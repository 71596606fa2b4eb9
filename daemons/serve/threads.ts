import { Worker } from "node:worker_threads";
import type { EngineOptions } from "../../engine/engine.js";
import type { ReadOptions } from "../../ingest/detect/read-options.js";
import type { ConsumerSettings } from "../../ingest/kafka/consumer/settings.js";
import type { S3Settings } from "../../lake/store/s3-settings.js";
import type { OutputCommit } from "../../live/output-table.js";
import { received, type SentError } from "../../runtime/threads/side-thread.js";
import type { Daemon } from "../daemon.js";
import type { Counts, Lags } from "../metrics.js";
import type { Schedule } from "../settings.js";

/** What `serve` is to do beside answering and scoring. It holds only data, since it is copied to other threads. */
export interface Duties {
  location: string;
  s3?: S3Settings;
  logLevel: string;
  engine: EngineOptions;
  schedule: Schedule;
  watch?: { folder: string; settleMs?: number; read: ReadOptions };
  consume?: ConsumerSettings;
  /** The polls' files. */
  polls?: string[];
  /** What `--mapping` gave. */
  mapping?: string;
  untilEnd?: boolean;
}

/** A thread's share of the duties. Promoting and training each block their thread, and landing must wait for neither. */
export type Role = "intake" | "upkeep" | "publishing" | "training";

/** With `finish`, upkeep promotes what landed last and publishing sends it, and then they stop. The others just stop. */
export type Order = "promote" | "promote now" | "tidy" | { publish?: OutputCommit } | "finish" | "stop";

export type ThreadMessage =
  | { kind: "state"; problems: [task: string, problem: string][]; counts: Counts; lags?: Lags }
  | { kind: "changed" }
  | { kind: "trouble"; message: string }
  | { kind: "failed"; error: SentError };

/** The room for a thread's new objects. V8 would take 48 MiB for each, though these make few. */
const YOUNG_HEAP_MB = 6;

/** A thread that does some of the duties. Its problems and counts become the daemon's. */
export class DutyThread {
  /** A promise of the thread's end, which rejects if the thread has failed for good. */
  readonly ended: Promise<void>;
  private readonly worker: Worker;
  private problems: string[] = [];

  /** `onChanged` is called when the thread has landed or promoted records. */
  constructor(
    private readonly daemon: Daemon,
    role: Role,
    duties: Duties,
    onChanged = (): void => {},
  ) {
    this.worker = new Worker(new URL("./duty-worker.js", import.meta.url), {
      workerData: { role, duties },
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.ended = new Promise((resolve, reject) => {
      let failure: Error | undefined;
      this.worker.on("message", (message: ThreadMessage) => {
        if (message.kind === "state") this.takeState(message);
        else if (message.kind === "changed") onChanged();
        else if (message.kind === "trouble") daemon.onTrouble(message.message);
        else failure = received(message.error);
      });
      this.worker.on("error", reject).on("exit", () => (failure ? reject(failure) : resolve()));
    });
    // The thread may fail before anyone awaits `ended`, which must not be an unhandled rejection.
    this.ended.catch(() => {});
  }

  tell(order: Order): void {
    this.worker.postMessage(order);
  }

  private takeState({ problems, counts, lags }: ThreadMessage & { kind: "state" }): void {
    const { daemon } = this;
    for (const task of this.problems) daemon.problems.delete(task);
    for (const [task, problem] of problems) daemon.problems.set(task, problem);
    this.problems = problems.map(([task]) => task);
    daemon.metrics.add(counts);
    if (lags) daemon.metrics.lag = async () => lags;
  }
}
