import { beforeAll, expect, test } from "vitest";
import { readModel } from "#dist/model/registry/registry";
import { train } from "#dist/model/train";
import { retrain } from "#dist/model/training/retrain";
import { toCsv } from "../support/flights.js";
import { forecastLake } from "../support/forecasts.js";
import { load } from "../support/lakes.js";
import { cli, json, succeed } from "../support/program.js";
import { TWO_DAYS } from "../support/serving.js";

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

test("two forecast models are compared by their loss at the same instants", async () => {
  await train(lake, "forecast", { name: "timid", trees: 1, learningRate: 0.01 });
  const { models, rows } = await json(["models", "--compare", "forecast@1", "timid", "--lake", lake.store.location]);
  const { test } = (await readModel(lake, "forecast@1")).forecast;
  expect(rows).toBe(test.reduce((sum, phase) => sum + phase.rows, 0));
  expect(models[0].loss).toBeCloseTo(test.reduce((sum, phase) => sum + phase.rows * phase.loss, 0) / rows, 6);
  expect(models[1].loss).not.toBeCloseTo(models[0].loss, 3);
});

test("the scheduler trains it again, and judges the new version by that loss", async () => {
  const grown = await load(toCsv(TWO_DAYS), {}, await forecastLake());
  const outcomes = [];
  await retrain(grown, undefined, {}, (outcome) => outcomes.push(outcome));
  expect(outcomes).toMatchObject([{ model: "forecast@2", why: expect.stringContaining("its pinball loss is") }]);
});
