import type { LocalEngine } from "../engine/engine.js";
import { select } from "../engine/relation.js";
import type { Scalars } from "../engine/row-functions/compile.js";
import { readRows } from "../engine/row-functions/read-rows.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { inSlices } from "../runtime/async/concurrency.js";
import { flights } from "../schemas/flights.js";
import type { ClockState } from "./clock/feed-clock.js";
import { type Days, filesOn, LAST_DAY, onDays } from "./days.js";
import { identityOf } from "./identity.js";
import { commitRows, MADE_AT, madeSince, type OutputCommit } from "./output-table.js";

/** A row of `predictions`, whose `made_at` the commit sets. Its date is in days, and its times in milliseconds, since 1970. */
export interface NewPrediction extends Scalars {
  flightdate: number;
  model: string;
}

export type PredictionCommit = OutputCommit<NewPrediction>;

/** How far the feed has been followed: the ledger entries that the clock has seen, and its state after them. */
export interface Bookmark {
  entries: number;
  /** The ledger entry before which all retractions have been applied to the clock. */
  removals: number;
  clock: ClockState;
}

const MS_PER_MINUTE = 60_000;

/** Some models' names. Flights that the same models have scored share one, which saves most of the memory. */
class ModelSet {
  private readonly larger = new Map<string, ModelSet>();

  constructor(readonly names: string[]) {}

  with(name: string): ModelSet {
    if (!this.larger.has(name)) this.larger.set(name, new ModelSet([...this.names, name]));
    return this.larger.get(name) as ModelSet;
  }
}

/** The `predictions` table, and which of the flights on some days are in it. */
export class PredictionTable {
  /** By day and identity, the models that have scored a flight. */
  private readonly scored = new Map<number, Map<string, ModelSet>>();
  private readonly noModels = new ModelSet([]);
  /** The version of the table that `scored` reflects. */
  private known?: Snapshot;
  private firstDay = -Infinity;

  constructor(private readonly lake: Lake) {}

  async readBookmark(): Promise<Bookmark | undefined> {
    const snapshot = await this.lake.table("predictions").read();
    const minutes = (name: string): number => snapshot.mark(`clock.${name}`) / MS_PER_MINUTE;
    // Predictions run ahead of promotion. So a ledger that was restored can be behind them, and in step with its table.
    const landed = (await this.lake.ledger("flights").read()).version + 1;
    const entries = Math.min(landed, snapshot.mark("clock.entries"));
    if (entries === 0) return undefined;
    const times = { time: minutes("time"), latest: minutes("latest"), landedAt: minutes("landedAt") };
    const clock = { ...times, dissent: snapshot.mark("clock.dissent") };
    return { entries, removals: Math.min(landed, snapshot.mark("clock.removals")), clock };
  }

  /** Learns what other servers have stored, for the flights from a day on. */
  async catchUp(engine: LocalEngine, firstDay: number): Promise<void> {
    const snapshot = await this.lake.table("predictions").read();
    const known = firstDay < this.firstDay ? undefined : this.known;
    for (const day of this.scored.keys()) if (day < firstDay) this.scored.delete(day);

    if (snapshot.mark(MADE_AT) !== (known?.mark(MADE_AT) ?? 0)) {
      const days: Days = { first: firstDay, last: LAST_DAY };
      const files = filesOn(snapshot.files, days).filter(({ path }) => !known?.has(path));
      const added = madeSince(await engine.tables.read("predictions", files), known?.mark(MADE_AT) ?? 0);
      const uuid = "CASE WHEN uniquecarrier IS NULL OR flightnum IS NULL THEN uuid END";
      const byFlight = select(
        [...flights.key, { uuid, models: "string_agg(model, ' ' ORDER BY model)" }],
        `FROM ${added.where(onDays(days))} GROUP BY ALL`,
      );
      for await (const run of readRows(engine, byFlight))
        for (const flight of run) this.remember(flight, String(flight.models).split(" "));
    }
    this.known = snapshot;
    this.firstDay = firstDay;
  }

  has(flight: Scalars, model: string): boolean {
    const models = this.scored.get(flight.flightdate as number)?.get(identityOf(flight));
    return models?.names.includes(model) ?? false;
  }

  /** Stores predictions with their bookmark. Gives undefined if another server has stored any since `catchUp`. */
  async commit(predictions: NewPrediction[], bookmark?: Bookmark): Promise<PredictionCommit | undefined> {
    const stored = await commitRows(
      this.lake,
      "predictions",
      this.known as Snapshot,
      predictions,
      bookmark && marksOf(bookmark),
    );
    if (!stored) return undefined;

    await inSlices(predictions, (prediction) => this.remember(prediction, [prediction.model]));
    this.known = stored.after;
    return stored.commit;
  }

  private remember(flight: Scalars, models: string[]): void {
    const day = flight.flightdate as number;
    const ofDay = this.scored.get(day) ?? new Map<string, ModelSet>();
    this.scored.set(day, ofDay);
    const identity = identityOf(flight);
    ofDay.set(
      identity,
      models.reduce((set, name) => set.with(name), ofDay.get(identity) ?? this.noModels),
    );
  }
}

function marksOf({ entries, removals, clock: { dissent, ...clock } }: Bookmark): Record<string, number> {
  // Before any partition has caught up, the time is −Infinity.
  const times = Object.entries(clock).map(([name, minutes]) => [
    `clock.${name}`,
    Math.max(0, Math.round(minutes * MS_PER_MINUTE)),
  ]);
  return {
    "clock.entries": entries,
    "clock.removals": removals,
    "clock.dissent": dissent,
    ...Object.fromEntries(times),
  };
}
