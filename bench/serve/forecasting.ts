import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Lake } from "../../lake/lake.js";
import { flightlake, percentile, verdict } from "../measure.js";

const REQUESTS = 100;

/** What is asked of `GET /api/forecasts`. */
const ROUTE = { "one flight": "?carrier=AA&flightnum=1", "one airport": "?origin=ORD", "all flights": "" };
const ROUTE_MS = 100;

export async function* forecastRoute(url: string): AsyncGenerator<string[]> {
  while ((await fetch(`${url}/api/forecasts?flightnum=0`)).status === 503) await sleep(100);
  for (const [what, parameters] of Object.entries(ROUTE)) {
    const times: number[] = [];
    let body = "";
    while (times.length < REQUESTS) {
      const started = performance.now();
      const response = await fetch(`${url}/api/forecasts${parameters}`);
      body = await response.text();
      if (!response.ok) throw new Error(body);
      times.push(performance.now() - started);
    }
    const [middle, slowest] = [percentile(times, 0.5), Math.max(...times)];
    const figure = `${middle.toFixed(0)} ms, and ${slowest.toFixed(0)} at most, for ${JSON.parse(body).length} rows`;
    yield [`\`GET /api/forecasts\` of ${what}`, figure, `${ROUTE_MS} ms: ${verdict(slowest <= ROUTE_MS)}`];
  }
}

/** What the table `forecasts` takes as `serve` left it, and once `maintain` has cleared all that it may. */
export async function* forecastTable(place: string): AsyncGenerator<string[]> {
  const folder = join(place, (await Lake.open(place)).table("forecasts").prefix);
  const sql = "SELECT count(*) AS forecasts, count(DISTINCT uuid) AS flights FROM forecasts";
  const { stdout = "" } = await flightlake(place, ["query", sql]);
  const [{ forecasts, flights }] = JSON.parse(stdout);
  yield ["Stored forecasts", `${forecasts} of ${flights} flights`, ""];
  yield ["Their table, as `serve` left it", await describeFolder(folder), ""];

  await flightlake(place, ["maintain", "--retain", "0s"]);
  yield ["The same, past the retention", await describeFolder(folder), ""];
}

async function describeFolder(folder: string): Promise<string> {
  const entries = await readdir(folder, { recursive: true });
  const files = (await Promise.all(entries.map((name) => stat(join(folder, name))))).filter((it) => it.isFile());
  const megabytes = files.reduce((sum, { size }) => sum + size, 0) / 2 ** 20;
  return `${files.length} files, ${megabytes.toFixed(0)} MiB`;
}
