import type { Engine, Result, Row, Value } from "../../engine/engine.js";
import { mapResult } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import type { Lake } from "../../lake/lake.js";
import type { Progress } from "../../runtime/progress.js";
import { flights } from "../../schemas/flights.js";
import { intervalAround } from "../evaluation/intervals.js";
import { type Input, isHistory } from "../features/feature-list.js";
import type { Lookups } from "../features/lookups.js";
import { Subjects } from "../features/subjects.js";
import { learnerNamed } from "../learners/learners.js";
import type { Model } from "../model.js";

export interface Prediction {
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
}

export interface FlightsToScore {
  /** Those marked `_subject`, each with the `_reason` for which it would be rejected, and their `_history`. */
  marked: Relation;
  /** The column that says which row a prediction is for, and its value from the row's `uuid`. */
  place?: { column: string; of(uuid: string): Value };
  /** Notes that go with every prediction. */
  notes: string[];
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
  lake: Lake,
  engine: Engine,
  model: Model,
  source: FlightsToScore,
  lookups: Lookups,
  progress: Progress,
): Promise<Result> {
  const { inputs, recipe } = model;
  const { marked, place } = source;
  const predictor = await learnerNamed(recipe.learner).load(lake, model);
  const kept = ["_reason", "uuid", ...flights.key];
  const subjects = await Subjects.choose(engine, { marked, lookups, inputs, moment: recipe.moment, kept });
  const predictions = await predictor.predict(subjects, progress);

  const plain = inputs.filter(({ name }) => !isHistory(name));
  const required = plain.filter(({ name }) => predictor.requires(name));
  const unseenIn = unseenLevels(plain);
  const outcomeOf = (flight: Subject): Partial<Prediction> => {
    const reason = flight._reason ?? whatIsMissing(flight, required);
    if (reason) return { reason };

    const prediction = predictions.values[flight.id];
    const notes = [...unseenIn(flight), ...(predictions.notesOn?.(flight.id) ?? []), ...source.notes];
    return { prediction, ...uncertainty(model, prediction), note: notes.join("; ") || null };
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

function uncertainty({ interval, recipe }: Model, prediction: number): Partial<Prediction> {
  return interval ? intervalAround(interval, prediction) : { flagged: prediction >= recipe.threshold };
}

function whatIsMissing(flight: Subject, required: Input[]): string | undefined {
  const names = required.map(({ name }) => name).filter((name) => flight[`x_${name}`] === null);
  if (names.length === 0) return undefined;
  return `${names.join(", ")} ${names.length > 1 ? "are" : "is"} missing`;
}

function unseenLevels(inputs: Input[]): (flight: Subject) => string[] {
  const categories = inputs.filter(({ levels }) => levels).map(({ name, levels }) => ({ name, seen: new Set(levels) }));
  return (flight) =>
    categories.flatMap(({ name, seen }) => {
      const level = flight[`x_${name}`];
      return level === null || seen.has(String(level)) ? [] : `${name} ${level} was not seen in training`;
    });
}
