import type { Lake } from "../../lake/lake.js";
import { type OutputCommit, tidyOutput } from "../../live/output-table.js";
import type { NewPrediction } from "../../live/prediction-table.js";
import type { Round, Scorer } from "../../live/scorer.js";
import { UNSCORED_REASONS, type UnscoredCount } from "../../live/unscored.js";
import type { CoalescingTask } from "../../runtime/async/coalescing-task.js";
import { messageOf } from "../../runtime/error.js";
import { DAY } from "../../schemas/moments.js";
import type { Daemon } from "../daemon.js";
import { LiveMetrics } from "./live-metrics.js";

interface ScoringOptions {
  /** The models that were asked for. */
  models?: string[];
  onPromotionDue(): void;
  /** Called after each round with the predictions that it has stored, if any, and again if it stores forecasts. */
  onRound(commit: OutputCommit | undefined): void;
}

/** Runs the scorer's rounds, and logs what happens. */
export class Scoring {
  readonly metrics: LiveMetrics;
  /** How many predictions this process has stored, by model. */
  readonly made: Record<string, number> = {};
  private readonly rounds: CoalescingTask;
  private isRoundWaiting = false;
  /** The last message logged about each lasting condition. */
  private readonly said = new Map<string, string | undefined>();

  constructor(
    private readonly daemon: Daemon,
    private readonly lake: Lake,
    private readonly scorer: Scorer,
    private readonly options: ScoringOptions,
  ) {
    this.metrics = new LiveMetrics(daemon.metrics, lake, scorer);
    this.rounds = daemon.coalescing("score", () => this.round());
  }

  request(): void {
    this.isRoundWaiting = true;
    this.rounds.request();
  }

  async round({ isLast = false } = {}): Promise<void> {
    const { scorer, daemon } = this;
    const before = scorer.clock.time;
    this.isRoundWaiting = false;
    const round = await scorer.round();
    this.options.onRound(round.commit);
    if (scorer.follower.isPromotionDue) this.options.onPromotionDue();

    for (const model of round.tookOver) daemon.log.info({ model }, "serving");
    daemon.report("clock", scorer.clock.problem);
    const { passedOver, isWaiting } = scorer.follower;
    this.sayOnce("waiting", "info", isWaiting ? "scoring waits for a promotion" : undefined);
    this.sayOnce("checkpoint", "info", passedOver && `the history checkpoint was passed over, since ${passedOver}`);
    this.sayOnce("damage", "error", scorer.stored.problem);
    this.sayOnce("models", "warn", this.whatToTrain());
    if (before !== undefined && (scorer.clock.time ?? before) - before > 3 * DAY)
      daemon.log.warn(
        { clock: scorer.clockText },
        "the clock has leapt. Flights over three days behind it are not scored.",
      );

    this.countUnscored(round.unscored);
    if (round.commit?.rows.length) this.count(round.commit.rows, round);

    await this.forecast();
    await scorer.saveHistory({ isLast }).catch((error: unknown) => {
      daemon.warn(`the history checkpoint could not be written, so a restart will be slow: ${messageOf(error)}`);
    });
  }

  /** Waits for the rounds that were requested. */
  done(): Promise<void> {
    return this.rounds.done();
  }

  /** Scores what is left, with no second try. */
  async finish(): Promise<void> {
    await this.done();
    await this.round({ isLast: true });
    await tidyOutput(this.lake);
  }

  countUnscored(counts: UnscoredCount[]): void {
    for (const count of counts) {
      const { model, reason, flights, example } = count;
      const why = UNSCORED_REASONS[reason] + (example ? ` (${example})` : "");
      this.metrics.unscored.inc({ model, reason }, flights);
      this.daemon.log.warn(count, `not scored by ${model}: ${flights} of the flights, each because ${why}`);
    }
  }

  private async forecast(): Promise<void> {
    const commit = await this.scorer.forecast(() => this.isRoundWaiting);
    if (!commit) return;
    this.options.onRound(commit);
    this.metrics.forecasts.inc(commit.rows.length);
    this.daemon.log.info({ clock: this.scorer.clockText, forecasts: commit.rows.length }, "forecast");
  }

  private count(predictions: NewPrediction[], round: Round): void {
    const byModel: Record<string, number> = {};
    for (const { model } of predictions) byModel[model] = (byModel[model] ?? 0) + 1;
    for (const [model, count] of Object.entries(byModel)) this.made[model] = (this.made[model] ?? 0) + count;
    this.metrics.scored(byModel, round);
    this.daemon.log.info({ clock: this.scorer.clockText, predictions: byModel }, "scored");
  }

  private whatToTrain(): string | undefined {
    const { scoring: predicting, forecasting } = this.scorer;
    const scoring = forecasting.model ? [...predicting, forecasting.model.name] : predicting;
    const [lacking] = (this.options.models ?? []).filter((name) => !scoring.includes(name));
    if (lacking === undefined && scoring.length > 0) return undefined;
    const problem = lacking ? `there is no model ${lacking} yet` : "there is no model yet, so nothing is predicted";
    return `${problem}. Run \`flightlake train ${lacking ?? "delay-boost"}\`, and it is used at once.`;
  }

  private sayOnce(about: string, level: "info" | "warn" | "error", message: string | undefined): void {
    if (message && message !== this.said.get(about)) this.daemon.log[level](message);
    this.said.set(about, message);
  }
}
