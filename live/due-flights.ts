import { featureNamed } from "../model/features/feature-list.js";
import type { LakeFlight, RecentHistory } from "../model/features/history/recent-history.js";
import type { ReadyModel } from "../model/prediction/ready-model.js";
import { inSlices } from "../runtime/async/concurrency.js";
import { groupBy } from "../runtime/grouping.js";
import { flights } from "../schemas/flights.js";
import { DAY, isKnownBy } from "../schemas/moments.js";
import { OLDEST_DAYS } from "./clock/feed-clock.js";
import { dayOfMinute } from "./days.js";
import type { FirstRun } from "./first-run.js";
import { identityOf } from "./identity.js";
import type { RecentLake } from "./memory/recent-lake.js";
import type { NewPrediction, PredictionTable } from "./prediction-table.js";
import type { Unscored } from "./unscored.js";

export interface ScoringState {
  recent: RecentLake;
  table: PredictionTable;
  firstRun: FirstRun;
  unscored: Unscored;
}

/** The flights that one model has yet to score. */
export class DueFlights {
  /** The time of each flight's moment, by uuid. A flight that lacks a column for it is left out until it changes. */
  private readonly waiting = new Map<string, number>();
  private readonly needs: string[];
  private readonly history: RecentHistory;

  constructor(
    readonly ready: ReadyModel,
    private readonly scoring: ScoringState,
  ) {
    this.needs = columnsOfMoment(ready);
    this.history = scoring.recent.histories.for(ready.model) as RecentHistory;
  }

  /** Takes flights that are new, or have changed. */
  consider(changed: Iterable<LakeFlight>): Promise<void> {
    const { model } = this.ready;
    const { recent, table, firstRun, unscored } = this.scoring;
    return inSlices(changed, (flight) => {
      this.waiting.delete(flight.uuid);
      const lacking = this.needs.find((name) => flight[name] === null);
      // Until the flight has arrived, the value may be yet to come.
      if (lacking && flight.arrdelay === null && flight.arrtime === null) return;
      if (table.has(flight, model.name) || firstRun.hadLeft(flight)) return;
      if (lacking) return unscored.add(flight, model.name, "lacks_input", `${lacking} is missing`);

      const timed = recent.timeline.timed(flight.uuid);
      const time = timed ? recent.timeline.timeOf(timed, model.recipe.moment) : null;
      if (time !== null) this.waiting.set(flight.uuid, time);
      else if (flight.cancelled !== 1) unscored.add(flight, model.name, "lacks_time");
    });
  }

  /** Scores the flights whose moment the clock has passed. They keep waiting until the table has their predictions. */
  async score(clock: number): Promise<NewPrediction[]> {
    const byIdentity = new Map<string, NewPrediction>();
    const due: [uuid: string, time: number][] = [];
    this.waiting.forEach((time, uuid) => void (time < clock && due.push([uuid, time])));

    // Of twins (two flights with one identity), the first to leave is scored. An origin's flights are scored together,
    // since they read much the same history, which is then in the processor's cache.
    const originOf = ([uuid]: (typeof due)[number]): string => String(this.scoring.recent.flights.get(uuid)?.origin);
    await inSlices(
      groupBy(
        due.sort((a, b) => a[1] - b[1]),
        originOf,
      ).flat(),
      ([uuid, time]) => {
        const prediction = this.predict(uuid, time, clock);
        if (!prediction) return void this.waiting.delete(uuid);
        const identity = identityOf(prediction);
        if (!byIdentity.has(identity)) byIdentity.set(identity, prediction);
      },
    );
    return [...byIdentity.values()];
  }

  private predict(uuid: string, time: number, clock: number): NewPrediction | undefined {
    const { name, version, recipe } = this.ready.model;
    const { recent, table, unscored } = this.scoring;
    const flight = recent.flights.get(uuid);
    const scheduled = recent.timeline.timed(uuid)?.scheduled ?? -Infinity;
    if (!flight || table.has(flight, name)) return undefined;

    const isTooOld = scheduled < clock - OLDEST_DAYS * DAY && flight.flightdate < dayOfMinute(clock) - OLDEST_DAYS;
    const scored = isTooOld ? undefined : this.ready.score(this.history, flight, { notes: [] });
    if (!scored || scored.prediction === null) {
      unscored.add(flight, name, scored ? "lacks_input" : "behind_clock", scored?.reason ?? undefined);
      return undefined;
    }

    const { prediction, low = null, high = null, note = null } = scored;
    return {
      uuid,
      flightdate: flight.flightdate,
      uniquecarrier: flight.uniquecarrier,
      flightnum: flight.flightnum,
      origin: flight.origin,
      dest: flight.dest,
      model: name,
      version,
      moment: recipe.moment,
      moment_time: time * 60_000,
      made_at: null,
      prediction,
      low,
      high,
      note,
    };
  }
}

/** The columns that show that a flight has come to the model's moment. Some feeds have no taxi times at all. */
function columnsOfMoment({ schema, model, features }: ReadyModel): string[] {
  const isRead = (column: string): boolean => features.some((name) => featureNamed(schema, name).needs === column);
  const telltales = ["depdelay", ...["taxiout", "wheelsoff"].filter(isRead), "arrdelay"];
  return telltales.filter((name) => isKnownBy(flights.columns[name].knownAt ?? "arrival", model.recipe.moment));
}
