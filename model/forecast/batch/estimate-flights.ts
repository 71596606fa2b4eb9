import { nullOf } from "../../../engine/dialect.js";
import { collect, type LocalEngine } from "../../../engine/engine.js";
import { type Relation, unionAll } from "../../../engine/relation.js";
import { ScratchColumn } from "../../../lake/parquet/scratch-column.js";
import type { Progress } from "../../../runtime/progress.js";
import { dateOfDay } from "../../../schemas/moments.js";
import { withCustomValues } from "../../features/custom/custom-lookups.js";
import type { Lookups } from "../../features/feature.js";
import { FeatureFrame } from "../../features/feature-frame.js";
import type { LoadedModel, Prediction } from "../../prediction/outcome.js";
import { scoreFlights } from "../../prediction/prediction.js";
import type { Asked } from "../flight-forecast.js";
import type { Estimate, Forecaster } from "../forecaster.js";
import { FrameFeatures } from "../tree-inputs.js";
import type { Source } from "./asked-flights.js";

/** What the trees make of each of some flights, with its features as of its own situation. */
export async function estimateFlights(
  source: Source,
  lookups: Lookups,
  forecaster: Forecaster,
  asked: Asked[],
  progress: Progress,
): Promise<Estimate[]> {
  const { engine } = source;
  const frame = await FeatureFrame.choose(engine, {
    marked: withCustomValues(engine, await markAsked(source, asked), lookups.custom),
    lookups,
    inputs: forecaster.inputs,
    moment: "schedule",
    instant: "_now",
    kept: ["_now", "_place"],
  });
  const features = await FrameFeatures.read(frame, forecaster.inputs, forecaster.stored.edges, progress);
  const [places] = await frame.read(frame.relation.pick("id", "_place"));

  const estimates: Estimate[] = new Array(asked.length);
  for (const [row, place] of places.values.entries())
    estimates[place] = forecaster.estimate(asked[place].situation, features.at(row));
  return estimates;
}

/** By uuid, what a model of cancellations says of some flights. */
export async function cancelChances(
  source: Source,
  lookups: Lookups,
  loaded: LoadedModel,
  asked: Asked[],
  progress: Progress,
): Promise<Map<unknown, number | null>> {
  const { engine } = source;
  const marked = (await markAsked(source, asked)).with({ _reason: nullOf(engine.sql, "text") });
  const flights = { marked, place: { column: "uuid", of: (uuid: string) => uuid }, notes: [] };
  const predictions = await collect<Prediction>(await scoreFlights(engine, loaded, flights, lookups, progress));
  return new Map(predictions.map(({ uuid, prediction }) => [uuid, prediction]));
}

/** A copy of each flight that is asked for, with its `_now` and its `_place` in the list, beside all flights as history. */
async function markAsked({ engine, flights }: Source, asked: Asked[]): Promise<Relation> {
  const days = [...new Set(asked.map(({ flight }) => flight.flightdate as number))];
  const near = flights.where(`flightdate IN (${days.map((day) => `DATE '${dateOfDay(day)}'`)})`);
  const copies = await engine.materialize(near.join(askedRows(engine, asked), "_uuid = uuid"));

  const none = { _now: nullOf(engine.sql, "double"), _place: nullOf(engine.sql, "double") };
  return unionAll([
    flights.with({ ...none, _history: "true", _subject: "false" }),
    copies.with({ _history: "false", _subject: "true" }),
  ]);
}

function askedRows(engine: LocalEngine, asked: Asked[]): Relation {
  const uuids = new ScratchColumn("_uuid", "text", asked.length);
  const nows = new ScratchColumn("_now", "double", asked.length);
  const places = new ScratchColumn("_place", "double", asked.length);
  for (const [place, { flight, situation }] of asked.entries()) {
    uuids.string(place, String(flight.uuid));
    nows.double(place, situation.now);
    places.double(place, place);
  }
  return engine.load([uuids, nows, places]);
}
