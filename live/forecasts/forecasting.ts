import { withLocalEngine } from "../../engine/open.js";
import type { Lake } from "../../lake/lake.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { FlightForecast } from "../../model/forecast/flight-forecast.js";
import type { Shares } from "../../model/learners/shares.js";
import type { Model } from "../../model/registry/model.js";
import { TimeSlice } from "../../runtime/async/concurrency.js";
import type { RecentLake } from "../memory/recent-lake.js";
import type { OutputCommit } from "../output-table.js";
import type { Unscored } from "../unscored.js";
import { ForecastTable } from "./forecast-table.js";
import { type ForecastModels, OpenFlights } from "./open-flights.js";

/** For how long forecasts are worked out even if a round is waiting, so that a busy feed cannot starve them. */
const LEAST_WORK_MS = 10;

/** For how long forecasts gather for one commit while there are more to work out. */
const GATHER_MS = 1000;

/** The days before the clock's on which a flight that is still forecast can be dated. */
const DAYS_BEHIND = 3;

/** Keeps the forecasts of the flights in memory up to date, and stores those that are news. */
export class Forecasting {
  /** True until each flight in memory has been worked out once, after a start, a reload or a change of model. */
  isStarting = true;
  private flights?: OpenFlights;
  private readonly table: ForecastTable;
  /** By uuid, the forecasts that may be news, and since when some have waited. */
  private readonly unstored = new Map<unknown, FlightForecast>();
  private waitingSince = Infinity;

  constructor(
    private readonly lake: Lake,
    private readonly unscored: Unscored,
  ) {
    this.table = new ForecastTable(lake);
  }

  /** The model that forecasts, if any does. */
  get model(): Model | undefined {
    return this.flights?.models.forecast.model;
  }

  get present(): FlightForecast[] {
    return this.flights?.present ?? [];
  }

  forecastOf(uuid: string): FlightForecast | undefined {
    return this.flights?.forecastOf(uuid);
  }

  explain(uuid: string): Shares | undefined {
    return this.flights?.explain(uuid);
  }

  /** Takes the flights that have changed. With other models, or a memory that was loaded anew, it takes them all. */
  async consider(recent: RecentLake, models: ForecastModels | undefined, changed: LakeFlight[]): Promise<void> {
    const { flights } = this;
    const hasModels =
      flights?.models.forecast === models?.forecast && flights?.models.cancelling === models?.cancelling;
    if (flights?.recent === recent && hasModels) return flights.consider(changed);

    const anew = models && new OpenFlights(recent, models, this.unscored);
    await anew?.consider(recent.flights.values());
    this.flights = anew;
    this.isStarting = anew !== undefined;
    this.unstored.clear();
  }

  /**
   * Works out what is due at the clock, and gives the commit if it stored any. Predictions must not wait for that, so it
   * stops early once `isRoundWaiting`, and goes on at the next call.
   */
  async advance(clock: number | undefined, isRoundWaiting: () => boolean): Promise<OutputCommit | undefined> {
    const { flights, unstored } = this;
    if (!flights) return undefined;

    const started = performance.now();
    const slice = new TimeSlice();
    let isDone = true;
    for (const forecast of clock === undefined ? [] : flights.workOut(clock)) {
      if (forecast && this.table.isNews(forecast)) {
        unstored.set(forecast.flight.uuid, forecast);
        this.waitingSince = Math.min(this.waitingSince, started);
      }
      if (slice.isOver) await slice.next();
      isDone = performance.now() - started < LEAST_WORK_MS || !isRoundWaiting();
      if (!isDone) break;
    }
    if (isDone) this.isStarting = false;

    const isTimeToStore = isDone || performance.now() - this.waitingSince >= GATHER_MS;
    return isTimeToStore && unstored.size > 0 ? this.store(flights) : undefined;
  }

  private store({ recent, models }: OpenFlights): Promise<OutputCommit | undefined> {
    const { table, unstored } = this;
    return withLocalEngine(this.lake, "bounded", async (engine) => {
      for (;;) {
        await table.catchUp(engine, recent.day - DAYS_BEHIND);
        const news = [...unstored.values()].filter((forecast) => table.isNews(forecast));
        const commit = news.length > 0 ? await table.commit(news, models.forecast.model) : undefined;
        if (news.length > 0 && !commit) continue;

        unstored.clear();
        this.waitingSince = Infinity;
        return commit;
      }
    });
  }
}
