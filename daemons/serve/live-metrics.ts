import { Histogram } from "prom-client";
import type { Lake } from "../../lake/lake.js";
import type { Round, Scorer } from "../../live/scorer.js";
import type { Accuracy } from "../../model/evaluation/accuracy.js";
import { ALL_REPORTS } from "../../model/evaluation/reports.js";
import { EVENT_KINDS } from "../../model/features/history/freshness.js";
import { report } from "../../query/reports/report.js";
import { StaleWhileRevalidate } from "../../runtime/async/stale-while-revalidate.js";
import { SILENT } from "../../runtime/progress.js";
import { dateOfDay } from "../../schemas/moments.js";
import type { Metrics } from "../metrics.js";

const SCORES = {
  outcomes: "Predictions whose flight has an outcome.",
  rmse: "The error of a regression, in minutes.",
  rule_rmse: "That of its simple rule.",
  coverage: "The share of outcomes that lay in their 80% interval.",
  log_loss: "The error of a classifier.",
  rule_log_loss: "That of its simple rule.",
  calibration_error: "The mean gap between a classifier's chances and the actual rates, over ten bands of equal width.",
} as const;

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 3, 5, 10, 30];

/** What `serve` adds to a daemon's metrics. */
export class LiveMetrics {
  readonly unscored;
  readonly forecasts;
  private readonly accuracy = new StaleWhileRevalidate<Accuracy[]>({ patienceMs: 2000, rest: 10 });
  private readonly requests: Histogram;
  private readonly scoring: Histogram;
  private readonly predictions;
  private readonly answers;
  private readonly gauges;
  private readonly scores;

  constructor(
    metrics: Metrics,
    private readonly lake: Lake,
    private readonly scorer: Scorer,
  ) {
    const histogram = (name: string, help: string, ...labelNames: string[]): Histogram =>
      new Histogram({ name: `flightlake_${name}`, help, labelNames, buckets: SECONDS, registers: [metrics.registry] });
    this.requests = histogram("request_latency_seconds", "The time to answer a request.", "route", "status");
    this.scoring = histogram(
      "prediction_latency_seconds",
      "From the landing of a round's first record to its predictions.",
    );
    this.predictions = metrics.counter("predictions_total", "Predictions that this process has stored.", "model");
    this.forecasts = metrics.counter("forecasts_total", "Forecasts that this process has stored.");
    this.answers = metrics.counter(
      "answers_total",
      "Flights that requests have had scored, from memory or the lake.",
      "from",
    );
    this.unscored = metrics.counter("unscored_flights_total", "Flights that got no prediction.", "model", "reason");
    this.gauges = {
      clock: metrics.gauge("feed_clock_seconds", "The feed's clock, since 1970.", "clock"),
      quiet: metrics.gauge("feed_quiet_seconds", "Time since a record of a flight landed, or since starting."),
      age: metrics.gauge("history_age_seconds", "From the last such news to the feed's clock.", "news"),
      version: metrics.gauge("model_version", "The version that answers.", "model"),
      damaged: metrics.gauge("damaged_models", "1 if the version in use of some model cannot be loaded."),
    };
    this.scores = Object.entries(SCORES).map(([name, help]) => ({
      name: name as keyof typeof SCORES,
      gauge: metrics.gauge(`accuracy_${name}`, `${help} Of the clock's day and the one before.`, "model", "day"),
    }));
    metrics.collect = () => this.collect();
  }

  answered(route: string, status: number, seconds: number): void {
    this.requests.observe({ route, status }, seconds);
  }

  counted(answers: Record<string, number>): void {
    this.answers.reset();
    for (const [from, count] of Object.entries(answers)) this.answers.inc({ from }, count);
  }

  scored(byModel: Record<string, number>, { landedAt }: Round): void {
    for (const [model, count] of Object.entries(byModel)) this.predictions.inc({ model }, count);
    if (landedAt !== undefined) this.scoring.observe((Date.now() - landedAt) / 1000);
  }

  private async collect(): Promise<void> {
    const { gauges } = this;
    const { clock, stored, inMemory, scoredUntil } = this.scorer;
    gauges.quiet.set(clock.quietMs / 1000);
    gauges.damaged.set(stored.problem ? 1 : 0);
    gauges.version.reset();
    for (const { model } of inMemory?.models.values() ?? []) gauges.version.set({ model: model.name }, model.version);
    const forecasting = this.scorer.forecasting.model;
    if (forecasting) gauges.version.set({ model: forecasting.name }, forecasting.version);
    if (!inMemory || scoredUntil === undefined) return;

    gauges.clock.set({ clock: "feed" }, 60 * scoredUntil);
    const ages = inMemory.recent.timeline.freshnessAt(scoredUntil);
    for (const news of EVENT_KINDS) gauges.age.set({ news }, 60 * ages[news][0]);
    await this.collectAccuracy(inMemory.recent.day);
  }

  /** Sets the accuracy gauges. Days are labelled `today` and `yesterday`, since dates would add a series each day. */
  private async collectAccuracy(today: number): Promise<void> {
    const days = { [dateOfDay(today - 1)]: "yesterday", [dateOfDay(today)]: "today" };
    const { lake } = this;
    const versions = await Promise.all([lake.table("flights").read(), lake.table("predictions").read()]);
    const rows = await this.accuracy.get(`${today} ${versions.map(({ version }) => version)}`, async () => {
      const where = `flightdate >= DATE '${dateOfDay(today - 1)}'`;
      return (await report(lake, "accuracy", { where }, SILENT, ALL_REPORTS)).rows as Accuracy[];
    });

    for (const { name, gauge } of this.scores) {
      gauge.reset();
      for (const { model, flightdate, [name]: value } of rows)
        if (value !== null && days[flightdate]) gauge.set({ model, day: days[flightdate] }, value);
    }
  }
}
