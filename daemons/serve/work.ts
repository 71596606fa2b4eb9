import { STABLE_MS } from "../../ingest/files/watch.js";
import type { Lake } from "../../lake/lake.js";
import type { KafkaAccess } from "../../live/clock/backlog.js";
import type { FirstRun } from "../../live/first-run.js";
import { Scorer } from "../../live/scorer.js";
import { untilAborted } from "../../runtime/async/retry.js";
import type { Daemon } from "../daemon.js";
import { Scoring } from "./scoring.js";
import { type Duties, DutyThread } from "./threads.js";

/** How often the lake is polled for other processes' changes. */
const LOOK_MS = 500;

/** How long nothing must land before a feed counts as quiet. The time that a watched file must be stable is added. */
const QUIET_MS = 5000;

/** What `serve` does beside answering: scoring on this thread, and landing, upkeep, publishing and training on their own. */
export class Work {
  readonly scoring: Scoring;
  private readonly upkeep: DutyThread;
  private readonly publishing?: DutyThread;
  private readonly others: DutyThread[];
  /** Rounds are requested only while it is running, since the first and the last must each run alone. */
  private phase: "starting" | "running" | "stopping" = "starting";

  private constructor(
    private readonly daemon: Daemon,
    lake: Lake,
    private readonly duties: Duties,
    readonly scorer: Scorer,
  ) {
    const { schedule, untilEnd } = duties;
    this.upkeep = new DutyThread(daemon, "upkeep", duties, () => this.requestRound());
    this.others = [new DutyThread(daemon, "intake", duties, () => this.landed())];
    if (!untilEnd && schedule.train !== "off") this.others.push(new DutyThread(daemon, "training", duties));
    if (duties.consume) this.publishing = new DutyThread(daemon, "publishing", duties);
    this.scoring = new Scoring(daemon, lake, scorer, {
      models: schedule.models,
      onPromotionDue: () => this.upkeep.tell(scorer.follower.waitsForTable ? "promote now" : "promote"),
      onRound: (commit) => {
        this.publishing?.tell({ publish: commit });
        if (commit) this.upkeep.tell("tidy");
      },
    });
  }

  static async start(
    daemon: Daemon,
    lake: Lake,
    duties: Duties,
    { firstRun, brokers }: { firstRun: FirstRun; brokers?: KafkaAccess },
  ): Promise<Work> {
    const { watch, schedule } = duties;
    const quietMs = QUIET_MS + (watch ? (watch.settleMs ?? STABLE_MS) : 0);
    const scorer = await Scorer.open(lake, firstRun, { models: schedule.models, brokers, quietMs });
    return new Work(daemon, lake, duties, scorer);
  }

  /** Whether requests are answered: from memory or, if loading that has failed, from the lake. */
  get answers(): boolean {
    return this.phase !== "starting" || this.scorer.inMemory !== undefined;
  }

  /** Has records that have just landed scored and promoted. */
  landed(): void {
    this.requestRound();
    this.upkeep.tell("promote");
  }

  /** Works until the daemon is stopped or a thread ends. `backlog` is how many flights had left before the first run. */
  async keepGoing(backlog: number, onStarted: () => void): Promise<void> {
    const { daemon, scoring, scorer } = this;
    const ends = [...this.others, this.upkeep, this.publishing].flatMap((thread) => thread?.ended ?? []);
    const looking = setInterval(() => this.requestRound(), LOOK_MS);
    try {
      await scoring.round().catch((error: unknown) => daemon.failed("score", error));
      const missed = backlog > 0 ? scorer.scoring : [];
      scoring.countUnscored(missed.map((model) => ({ model, reason: "before_first_run", flights: backlog })));
      this.phase = "running";
      onStarted();
      this.requestRound();
      await Promise.race([untilAborted(daemon.signal), ...ends]);
    } finally {
      clearInterval(looking);
      await this.stop();
    }
    await Promise.all(ends);
  }

  private requestRound(): void {
    if (this.phase === "running") this.scoring.request();
  }

  /** What has landed is promoted and scored even if a file was refused. A daemon that is failing leaves that to its next start. */
  private async stop(): Promise<void> {
    const { daemon, duties, others, upkeep, publishing, scoring } = this;
    const finishes = (): boolean => duties.untilEnd === true || !daemon.isFailing;
    for (const thread of others) thread.tell("stop");
    await Promise.allSettled(others.map(({ ended }) => ended));

    const isInterrupted = duties.untilEnd && daemon.signal.aborted;
    upkeep.tell(finishes() && !isInterrupted ? "finish" : "stop");
    await Promise.allSettled([upkeep.ended]);

    this.phase = "stopping";
    try {
      await (finishes() ? scoring.finish() : scoring.done());
    } finally {
      publishing?.tell(finishes() ? "finish" : "stop");
      await Promise.allSettled([publishing?.ended]);
    }
  }
}
