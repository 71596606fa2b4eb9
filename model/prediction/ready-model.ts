import type { LocalEngine } from "../../engine/engine.js";
import { eachOf, type Selection } from "../../engine/relation.js";
import { compileRow, type RowFunction, type Scalars } from "../../engine/row-functions/compile.js";
import type { Column } from "../../schemas/column.js";
import { flights } from "../../schemas/flights.js";
import { dateOfDay, isKnownBy } from "../../schemas/moments.js";
import type { Schema } from "../../schemas/schema.js";
import { valueColumn } from "../features/custom/custom-features.js";
import { type Input, inputValues, isCustom, isHistory } from "../features/feature-list.js";
import type { HistoryReader, RecentHistory } from "../features/history/recent-history.js";
import { FLIGHT } from "../features/history/timed-flights.js";
import { LOOKED_UP } from "../features/lookups.js";
import type { PredictOne } from "../learners/learner.js";
import { isOwnTarget } from "../recipes/targets.js";
import type { Model } from "../registry/model.js";
import { type Extras, type LoadedModel, type Prediction, PredictionWriter } from "./outcome.js";

/** What predictors and notes read of a flight beside its inputs. */
const KEPT = [...flights.key, "tailnum", "depdelay", "taxiout"];

/** Compiles the function that gives a flight's row inputs as `x_<input>`, from its row and what `lookUp` adds to that. */
export function compileInputs(
  engine: LocalEngine,
  inputs: Input[],
  ...kept: Selection[]
): Promise<RowFunction<Scalars>> {
  const names = inputs.map(({ name }) => name);
  // A row that has a place for each history feature from the start is quicker to fill and to read.
  const unknownYet = eachOf([...names.filter(isHistory), "planned"], () => "NULL");
  const ofRow = inputs.filter(({ name }) => !isHistory(name));
  const custom = names.filter(isCustom).map(valueColumn);
  return compileRow(engine, [FLIGHT, { columns: [...LOOKED_UP, ...custom] }], (given) =>
    given.pick(...kept, unknownYet, inputValues(engine, ofRow)),
  );
}

/** A model that scores one flight at a time from a history in memory, as `scoreFlights` would from the lake. */
export class ReadyModel {
  readonly features: string[];
  private readonly readers = new WeakMap<RecentHistory, HistoryReader>();
  /** The keys of a prediction, without shares and with them. */
  private readonly keys: Record<"bare" | "explained", string[]>;

  private constructor(
    readonly schema: Schema,
    readonly model: Model,
    private readonly writer: PredictionWriter,
    private readonly withInputs: RowFunction<Scalars>,
    private readonly predict: PredictOne,
  ) {
    this.features = model.inputs.map(({ name }) => name);
    this.keys = { bare: writer.columns({}), explained: writer.columns({ explain: true }) };
  }

  static async make(engine: LocalEngine, loaded: LoadedModel): Promise<ReadyModel> {
    const { model, predictor } = loaded;
    const writer = new PredictionWriter(engine.schema, loaded);
    const { target } = model.recipe;
    // A user's own SQL may be more than a row function can work out.
    const actual = isOwnTarget(target) ? "NULL" : target.sql;
    const withInputs = await compileInputs(engine, model.inputs, ...KEPT, { actual });
    return new ReadyModel(engine.schema, model, writer, withInputs, await predictor.single(engine));
  }

  get usesHistory(): boolean {
    return this.writer.usesHistory;
  }

  /** Whether `score` can give the flight's `actual`. It cannot if a user's own target may already have an outcome. */
  knowsActual(flight: Scalars): boolean {
    const { target, moment } = this.model.recipe;
    const isOpen = ([name, { knownAt = "arrival" }]: [string, Column]): boolean =>
      isKnownBy(knownAt, moment) || (flight[name] ?? null) === null;
    return !isOwnTarget(target) || Object.entries(this.schema.flights.columns).every(isOpen);
  }

  /** One flight's prediction. Undefined if the flight is from before what the history remembers. */
  score(history: RecentHistory, flight: Scalars, extras: Extras): Prediction | undefined {
    const { writer } = this;
    const row = this.withInputs(flight, history.lookUp(flight));
    const reason = writer.whatIsMissing(row);
    if (reason) return this.shown(row, { reason }, extras);

    const ages = writer.usesHistory ? this.readerOf(history)(flight, row) : undefined;
    if (writer.usesHistory && !ages) return undefined;
    return this.shown(row, writer.of(row, 0, { predictions: this.predict(row, ages), ages }, extras), extras);
  }

  private readerOf(history: RecentHistory): HistoryReader {
    if (!this.readers.has(history)) this.readers.set(history, history.reader(this.features, this.model.recipe.moment));
    return this.readers.get(history) as HistoryReader;
  }

  private shown(row: Scalars, outcome: Partial<Prediction>, { explain }: Extras): Prediction {
    const shown: Record<string, unknown> = {};
    for (const key of this.keys[explain ? "explained" : "bare"])
      shown[key] = outcome[key as keyof Prediction] ?? row[key] ?? null;
    shown.flightdate = dateOfDay(row.flightdate as number);
    return shown as unknown as Prediction;
  }
}
