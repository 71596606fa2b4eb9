import type { LakeFlight, RecentHistory } from "../../model/features/history/recent-history.js";
import { FeedLog, type FeedState, LOOK_BACK } from "../../model/forecast/feed-log.js";
import { type FlightForecast, forecastOf } from "../../model/forecast/flight-forecast.js";
import { type FlightTimes, flightTimesOf, hasLeft, lastEventOf, toldBy } from "../../model/forecast/flight-times.js";
import { phaseAtGate, type Situation } from "../../model/forecast/outlook.js";
import type { ReadyForecast } from "../../model/forecast/ready-forecast.js";
import { AHEAD_MINUTES, givenUpAt, situationOf } from "../../model/forecast/situation.js";
import type { Shares } from "../../model/learners/shares.js";
import type { ReadyModel } from "../../model/prediction/ready-model.js";
import { inSlices } from "../../runtime/async/concurrency.js";
import { DAY, HOUR, LEAD_MINUTES } from "../../schemas/moments.js";
import type { RecentLake } from "../memory/recent-lake.js";
import type { Unscored } from "../unscored.js";

/** The most minutes of the feed's clock for which a forecast stands. */
const REFRESH_MINUTES = 5;

/** An unfinished flight. */
interface OpenFlight {
  flight: LakeFlight;
  life: FlightTimes;
  /** The minute that it was last worked out for, and the forecast if there was one. */
  asOf: number;
  forecast?: FlightForecast;
  /** The chance of its being cancelled, once that has been asked for. */
  cancelChance?: number | null;
}

export interface ForecastModels {
  forecast: ReadyForecast;
  cancelling?: ReadyModel;
}

/** The unfinished flights in memory, each with its present forecast. */
export class OpenFlights {
  private readonly open = new Map<string, OpenFlight>();
  /** The times of the last days' flights, finished ones too, as `log` has them. */
  private readonly lives = new Map<string, FlightTimes>();
  private readonly log = new FeedLog();
  private readonly feedStates = new Map<number, FeedState>();
  /** The flights that have changed, and those whose forecasts have aged. The first are worked out first. */
  private readonly changed = new Set<OpenFlight>();
  private readonly aged = new Set<OpenFlight>();
  /** The last minute for which the flights were looked through. */
  private surveyed = -Infinity;
  /** Flights that were due before this minute no longer matter. */
  private earliest = -Infinity;

  constructor(
    readonly recent: RecentLake,
    readonly models: ForecastModels,
    private readonly unscored: Unscored,
  ) {}

  get present(): FlightForecast[] {
    const forecasts: FlightForecast[] = [];
    for (const { forecast } of this.open.values()) if (forecast) forecasts.push(forecast);
    return forecasts;
  }

  forecastOf(uuid: string): FlightForecast | undefined {
    return this.open.get(uuid)?.forecast;
  }

  /** Each input's share of the trees' median for a flight that has a forecast. */
  explain(uuid: string): Shares | undefined {
    const open = this.open.get(uuid);
    const situation = open?.forecast && this.situationOf(open);
    return situation && this.models.forecast.explain(this.history, open.flight, situation);
  }

  /** Takes flights that are new, or have changed. */
  async consider(flights: Iterable<LakeFlight>): Promise<void> {
    await inSlices(flights, (flight) => this.take(flight));
    this.feedStates.clear();
  }

  /** Works out the flights that are due at the clock, one at each step, and gives their forecasts. */
  *workOut(clock: number): Generator<FlightForecast | undefined> {
    // More events of the clock's own minute may be yet to come.
    const lastWhole = Math.ceil(clock) - 1;
    if (lastWhole !== this.surveyed) this.survey(lastWhole);

    for (const open of this.changed) {
      this.changed.delete(open);
      yield this.renew(open, hasEventAt(open, Math.floor(clock)) ? Math.floor(clock) : lastWhole);
    }
    for (const open of this.aged) yield this.renew(open, lastWhole);
  }

  private take(flight: LakeFlight): void {
    const { uuid } = flight;
    const old = this.lives.get(uuid);
    if (old) this.log.add(old, -1);
    this.lives.delete(uuid);

    const timed = this.recent.timeline.timed(uuid);
    const life = timed && flightTimesOf(flight, timed);
    const matters = life !== undefined && life.scheduled >= this.earliest;
    if (matters) {
      this.log.add(life, 1);
      this.lives.set(uuid, life);
    }
    if (!life && flight.cancelled !== 1) this.unscored.add(flight, this.models.forecast.model.name, "lacks_time");
    if (matters && life.ended === null) this.keepOpen(flight, life);
    else this.close(uuid);
  }

  private keepOpen(flight: LakeFlight, life: FlightTimes): void {
    const { uuid } = flight;
    const open = Object.assign(this.open.get(uuid) ?? { asOf: -Infinity }, { flight, life });
    this.open.set(uuid, open);
    this.changed.add(open);
  }

  private close(uuid: string): void {
    const open = this.open.get(uuid);
    if (!open) return;
    this.open.delete(uuid);
    this.changed.delete(open);
    this.aged.delete(open);
  }

  /** Finds the flights that are due at a minute, and once an hour lets old ones go. */
  private survey(minute: number): void {
    this.surveyed = minute;
    this.feedStates.clear();
    for (const [uuid, open] of this.open) {
      if (minute > givenUpAt(open.life) + DAY) this.close(uuid);
      else if (isDue(open, minute)) this.aged.add(open);
    }

    const earliest = minute - LOOK_BACK - DAY;
    if (earliest < this.earliest + HOUR) return;
    this.earliest = earliest;
    this.log.forget(minute);
    for (const [uuid, { scheduled }] of this.lives) if (scheduled < earliest) this.lives.delete(uuid);
  }

  private renew(open: OpenFlight, minute: number): FlightForecast | undefined {
    this.aged.delete(open);
    const { flight, life } = open;
    const asOf = Math.max(minute, open.asOf);
    open.forecast = undefined;
    if (life.scheduled > asOf + AHEAD_MINUTES) return undefined;

    open.asOf = asOf;
    const situation = this.situationOf(open);
    const estimate = situation && this.models.forecast.estimate(this.history, flight, situation);
    if (estimate) open.forecast = forecastOf({ flight, life, asOf, situation }, estimate, this.cancelChanceOf(open));
    return open.forecast;
  }

  private get history(): RecentHistory {
    return this.recent.histories.for(this.models.forecast.model) as RecentHistory;
  }

  private situationOf({ flight, life, asOf }: OpenFlight): Situation | undefined {
    return situationOf(flight as LakeFlight & Record<"origin" | "dest", string>, life, this.feedAt(asOf), asOf);
  }

  private feedAt(minute: number): FeedState {
    const state = this.feedStates.get(minute) ?? this.log.stateAt(minute);
    this.feedStates.set(minute, state);
    return state;
  }

  /** The model predicts a day ahead, so its answer stays the same. */
  private cancelChanceOf(open: OpenFlight): number | null {
    const { cancelling } = this.models;
    const history = cancelling && this.recent.histories.for(cancelling.model);
    if (history && open.cancelChance === undefined)
      open.cancelChance = cancelling.score(history, open.flight, { notes: [] })?.prediction ?? null;
    return open.cancelChance ?? null;
  }
}

/** Whether a flight has had its own news of a minute. That of boarding names the aircraft. */
function hasEventAt({ flight, life }: OpenFlight, minute: number): boolean {
  const boards = life.scheduled - LEAD_MINUTES.boarding === minute && flight.tailnum !== null;
  return boards || lastEventOf(life) === minute;
}

function isDue({ life, asOf, forecast }: OpenFlight, minute: number): boolean {
  if (life.scheduled > minute + AHEAD_MINUTES || asOf >= minute) return false;
  if (minute - asOf >= REFRESH_MINUTES) return true;
  // A row can be ahead of the clock, and a flight at its gate changes phase with no event.
  if (hasLeft(life)) return lastEventOf(toldBy(life, minute)) > asOf;
  return forecast !== undefined && forecast.phase !== phaseAtGate(life, minute);
}
