import type { Engine } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Lake } from "../../lake/lake.js";
import type { Progress } from "../../runtime/progress.js";
import type { Scored } from "../evaluation/evaluate.js";
import type { Lookups } from "../features/lookups.js";
import type { Subjects } from "../features/subjects.js";
import type { Coefficient, Model, Summary } from "../model.js";
import type { Recipe } from "../recipe.js";
import type { Screened } from "../screening.js";

/** What a learner is given. */
export interface Training {
  engine: Engine;
  recipe: Recipe;
  /** Flights with their target `_y`, their `_split` and a `_hash`. See `labelFlights`. */
  labelled: Relation;
  lookups: Lookups;
  screened: Screened;
  progress: Progress;
}

export interface Fitted {
  /** Its own fields of `model.json`. */
  summary: Summary;
  /** Larger parts to store beside that, by name. `readPart` gives one back. */
  parts?: Record<string, object>;
  scored: Scored;
}

export interface Predictor {
  /** Whether a flight cannot be scored without this input. */
  requires(input: string): boolean;
  predict(subjects: Subjects, progress: Progress): Promise<Predictions>;
}

/** By subject. */
export interface Predictions {
  values: Float64Array;
  notesOn?(subject: number): string[];
}

/** What a model relies on, for people to read. */
export type Explanation =
  { title: string; coefficients: Coefficient[] } | { title: string; importance: NonNullable<Model["importance"]> };

export const NO_PENALTY = { lambda: [0], alpha: [1] };

/** A way to fit a model. The list of them is read by `--help`, so `fit` and `load` import their work when called. */
export interface Learner {
  name: string;
  targets: ("number" | "yes or no")[];
  /** It takes history features, and so is given every flight, and room for them in memory. */
  usesHistory?: true;
  /** Present if it takes `--lambda` and `--alpha`: what to try where they are not given. */
  penalty?: { lambda: number[]; alpha: number[] };
  /** The learner that takes its place when they are given. */
  withPenalty?: string;
  fit(training: Training): Promise<Fitted>;
  load(lake: Lake, model: Model): Promise<Predictor>;
  explain(model: Model): Explanation;
}
