import { cp } from "node:fs/promises";
import { flightlake, medianOf, verdict } from "./measure.js";
import { duck, lakeFiles, type Workload } from "./workload.js";

/** Measures training on all but the file's last month, beside `delay-boost`, and the command at a busy hour of that month. */
export async function* forecasts(load: Workload, rounds: number): AsyncGenerator<string[]> {
  const lake = load.scratch.path();
  await cp(load.lake, lake, { recursive: true });
  const [year, month] = await duck(`SELECT year, month FROM ${await lakeFiles(lake)} ORDER BY flightdate DESC LIMIT 1`);
  const lastMonth = `${year}-${String(month).padStart(2, "0")}`;
  const splits = ["--train", `flightdate < '${lastMonth}-01'`, "--test", `flightdate >= '${lastMonth}-01'`];

  const peer = await flightlake(lake, ["train", "delay-boost", ...splits]);
  const { seconds, megabytes = NaN } = await flightlake(lake, ["train", "forecast", ...splits]);
  const times = seconds / peer.seconds;
  const figure = `${seconds.toFixed(0)} s against ${peer.seconds.toFixed(0)}: ${times.toFixed(1)}×`;
  yield ["`train forecast`, against `train delay-boost`", figure, `3×: ${verdict(times <= 3)}`];
  yield ["Its peak memory", `${megabytes.toFixed(0)} MiB`, `2 GiB: ${verdict(megabytes <= 2048)}`];

  const answer = await medianOf(rounds, () => flightlake(lake, ["forecast", "--now", `${lastMonth}-15T20:00Z`]));
  yield ["`forecast`, of all flights at 20:00 UTC", `${answer.toFixed(1)} s`, `10 s: ${verdict(answer <= 10)}`];
}
