import type { Engine, LocalEngine, Row } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Scalars } from "../../engine/row-functions/compile.js";
import type { Progress } from "../../runtime/progress.js";
import type { Schema } from "../../schemas/schema.js";
import type { Scored } from "../evaluation/metrics.js";
import type { FeatureColumn, Lookups } from "../features/feature.js";
import type { FeatureFrame } from "../features/feature-frame.js";
import type { Freshness } from "../features/history/freshness.js";
import type { Forecaster } from "../forecast/forecaster.js";
import type { Recipe } from "../recipes/recipe.js";
import type { Coefficient, Model, ReadPart, Summary } from "../registry/model.js";
import type { Screened } from "../training/screening.js";
import type { Shares } from "./shares.js";

/** What a learner is given. */
export interface Training {
  engine: Engine;
  recipe: Recipe;
  /** Flights with their target `_y`, their `_split`, which is null where unused, and a seeded `_hash`. */
  labelled: Relation;
  lookups: Lookups;
  screened: Screened;
  progress: Progress;
}

export interface Fitted {
  /** The learner's own fields of `model.json`. */
  summary: Summary;
  /** Larger parts to store beside `model.json`, by name. */
  parts?: Record<string, object>;
  scored: Scored;
}

export interface Predictor {
  /** Whether a flight cannot be scored without this input. */
  requires(input: string): boolean;
  predict(frame: FeatureFrame, progress: Progress): Promise<Predictions>;
  /** Makes a function that answers as `predict` does, one flight at a time, with no query. The flight is row 0. */
  single(engine: LocalEngine): Promise<PredictOne>;
  /** What the exported model needs of each row beside its inputs. */
  exportColumns?(frame: FeatureFrame): AsyncIterable<FeatureColumn>;
  /** Makes what runs the trees of a forecast model, which answers through that alone. */
  forecaster?(schema: Schema): Forecaster;
  /** The model in another program's format. */
  exportText?(): string;
}

/**
 * Scores one flight, which has its own columns, its row inputs as `x_<input>`, and what a `HistoryReader` writes.
 * `ages` are there if any input draws on history.
 */
export type PredictOne = (flight: Scalars, ages?: Freshness) => Predictions;

/** A model's predictions, indexed by row of the feature frame. */
export interface Predictions {
  values: Float64Array;
  notesOn?(row: number): string[];
  /** Each feature's share of one prediction. `flight` has its row inputs as `x_<input>`. */
  sharesOf(row: number, flight: Row): Shares;
}

/** What a model relies on, for people to read. */
export type Explanation =
  { title: string; coefficients: Coefficient[] } | { title: string; importance: NonNullable<Model["importance"]> };

export const NO_PENALTY = { lambda: [0], alpha: [1] };

/** A way to fit a model. The list of them is read by `--help`, so `fit` and `load` import their work when called. */
export interface Learner {
  name: string;
  targets: ("number" | "yes or no")[];
  /** Whether it takes history features, and so is given every flight, and room for them in memory. */
  usesHistory?: true;
  /** The values to try where `--lambda` and `--alpha` are not given. Absent if the learner takes neither. */
  penalty?: { lambda: number[]; alpha: number[] };
  /** The learner that takes its place when `--lambda` or `--alpha` is given. */
  withPenalty?: string;
  fit(training: Training): Promise<Fitted>;
  load(model: Model, readPart: ReadPart): Promise<Predictor>;
  explain(model: Model): Explanation;
}
