import { withLocalEngine } from "../../engine/open.js";
import { exposeTable } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { filesWhere } from "../../query/sql/syntax.js";
import { notePending, parseTime, readTables, requireFlights } from "../../query/tables.js";
import { FlightlakeError, usage } from "../../runtime/error.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import { LATE_MINUTES } from "../../schemas/flights.js";
import { LEAD_MINUTES, MINUTE_MS } from "../../schemas/moments.js";
import { exposeLookups } from "../features/lookups.js";
import { loadModel } from "../prediction/load-model.js";
import type { LoadedModel } from "../prediction/outcome.js";
import { modelVersions } from "../registry/registry.js";
import { askedFlights, lastNewsOf, type Source } from "./batch/asked-flights.js";
import { cancelChances, estimateFlights } from "./batch/estimate-flights.js";
import { type Asked, type FlightForecast, forecastOf } from "./flight-forecast.js";
import { CANCEL_MODEL, FORECAST_MODEL, suitsForecasts } from "./forecast-models.js";
import { byDeparture, type Forecast, forecastRow } from "./forecast-row.js";
import { AHEAD_MINUTES } from "./situation.js";

export interface ForecastOptions {
  /** The instant, as a `Date` or an ISO time that is UTC unless it has an offset. By default, that of the lake's latest news. */
  now?: Date | string;
  /** How long after that a flight may be due to leave. By default six hours, and at most a day. */
  aheadMs?: number;
  /** An SQL condition on the lake's flights. */
  where?: string;
  /** The minutes late that `chance` is of. By default, 15. */
  over?: number;
  /** The forecast model's name, or `name@version`. By default, `forecast`. */
  model?: string;
  /** Confines `where` to the lake's tables, so that it can read no other file. */
  lakeOnly?: boolean;
}

/** Forecasts each flight that is unfinished at an instant, from what was known by then. */
export async function forecast(lake: Lake, options: ForecastOptions = {}, progress = SILENT): Promise<Forecast[]> {
  const { now, over = LATE_MINUTES } = options;
  const forecasts = await forecastsAt(lake, now === undefined ? undefined : [minuteOf(now)], options, progress);
  return forecasts.map((one) => forecastRow(one, over));
}

/** The forecasts at each of some minutes, which share one pass over the history. Without them, at the lake's latest news. */
export async function forecastsAt(
  lake: Lake,
  minutes: number[] | undefined,
  { aheadMs = AHEAD_MINUTES * MINUTE_MS, where, model: reference = FORECAST_MODEL, lakeOnly }: ForecastOptions,
  progress: Progress = SILENT,
): Promise<FlightForecast[]> {
  const ahead = Math.floor(aheadMs / MINUTE_MS);
  if (ahead > LEAD_MINUTES.schedule)
    progress.note("A flight counts as announced a day before it is due, so none is forecast further ahead than that.");
  // `filesWhere` refuses a condition that does more than read. History needs all files, so it prunes none here.
  await filesWhere(where, []);
  const tables = await readTables(lake);
  await requireFlights(lake, tables);
  await notePending(lake, ["flights"], progress);
  const { model, predictor } = await loadModel(lake, reference);
  const forecaster = predictor.forecaster?.(lake.schema);
  if (!forecaster) {
    throw usage(`${model.name} predicts at one moment, and is no forecast model.`, [
      `Use \`flightlake predict ${model.name}\`, or train one with \`flightlake train forecast --name NAME\`.`,
    ]);
  }
  const ofCancelling = await cancelModelOf(lake, progress);

  return withLocalEngine(lake, "features", async (engine) => {
    progress.start("forecast");
    const flights = await exposeTable(engine, "flights", tables.flights.files);
    const lookups = await exposeLookups(engine, tables, { ...model.recipe, features: featureNames(model) });
    const cancelLookups =
      ofCancelling &&
      (await exposeLookups(engine, tables, {
        ...ofCancelling.model.recipe,
        features: featureNames(ofCancelling.model),
      }));
    if (lakeOnly) await engine.confine();

    const source = { engine, flights, airports: lookups.airports };
    let asked: Asked[] = [];
    for (const asOf of minutes ?? [await latestNews(source)]) {
      const found = await askedFlights(source, asOf, asOf + Math.min(ahead, LEAD_MINUTES.schedule), where);
      noteOnFlights(asOf, found.asked.length, found.untimed, progress);
      asked = asked.concat(found.asked);
    }
    if (asked.length === 0) return [];

    const estimates = await estimateFlights(source, lookups, forecaster, asked, progress);
    const chances =
      ofCancelling && cancelLookups && (await cancelChances(source, cancelLookups, ofCancelling, asked, progress));
    const forecasts = asked.flatMap(
      (one, at) => forecastOf(one, estimates[at], chances?.get(one.flight.uuid) ?? null) ?? [],
    );
    return forecasts.sort((a, b) => a.asOf - b.asOf || byDeparture(a, b));
  });
}

function featureNames({ inputs }: LoadedModel["model"]): string[] {
  return inputs.map(({ name }) => name);
}

function minuteOf(now: Date | string): number {
  const ms = typeof now === "string" ? parseTime(now) : now.getTime();
  if (!(ms > 0 && ms < Date.UTC(3000, 0)))
    throw usage(`"${now}" is no time to forecast at.`, "Write it like 2008-03-11T14:00Z.");
  return Math.floor(ms / MINUTE_MS);
}

async function latestNews(source: Source): Promise<number> {
  const minute = await lastNewsOf(source);
  if (minute !== undefined) return minute;
  throw new FlightlakeError("empty", "none of the lake's flights has left, so it has no latest news.", "Give --now.");
}

async function cancelModelOf(lake: Lake, progress: Progress): Promise<LoadedModel | undefined> {
  if (!(await modelVersions(lake, CANCEL_MODEL)).has(CANCEL_MODEL)) return undefined;
  const loaded = await loadModel(lake, CANCEL_MODEL);
  if (suitsForecasts(loaded.model)) return loaded;
  progress.note(`There is no cancel_chance, since the model ${CANCEL_MODEL} is not one of cancellations a day ahead.`);
  return undefined;
}

function noteOnFlights(asOf: number, flights: number, untimed: number, progress: Progress): void {
  const time = new Date(asOf * MINUTE_MS).toISOString().replace(":00.000", "");
  if (flights === 0) progress.note(`No flight was unfinished at ${time}, and due to leave by --ahead after it.`);
  if (untimed > 0)
    progress.note(
      `Left out, for want of a scheduled time or their origin's time zone: ${untimed} of that day's flights.`,
    );
}
