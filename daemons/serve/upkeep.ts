import type { Lake } from "../../lake/lake.js";
import { tidyOutput } from "../../live/output-table.js";
import type { CoalescingTask } from "../../runtime/async/coalescing-task.js";
import { pause } from "../../runtime/async/retry.js";
import type { Daemon } from "../daemon.js";
import { Promoting } from "../promoting.js";
import { keepSchedule, usualRuns } from "../scheduling.js";
import { PromotionBudget } from "./promotion-budget.js";
import type { Duties } from "./threads.js";

/** The pause after each tidying of the predictions. Their manifests are at most about this much out of date. */
const TIDY_MS = 2000;

/** The work that no prediction waits for: promoting, maintaining the lake, and tidying the predictions. */
export class Upkeep {
  private readonly promoting?: Promoting;
  private readonly tidying: CoalescingTask;

  constructor(
    private readonly daemon: Daemon,
    private readonly lake: Lake,
    private readonly duties: Duties,
    onPromoted: () => void,
  ) {
    const paced = duties.untilEnd ? {} : { rests: true, budget: new PromotionBudget() };
    if (duties.schedule.promote !== "off")
      this.promoting = new Promoting(daemon, lake, duties.engine, { onPromoted, ...paced });
    this.tidying = daemon.coalescing("tidy", async () => {
      await tidyOutput(lake);
      await pause(TIDY_MS, daemon.signal);
    });
  }

  requestPromotion({ isUrgent = false } = {}): void {
    this.promoting?.request({ isUrgent });
  }

  requestTidying(): void {
    this.tidying.request();
  }

  /** Works until `ending` says whether what landed last is to be promoted. */
  async keepGoing(ending: Promise<{ promotes: boolean }>): Promise<void> {
    const { daemon, lake, duties, promoting } = this;
    const runs = { ...usualRuns(daemon, lake, duties.schedule, duties.engine), promote: () => this.promoteInTurn() };
    const scheduled = duties.untilEnd
      ? undefined
      : keepSchedule(daemon, lake, { ...duties.schedule, train: "off" }, runs);
    this.requestPromotion();
    try {
      // Only a failure of the schedule ends this early. One with no jobs is over at once.
      await Promise.race([ending, Promise.all([ending, scheduled])]);
      // With --until-end, a failure of the last promotion is the command's.
      if (duties.untilEnd && (await ending).promotes) return await promoting?.done().then(() => promoting.now());
    } finally {
      daemon.stop();
      await Promise.allSettled([scheduled, promoting?.done(), this.tidying.done()]);
    }
    if ((await ending).promotes) await promoting?.finish();
  }

  /** Queues the schedule's promotion with the others, which it would otherwise race. */
  private async promoteInTurn(): Promise<undefined> {
    this.requestPromotion({ isUrgent: true });
    await this.promoting?.done();
    return undefined;
  }
}
