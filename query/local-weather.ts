import type { Engine } from "../engine/engine.js";
import { findPlaces, offsetAtUtc } from "./places.js";

/**
 * A query over the weather reports with `local_hour`, the hours since 1970 on their airport's clock. A report that has
 * only `time_hour` gets it from the airport's time zone, and none where that is unknown.
 */
export async function localWeather(engine: Engine, weather: string, airports: string): Promise<string> {
  const { sql } = engine;
  const published = `${sql.epochDay(sql.date("year", "month", "day"))} * 24 + hour`;
  const timed = `SELECT *, ${published} AS published_hour, year(time_hour) AS utc_year,
    ${sql.div(sql.epochSeconds("time_hour"), 60)} AS utc_minutes FROM ${weather}`;
  const wanted = `SELECT DISTINCT origin AS code, utc_year AS year FROM (${timed}) w WHERE published_hour IS NULL`;
  const places = await findPlaces(engine, wanted, airports);
  const derived = sql.div(`utc_minutes + ${offsetAtUtc("utc_minutes")}`, 60);
  return `SELECT w.*, coalesce(published_hour, ${derived}) AS local_hour
    FROM (${timed}) w LEFT JOIN (${places.query}) p ON p.code = w.origin AND p.year = w.utc_year`;
}
