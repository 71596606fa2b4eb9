import type { Engine, Result, Row, Value } from "../../engine/engine.js";
import { mapResult } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";

import type { Progress } from "../../runtime/progress.js";
import { flights } from "../../schemas/flights.js";
import { intervalAround } from "../evaluation/intervals.js";
import { type Input, isHistory } from "../features/feature-list.js";
import type { Lookups } from "../features/lookups.js";
import type { NewsAges } from "../features/news.js";
import { Subjects } from "../features/subjects.js";
import type { Predictor } from "../learners/learner.js";
import type { Shares } from "../learners/shares.js";
import type { Interval, Model } from "../model.js";
import { describeStaleness, historyAge, isStale, USUAL_LIMITS } from "../staleness.js";
import { columnsOfTarget } from "../targets.js";
import { caveatsOf } from "./caveats.js";

export interface Prediction extends Partial<Nullable<Shares>> {
  /** A file's rows have their line, and the lake's their uuid. */
  line?: number;
  uuid?: string;
  flightdate: string | null;
  uniquecarrier: string | null;
  flightnum: number | null;
  origin: string | null;
  dest: string | null;
  /** Minutes, or a probability. Null, with a `reason`, where the row cannot be scored. */
  prediction: number | null;
  /** The 80% interval of a regression. */
  low?: number | null;
  high?: number | null;
  /** Whether a probability reaches the model's threshold. */
  flagged?: boolean | null;
  actual: number | null;
  note: string | null;
  reason: string | null;
  /**
   * For a model that draws on history: the minutes from the last departure or the last arrival of any flight, whichever
   * is older, to this flight's moment. Null if there was none.
   */
  history_age?: number | null;
}

type Nullable<T> = { [Key in keyof T]: T[Key] | null };

export interface LoadedModel {
  model: Model;
  predictor: Predictor;
}

export interface FlightsToScore {
  /** Those marked `_subject`, each with the `_reason` for which it would be rejected, and their `_history`. */
  marked: Relation;
  /** The column that says which row a prediction is for, and its value from the row's `uuid`. */
  place?: { column: string; of(uuid: string): Value };
  /** Notes that go with every prediction. */
  notes: string[];
  /** Adds `base` and `shares`. */
  explain?: boolean;
}

/** A subject, with its identity and its plain inputs as `x_<input>`. */
interface Subject extends Row {
  id: number;
  uuid: string;
  actual: number | null;
  _reason: string | null;
}

/** One `Prediction` for each flight to score, in their order. */
export async function scoreFlights(
  engine: Engine,
  { model, predictor }: LoadedModel,
  source: FlightsToScore,
  lookups: Lookups,
  progress: Progress,
): Promise<Result> {
  const { inputs, recipe } = model;
  const { marked, place, explain } = source;
  const kept = ["_reason", "uuid", "tailnum", ...flights.key, ...columnsOfTarget(recipe.target)];
  const subjects = await Subjects.choose(engine, { marked, lookups, inputs, moment: recipe.moment, kept });
  const predictions = await predictor.predict(subjects, progress);

  const ages = await subjects.newsAges();

  const plain = inputs.filter(({ name }) => !isHistory(name));
  const required = plain.filter(({ name }) => predictor.requires(name));
  const caveatsOn = caveatsOf(model);
  const outcomeOf = (flight: Subject): Partial<Prediction> => {
    const reason = flight._reason ?? whatIsMissing(flight, required);
    if (reason) return { reason };

    const prediction = predictions.values[flight.id];
    const { notes: ofHistory, interval, ...age } = historyOf(model, ages, flight.id);
    const notes = [...caveatsOn(flight), ...(predictions.notesOn?.(flight.id) ?? []), ...ofHistory, ...source.notes];
    return {
      prediction,
      ...(interval ? intervalAround(interval, prediction) : { flagged: prediction >= recipe.threshold }),
      note: notes.join("; ") || null,
      ...age,
      ...(explain && predictions.sharesOf(flight.id, flight)),
    };
  };

  const extent = model.interval ? ["low", "high"] : ["flagged"];
  const columns = [
    ...(place ? [place.column] : []),
    ...flights.key,
    "prediction",
    ...extent,
    "actual",
    "note",
    "reason",
    ...(ages ? ["history_age"] : []),
    ...(explain ? ["base", "shares"] : []),
  ];
  const shown = subjects.relation.pick(
    "id",
    ...kept,
    { actual: recipe.target.sql },
    ...plain.map(({ name }) => `x_${name}`),
  );
  return mapResult(await engine.stream(`FROM ${shown} ORDER BY uuid`), columns, (row) => {
    const flight = row as Subject;
    return Object.assign(flight, outcomeOf(flight), place && { [place.column]: place.of(flight.uuid) });
  });
}

interface History extends Pick<Prediction, "history_age"> {
  notes: string[];
  /** The one that holds for a history of that age. */
  interval?: Interval;
}

function historyOf({ stale, interval }: Model, ages: NewsAges | undefined, subject: number): History {
  if (!ages) return { notes: [], interval };
  const limits = stale?.limits ?? USUAL_LIMITS;
  const history_age = historyAge(ages, limits, subject);
  if (!isStale(ages, limits, subject)) return { history_age, notes: [], interval };

  const outcome = stale ? "so the flight's own columns decide" : "which this model cannot allow for: train it again";
  const notes = [`${describeStaleness(ages, limits, subject)}, ${outcome}`];
  return { history_age, notes, interval: stale?.interval ?? interval };
}

function whatIsMissing(flight: Subject, required: Input[]): string | undefined {
  const names = required.map(({ name }) => name).filter((name) => flight[`x_${name}`] === null);
  if (names.length === 0) return undefined;
  return `${names.join(", ")} ${names.length > 1 ? "are" : "is"} missing`;
}
