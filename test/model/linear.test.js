import { inverse, Matrix, solve } from "ml-matrix";
import { beforeAll, expect, test } from "vitest";
import { train } from "#dist/model/train";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { load } from "../support/lakes.js";

const flights = makeFlights(2400);
const flown = flights.filter((it) => !it.cancelled);
const ALL = { test: "false", valid: 0 };
const sum = (values) => values.reduce((a, b) => a + b, 0);
const mean = (values) => sum(values) / values.length;
const deviation = (values) => Math.sqrt(mean(values.map((it) => it ** 2)) - mean(values) ** 2);
const termValue = (term, flight) => {
  if (term === "intercept") return 1;
  const [name, level] = term.split("=");
  return level === undefined ? flight[name] : +(flight[name] === level);
};
const linear = (model, flight) =>
  sum(model.coefficients.map(({ term, estimate }) => estimate * termValue(term, flight)));
let lake;
beforeAll(async () => {
  lake = await load([toCsv(flights), AIRPORTS]);
});

test("least squares gives the estimates, errors and scores of the textbook formulas", async () => {
  const model = await train(lake, "delay", {
    ...ALL,
    learner: "linear",
    features: ["depdelay", "uniquecarrier", "taxiout", "origin", "dest"],
  });
  expect(model.coefficients.slice(0, 5).map(({ term }) => term)).toEqual([
    "intercept",
    "depdelay",
    "uniquecarrier=DL",
    "uniquecarrier=NA",
    "uniquecarrier=UA",
  ]);
  const X = new Matrix(flown.map((flight) => model.coefficients.map(({ term }) => termValue(term, flight))));
  const y = flown.map((it) => it.arrdelay);
  const beta = solve(X, Matrix.columnVector(y));
  const residuals = X.mmul(beta)
    .to1DArray()
    .map((fitted, at) => y[at] - fitted);
  const mse = mean(residuals.map((it) => it ** 2));
  const variances = inverse(X.transpose().mmul(X)).diag();
  for (const [at, { estimate, stdError }] of model.coefficients.entries()) {
    expect(estimate).toBeCloseTo(beta.get(at, 0), 7);
    expect(stdError).toBeCloseTo(Math.sqrt((variances[at] * mse * X.rows) / (X.rows - X.columns)), 7);
  }
  const close = (value) => expect.closeTo(value, 6);
  expect(model.train).toMatchObject({
    rows: flown.length,
    mse: close(mse),
    mae: close(mean(residuals.map(Math.abs))),
    r2: close(1 - mse / deviation(y) ** 2),
    baseline: { rmse: close(deviation(y)) },
  });
  expect([model.residuals[0], model.residuals[4]]).toEqual([
    expect.closeTo(Math.min(...residuals), 2),
    expect.closeTo(Math.max(...residuals), 2),
  ]);
  expect([model.valid, model.test, model.train.coverage]).toEqual([null, null, expect.closeTo(0.8, 2)]);
});

test.each([
  ["delay", "elastic-net", 0.5],
  ["late", "logistic", 0.02],
  ["late", "logistic", 0],
])("%s by %s with λ %d meets the conditions of its objective's optimum", async (recipe, learner, lambda) => {
  const alpha = 0.8;
  const model = await train(lake, recipe, {
    ...ALL,
    learner,
    lambda,
    alpha,
    at: "takeoff",
    features: ["depdelay", "taxiout", "distance", "uniquecarrier"],
  });
  const y = flown.map((it) => (recipe === "late" ? +(it.arrdelay > 15) : it.arrdelay));
  const predictions = flown.map((it) =>
    recipe === "late" ? 1 / (1 + Math.exp(-linear(model, it))) : linear(model, it),
  );
  const ridge = (lambda * (1 - alpha)) / (recipe === "late" ? 1 : deviation(y));
  expect(mean(predictions)).toBeCloseTo(mean(y), 5);
  for (const { term, estimate } of model.coefficients.slice(1)) {
    const x = flown.map((flight) => termValue(term, flight));
    const pull =
      mean(x.map((value, at) => value * (y[at] - predictions[at]))) / deviation(x) - ridge * estimate * deviation(x);
    if (estimate === 0) expect(Math.abs(pull)).toBeLessThan(lambda * alpha + 1e-5);
    else expect(pull).toBeCloseTo(Math.sign(estimate) * lambda * alpha, 4);
  }
  if (recipe !== "late") return;
  const [late, others] = [1, 0].map((outcome) => predictions.filter((_, at) => y[at] === outcome));
  expect(model.train.auc).toBeCloseTo(mean(late.map((p) => mean(others.map((q) => (p > q) + (p === q) / 2)))), 4);
  expect(model.train.confusion).toMatchObject({
    truePositive: late.filter((p) => p >= 0.3).length,
    trueNegative: others.filter((p) => p < 0.3).length,
  });
});

test.each([
  ["delay", [50, 0.01]],
  ["late", [0.3, 0.001]],
])("the search of %s passes over a penalty that is far too strong", async (recipe, lambda) => {
  const model = await train(lake, recipe, { lambda, at: "takeoff", features: ["depdelay", "taxiout"] });
  expect(model.penalty.lambda).toBe(lambda[1]);
  expect(model.search[1].loss / (model.train.rmse ?? model.train.logLoss)).toBeCloseTo(1.01, 1);
});

test("collinear, constant and empty columns are named and dropped", async () => {
  const features = ["airtime", "taxiout", "taxiin", "actualelapsedtime", "year", "planeage"];
  const model = await train(lake, "delay", { learner: "linear", features, allowLeak: true });
  expect(model.coefficients.map(({ term }) => term)).toEqual(["intercept", "airtime", "taxiout", "taxiin"]);
  expect(model.notes.join("\n")).toMatch(
    /leaks.*mostly null: planeage.*plane-data.*constant: year.*collinear.*: actualelapsedtime/s,
  );
});

test("a feature from after the moment is refused", async () => {
  await expect(train(lake, "late-plane")).rejects.toThrow(/airtime is known only at arrival.*--allow-leak/s);
  await expect(train(lake, "gain", { at: "schedule" })).rejects.toThrow("depdelay is known only at departure");
});

test("the splits are the last fifth of the days and a seeded fifth of the rest, in any order of rows", async () => {
  const options = { features: ["depdelay"], learner: "linear" };
  const model = await train(lake, "delay", options);
  expect(model.test.rows).toBe(flights.slice(40 * 48).filter((it) => !it.cancelled).length);
  expect(model.valid.rows / (model.valid.rows + model.train.rows)).toBeCloseTo(0.2, 1);
  expect((await train(await load(toCsv(flights.toReversed())), "delay", options)).coefficients).toEqual(
    model.coefficients,
  );
  expect((await train(lake, "delay", { ...options, seed: 2 })).coefficients).not.toEqual(model.coefficients);
  const rest = await train(lake, "delay", { features: ["depdelay", "uniquecarrier"], train: "uniquecarrier <> 'UA'" });
  const united = flown.filter((it) => it.uniquecarrier === "UA").length;
  expect(rest.test).toMatchObject({ rows: united, unseen: united });
});

test.each(["late", "delay-wide", "delay-boost"])(
  "%s, trained again on its version, is the same model though the lake has grown",
  async (recipe) => {
    const own = await load([toCsv(flights.slice(0, 2000)), AIRPORTS]);
    const first = await train(own, recipe, { airports: "coordinates" });
    await load(toCsv(flights.slice(2000)), {}, own);
    const again = await train(own, `${recipe}@1`);
    expect(again).toEqual({ ...first, version: 2, trainedAt: expect.any(String), files: expect.any(Object) });
  },
);
