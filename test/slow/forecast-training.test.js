import { beforeAll, expect, test } from "vitest";
import { readModel } from "#dist/model/registry/registry";
import { train } from "#dist/model/train";
import { forecastLake } from "../support/forecasts.js";
import { cli, succeed } from "../support/program.js";

let lake;
beforeAll(async () => {
  lake = await forecastLake();
});
const run = (...args) => cli([...args, "--lake", lake.store.location]);

test("a forecast model shows its loss, its cover and the rule's loss by phase", async () => {
  const { forecast } = await readModel(lake, "forecast");
  expect(forecast.train.map(({ phase }) => phase)).toEqual(["scheduled", "boarding", "overdue", "taxiing", "airborne"]);
  expect(await succeed(run("models", "forecast"))).toMatch(/rule's loss.*in 80% interval.*\nairborne +\d+/s);
});

test("it takes a lake to format 3, which earlier releases refuse", () => {
  expect(lake.formatVersion).toBe(3);
});

test("training it again on the same data gives the same model", async () => {
  const again = await train(lake, "forecast@1");
  expect(again.forecast).toEqual((await readModel(lake, "forecast@1")).forecast);
});

test.each([
  [["train", "forecast", "--at", "takeoff"], "--at does not apply"],
  [["train", "forecast", "--target", "taxiout"], "takes no --target"],
  [["train", "forecast", "--backtest", "2"], "--backtest does not apply"],
  [["train", "forecast", "--add-features", "airtime"], "known only at arrival"],
  [["predict", "forecast", "--where", "true"], "Use `flightlake forecast`"],
])("%j is refused", async (args, message) => {
  expect((await run(...args)).stderr).toContain(message);
});
