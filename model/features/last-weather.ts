import type { Engine } from "../../engine/engine.js";
import { localWeather } from "../../query/local-weather.js";
import type { Feature } from "./feature.js";

function report(column: string, what: string): Feature & { column: string } {
  return { doc: `${what} in the origin's last hourly report.`, knownAt: "schedule", needs: "weather", column };
}

export const LAST_WEATHER = {
  weather_wind: report("wind_speed", "Wind speed"),
  weather_wind_dir: report("wind_dir", "Wind direction"),
  weather_visib: report("visib", "Visibility"),
  weather_precip: report("precip", "Rain"),
  weather_temp: report("temp", "Temperature"),
  weather_humid: report("humid", "Humidity"),
};

/** Each subject's `id` and the named features. A report is taken during its hour, so it counts once that has ended. */
export async function lastWeatherQuery(engine: Engine, names: string[]): Promise<string> {
  const { sql } = engine;
  const reports = await localWeather(engine, "weather", "airports");
  const values = names.map(
    (name) => `CAST(max(${LAST_WEATHER[name as keyof typeof LAST_WEATHER].column}) AS DOUBLE) AS ${name}`,
  );
  return `SELECT id, ${names} FROM subjects JOIN (
      SELECT origin AS _origin, local_hour AS _hour, ${values} FROM (${reports}) r GROUP BY 1, 2) w
    ON _origin = origin AND _hour = ${sql.div("moment + utc_offset", 60)} - 1`;
}
