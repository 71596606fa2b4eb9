import { dateOfDay, MINUTE_MS } from "../../schemas/moments.js";
import { chanceOfLate, type FlightForecast } from "./flight-forecast.js";
import type { Phase } from "./outlook.js";

/** What to expect of a flight, if it does fly. Delays are in minutes, and times are ISO in UTC. */
export interface Forecast {
  flightdate: string;
  uniquecarrier: string | null;
  flightnum: number | null;
  origin: string;
  dest: string;
  /** The last minute whose news it has. */
  as_of: string;
  phase: Phase;
  /** The real delay, once it has left. Null if it has left, or probably has, and the feed has not said when. */
  depdelay_p10: number | null;
  depdelay_p50: number | null;
  depdelay_p90: number | null;
  arrdelay_p10: number;
  arrdelay_p50: number;
  arrdelay_p90: number;
  /** The median arrival. */
  eta: string;
  /** The chance of arriving more than `over` minutes late. */
  chance: number;
  /** What makes it less sure. */
  note: string | null;
  /** The chance of being cancelled, by the model `cancelled`. Null without that, and once the flight has left. */
  cancel_chance: number | null;
  /** The source's own latest estimates. */
  estdepdelay: number | null;
  estarrdelay: number | null;
}

export const FORECAST_COLUMNS: (keyof Forecast)[] = [
  "flightdate",
  "uniquecarrier",
  "flightnum",
  "origin",
  "dest",
  "as_of",
  "phase",
  "depdelay_p10",
  "depdelay_p50",
  "depdelay_p90",
  "arrdelay_p10",
  "arrdelay_p50",
  "arrdelay_p90",
  "eta",
  "chance",
  "note",
  "cancel_chance",
  "estdepdelay",
  "estarrdelay",
];

type Times = "flightdate" | "as_of" | "eta";

/** A forecast as a table holds it, with its date in days, and its times in milliseconds, since 1970. */
export type ForecastValues = Omit<Forecast, Times> & Record<Times, number>;

export function forecastValues(forecast: FlightForecast, over: number): ForecastValues {
  const { flight, asOf, phase, departure, arrival, scheduled, planned } = forecast;
  return {
    flightdate: flight.flightdate as number,
    uniquecarrier: flight.uniquecarrier as string | null,
    flightnum: flight.flightnum as number | null,
    origin: flight.origin as string,
    dest: flight.dest as string,
    as_of: asOf * MINUTE_MS,
    phase,
    depdelay_p10: departure?.[0] ?? null,
    depdelay_p50: departure?.[1] ?? null,
    depdelay_p90: departure?.[2] ?? null,
    arrdelay_p10: arrival[0],
    arrdelay_p50: arrival[1],
    arrdelay_p90: arrival[2],
    eta: Math.round((scheduled + planned + arrival[1]) * MINUTE_MS),
    chance: chanceOfLate(forecast, over),
    note: forecast.notes.join("; ") || null,
    cancel_chance: forecast.cancelChance === null ? null : Number(forecast.cancelChance.toFixed(4)),
    estdepdelay: forecast.estdepdelay,
    estarrdelay: forecast.estarrdelay,
  };
}

export function forecastRow(forecast: FlightForecast, over: number): Forecast {
  const values = forecastValues(forecast, over);
  const iso = (ms: number): string => new Date(ms).toISOString();
  return { ...values, flightdate: dateOfDay(values.flightdate), as_of: iso(values.as_of), eta: iso(values.eta) };
}

/** The order of forecasts: by scheduled departure, and then by identity. */
export function byDeparture(a: FlightForecast, b: FlightForecast): number {
  if (a.scheduled !== b.scheduled) return a.scheduled - b.scheduled;
  const column = ["origin", "uniquecarrier", "flightnum", "dest"].find((name) => a.flight[name] !== b.flight[name]);
  if (!column) return 0;
  return (a.flight[column] ?? "") < (b.flight[column] ?? "") ? -1 : 1;
}
