import type { Handler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Scorer } from "../../live/scorer.js";
import type { FlightForecast } from "../../model/forecast/flight-forecast.js";
import { byDeparture, forecastRow } from "../../model/forecast/forecast-row.js";
import { FlightlakeError, usage } from "../../runtime/error.js";
import { LATE_MINUTES } from "../../schemas/flights.js";
import { FILTER_NAMES, FlightFilter } from "../flight-filter.js";
import { checkParameters } from "./parameters.js";

/** `GET /api/forecasts`: the present forecasts of the flights that the parameters choose, in order of departure. */
export function forecastsRoute(getScorer: () => Scorer): Handler {
  return (c) => {
    const parameters = checkParameters(c, [...FILTER_NAMES, "flightnum", "over"]);
    const isWanted = new FlightFilter(parameters).matcher();
    const flightnum = wholeNumber(parameters, "flightnum");
    const over = wholeNumber(parameters, "over") ?? LATE_MINUTES;

    const { forecasting } = getScorer();
    if (forecasting.isStarting)
      throw new FlightlakeError("busy", "the forecasts are still being worked out.", "Try again in a moment.");
    if (!forecasting.model) {
      const message =
        "no forecast model is in use. Run `flightlake train forecast`, and name it in --models if you give that.";
      throw new HTTPException(404, { message });
    }
    const chosen = forecasting.present.filter(
      ({ flight }) => isWanted(flight) && (flightnum === undefined || flight.flightnum === flightnum),
    );
    const rows = chosen.sort(byDeparture).map((forecast) => rowAsJson(forecast, over));
    return c.body(`[${rows.join(",")}]`, 200, { "Content-Type": "application/json" });
  };
}

/** A cache of each forecast's last row. Most outlive many requests, and writing them is most of a large answer's time. */
const written = new WeakMap<FlightForecast, { over: number; json: string }>();

function rowAsJson(forecast: FlightForecast, over: number): string {
  const known = written.get(forecast);
  if (known?.over === over) return known.json;
  const json = JSON.stringify(forecastRow(forecast, over));
  written.set(forecast, { over, json });
  return json;
}

function wholeNumber(parameters: Record<string, string>, name: string): number | undefined {
  const text = parameters[name];
  if (text && !/^-?\d{1,9}$/.test(text)) throw usage(`${name} must be a whole number.`);
  return text ? Number(text) : undefined;
}
