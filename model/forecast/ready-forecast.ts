import type { LocalEngine } from "../../engine/engine.js";
import type { RowFunction, Scalars } from "../../engine/row-functions/compile.js";
import { isOfAircraft } from "../features/feature-list.js";
import type { HistoryReader, RecentHistory } from "../features/history/recent-history.js";
import type { Shares } from "../learners/shares.js";
import { oneFlightBinner } from "../learners/trees/scoring/one-flight-trees.js";
import { compileInputs } from "../prediction/ready-model.js";
import type { Model } from "../registry/model.js";
import type { Estimate, Forecaster } from "./forecaster.js";
import { type Situation, stageAt } from "./outlook.js";
import { isOfStage, SIGNALS, type Signals, STAGES, type Stage } from "./stages.js";
import type { FlightFeatures } from "./tree-inputs.js";

/** A forecast model that takes one flight at a time from a history in memory, as `estimateFlights` would from the lake. */
export class ReadyForecast {
  private readonly readers = new WeakMap<RecentHistory, Record<Stage, HistoryReader>>();
  private readonly writeBins;

  private constructor(
    readonly model: Model,
    private readonly forecaster: Forecaster,
    private readonly withInputs: RowFunction<Scalars>,
    private readonly featuresOf: (stage: Stage) => string[],
  ) {
    this.writeBins = oneFlightBinner(model.inputs, forecaster.stored.edges);
  }

  static async make(engine: LocalEngine, model: Model, forecaster: Forecaster): Promise<ReadyForecast> {
    const isRead = (feature: string, stage: Stage): boolean => {
      if (stage === "scheduled" && isOfAircraft(engine.schema, feature)) return false;
      return isOfStage(feature, stage) || SIGNALS.some((signal) => signal === feature);
    };
    const featuresOf = (stage: Stage): string[] =>
      model.inputs.map(({ name }) => name).filter((name) => isRead(name, stage));
    return new ReadyForecast(model, forecaster, await compileInputs(engine, model.inputs), featuresOf);
  }

  /** Undefined if the flight is from before what the history remembers. */
  estimate(history: RecentHistory, flight: Scalars, situation: Situation): Estimate | undefined {
    const features = this.read(history, flight, situation);
    return features && this.forecaster.estimate(situation, features);
  }

  explain(history: RecentHistory, flight: Scalars, situation: Situation): Shares | undefined {
    const features = this.read(history, flight, situation);
    return features && this.forecaster.explain(situation, features);
  }

  private read(history: RecentHistory, flight: Scalars, situation: Situation): FlightFeatures | undefined {
    const row = this.withInputs(flight, history.lookUp(flight));
    const read = this.readersOf(history)[stageAt(situation)];
    if (!read(flight, row, situation.now)) return undefined;

    const bins = new Uint8Array(this.forecaster.stored.edges.length);
    this.writeBins(row, bins);
    const signals = {} as Signals;
    for (const name of SIGNALS) signals[name] = (row[name] as number | null) ?? Number.NaN;
    return { bins, signals };
  }

  /** Each stage's reader, which reads only the features that its trees use. */
  private readersOf(history: RecentHistory): Record<Stage, HistoryReader> {
    if (!this.readers.has(history)) {
      const readers = STAGES.map((stage) => [stage, history.reader(this.featuresOf(stage), "schedule")]);
      this.readers.set(history, Object.fromEntries(readers));
    }
    return this.readers.get(history) as Record<Stage, HistoryReader>;
  }
}
