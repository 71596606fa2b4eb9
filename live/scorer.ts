import type { LocalEngine } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import type { Lake } from "../lake/lake.js";
import type { LakeFlight } from "../model/features/history/recent-history.js";
import type { ReadyModel } from "../model/prediction/ready-model.js";
import type { KafkaAccess } from "./clock/backlog.js";
import { LakeClock } from "./clock/lake-clock.js";
import { dayOfMinute } from "./days.js";
import { DueFlights } from "./due-flights.js";
import type { FirstRun } from "./first-run.js";
import { Forecasting } from "./forecasts/forecasting.js";
import type { ForecastModels } from "./forecasts/open-flights.js";
import { Follower } from "./memory/follower.js";
import type { RecentLake } from "./memory/recent-lake.js";
import type { OutputCommit } from "./output-table.js";
import { type NewPrediction, type PredictionCommit, PredictionTable } from "./prediction-table.js";
import { ServedModels } from "./served-models.js";
import { type RoundEnd, Unscored, type UnscoredCount } from "./unscored.js";

export interface ScorerOptions {
  /** The models that score the feed. By default, all but those that leak. */
  models?: string[];
  brokers?: KafkaAccess;
  /** How long nothing must land before a real-time feed counts as quiet. */
  quietMs: number;
}

/** What requests are answered from. Its models and its history always fit each other. */
export interface InMemory {
  recent: RecentLake;
  models: Map<string, ReadyModel>;
}

export interface Round {
  /** What the round stored, if anything. */
  commit?: PredictionCommit;
  unscored: UnscoredCount[];
  /** The versions that have taken over, as `name@version`. */
  tookOver: string[];
  /** When the round's oldest record landed, in milliseconds. */
  landedAt?: number;
}

/** How often the lake is asked for new versions of models. */
const MODELS_MS = 1000;

/** Follows the ledger a round at a time, and scores each flight once for each model. A failed round may be retried. */
export class Scorer {
  inMemory?: InMemory;
  /** The clock at the last complete round, in minutes since 1970. Everything before it has been scored. */
  scoredUntil?: number;
  readonly stored: ServedModels;
  readonly follower: Follower;
  readonly forecasting: Forecasting;
  private due = new Map<string, DueFlights>();
  private readonly unscored = new Unscored();
  private tookOver: string[] = [];
  private lastRound: RoundEnd;
  private modelsReadAt = -Infinity;

  private constructor(
    private readonly lake: Lake,
    private readonly options: ScorerOptions,
    private readonly firstRun: FirstRun,
    private readonly table: PredictionTable,
    readonly clock: LakeClock,
  ) {
    this.stored = new ServedModels(lake);
    this.follower = new Follower(lake, clock);
    this.forecasting = new Forecasting(lake, this.unscored);
    const { entries, clock: state } = clock.bookmark ?? { entries: firstRun.entries };
    this.lastRound = { entries, day: state && state.time > 0 ? dayOfMinute(state.time) : undefined };
  }

  static async open(lake: Lake, firstRun: FirstRun, options: ScorerOptions): Promise<Scorer> {
    const table = new PredictionTable(lake);
    const clock = new LakeClock(lake, firstRun, await table.readBookmark(), options);
    return new Scorer(lake, options, firstRun, table, clock);
  }

  /** The names of the models that score the feed. */
  get scoring(): string[] {
    return [...this.due.keys()];
  }

  /** `scoredUntil` in ISO, to the second. */
  get clockText(): string | null {
    return this.scoredUntil === undefined ? null : new Date(Math.floor(this.scoredUntil * 60) * 1000).toISOString();
  }

  /** Takes what has landed to its predictions. The engine starts only if some step needs SQL, which usually none does. */
  round(): Promise<Round> {
    return withLocalEngine(this.lake, "bounded", async (engine) => {
      const models = await this.modelsInUse(engine);
      const forForecasts = this.stored.forForecasts(this.options.models);
      const needingHistory = [...models, ...(forForecasts ? [forForecasts.forecast] : [])].map(({ model }) => model);
      const recent = await this.follower.advance(engine, needingHistory);
      this.answerFrom(recent, models);

      await this.table.catchUp(engine, recent.days.first);
      const changed = recent.takeChanged();
      await this.findDue(recent, models, changed);
      await this.findOpen(recent, forForecasts, changed);
      if (!this.follower.isUpWithClock) return { unscored: [], tookOver: this.tookOver.splice(0) };

      await this.countOlder(engine, recent);
      const commit = await this.score(engine, recent);
      this.scoredUntil = this.clock.time;
      const landedAt = this.clock.takeFirstLanding();
      return { commit, unscored: this.unscored.take(), tookOver: this.tookOver.splice(0), landedAt };
    });
  }

  /** Brings the forecasts up to the last round's clock, or as far as it gets until `isRoundWaiting`. */
  async forecast(isRoundWaiting = (): boolean => false): Promise<OutputCommit | undefined> {
    const { time } = this.clock;
    if (!this.follower.isUpWithClock) return undefined;
    return this.forecasting.advance(Number.isFinite(time) ? time : undefined, isRoundWaiting);
  }

  /** Writes the history checkpoint if it is due. The bookmark goes first, since a restart needs a clock that has seen as much. */
  async saveHistory({ isLast = false } = {}): Promise<void> {
    const { follower, clock, table } = this;
    if (!follower.isSaveDue({ isLast })) return;
    if (clock.isUnsaved && (await table.commit([], clock.bookmark))) clock.saved();
    await follower.save();
  }

  private async modelsInUse(engine: LocalEngine): Promise<ReadyModel[]> {
    if (Date.now() - this.modelsReadAt >= MODELS_MS) {
      await this.stored.refresh(engine);
      this.modelsReadAt = Date.now();
    }
    return this.stored.all;
  }

  private answerFrom(recent: RecentLake, models: ReadyModel[]): void {
    const newcomers = models.filter((ready) => this.inMemory?.models.get(ready.model.name) !== ready);
    this.tookOver.push(...newcomers.map(({ model }) => `${model.name}@${model.version}`));
    if (recent !== this.inMemory?.recent) this.due.clear();
    this.inMemory = { recent, models: new Map(models.map((ready) => [ready.model.name, ready])) };
  }

  private async findDue(recent: RecentLake, models: ReadyModel[], changed: LakeFlight[]): Promise<void> {
    const { table, firstRun, unscored, options } = this;
    const scores = ({ model }: ReadyModel): boolean =>
      options.models?.includes(model.name) ?? model.recipe.leaks.length === 0;

    const due = new Map<string, DueFlights>();
    for (const ready of models.filter(scores)) {
      const known = this.due.get(ready.model.name);
      const flights = known?.ready === ready ? known : new DueFlights(ready, { recent, table, firstRun, unscored });
      await flights.consider(flights === known ? changed : recent.flights.values());
      due.set(ready.model.name, flights);
    }
    this.due = due;
  }

  private async findOpen(recent: RecentLake, models: ForecastModels | undefined, changed: LakeFlight[]): Promise<void> {
    const model = models?.forecast.model;
    if (model && model !== this.forecasting.model) this.tookOver.push(`${model.name}@${model.version}`);
    await this.forecasting.consider(recent, models, changed);
  }

  private async countOlder(engine: LocalEngine, { tables, day, days }: RecentLake): Promise<void> {
    const since = this.lastRound;
    await this.unscored.addOlder(engine, tables, { firstDay: days.first, since, models: this.scoring });
    const entries = Math.max(since.entries, tables.flights.mark("entries"));
    this.lastRound = { entries, day: this.clock.time === undefined ? undefined : day };
  }

  private async score(engine: LocalEngine, recent: RecentLake): Promise<PredictionCommit | undefined> {
    const { clock, table } = this;
    for (;;) {
      let predictions: NewPrediction[] = [];
      for (const flights of this.due.values())
        predictions = predictions.concat(await flights.score(clock.time ?? -Infinity));
      if (predictions.length === 0 && !clock.needsSaving) return undefined;

      const commit = await table.commit(predictions, clock.bookmark);
      if (commit) {
        clock.saved();
        return commit;
      }
      await table.catchUp(engine, recent.days.first);
    }
  }
}
