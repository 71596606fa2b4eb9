import { beforeAll, expect, test } from "vitest";
import { collect } from "#dist/engine/engine";
import { eventText } from "#dist/live/replay/flight-events";
import { replay } from "#dist/live/replay/replay";
import { predict } from "#dist/model/prediction/predict";
import { train } from "#dist/model/train";
import { report } from "#dist/query/reports/report";
import { promote } from "#dist/transform/promote";
import { toCsv } from "../support/flights.js";
import { file, load, rows as query } from "../support/lakes.js";
import { inPieces, landEvents, openScorer } from "../support/serving.js";
import { load2008 } from "../support/shared-data.js";
import { expectPollsToGive, finishedFlights, VENDOR_NAMES } from "../support/vendors.js";

const APRIL = { train: "month <= 3", test: "month = 4", valid: 0 };
let lake;
const rows = async (name, options) => (await report(lake, name, options)).rows;
/** To the digits given. */
const near = (value) => expect.closeTo(value, (String(value).split(".")[1] ?? "").length - 0.1);
const relative = (value) => expect.closeTo(value, -Math.log10(2e-5 * Math.abs(value) + 1e-12));

beforeAll(async () => {
  lake = await load2008();
});

test("the reports give the reference values", async () => {
  const by = (found, key, value) => Object.fromEntries(found.map((row) => [row[key], row[value]]));
  expect(by(await rows("causes"), "cause", "minutes")).toEqual({
    carrier: 9208866,
    weather: 1717647,
    NAS: 9445918,
    security: 47035,
    "late aircraft": 12262628,
  });
  const punctuality = await rows("punctuality");
  expect(punctuality[0]).toMatchObject({ cancelled: 64442, late: 562376, arrived: 2319117 });
  expect(by(punctuality, "group", "late_share")).toMatchObject({ Friday: near(0.295114), Wednesday: near(0.213477) });
  expect((await rows("airports"))[0]).toMatchObject({ airport: "PLN", mean_depdelay: near(41.384615), flights: 38 });
  expect((await rows("airports", { minFlights: 10_000 }))[0]).toMatchObject({
    airport: "ORD",
    mean_depdelay: near(22.698453),
    flights: 118008,
  });
  const carriers = await rows("carriers");
  expect([carriers[0], carriers.at(-1)]).toMatchObject([
    { carrier: "AQ", mean_gain: near(5.56196) },
    { carrier: "NW", mean_gain: near(-4.431038) },
  ]);
  expect((await rows("correlation"))[0]).toMatchObject({
    column: "depdelay",
    arrdelay: near(0.933671),
    high: "arrdelay",
  });
  expect((await rows("pca")).map(({ eigenvalue }) => eigenvalue)).toEqual(
    [2.063087, 1.951429, 0.92673, 0.041854, 0.0169].map(near),
  );
  const network = await rows("network");
  expect([network.length, (await rows("routes")).length, (await rows("hubs")).length]).toEqual([293, 4981, 54]);
  expect(by(network.slice(0, 5), "airport", "pagerank")).toEqual({
    ATL: near(0.05884203),
    ORD: near(0.04441341),
    DFW: near(0.03717709),
    DEN: near(0.03107391),
    LAX: near(0.02642758),
  });
  expect(network[1]).toMatchObject({ in_degree: 141, out_degree: 143 });
});

test("gain has the reference coefficients and scores", async () => {
  const model = await train(lake, "gain", APRIL);
  const terms = {
    intercept: [-0.49217403, 0.158571438, -3.1038],
    distance: [0.00373344208, 0.0000594911058, 62.75631],
    depdelay: [-0.018735449, 0.000669994911, -27.96357],
    "uniquecarrier=NW": [-6.41376734, 0.206875557, -31.00302],
    "uniquecarrier=WN": [2.36096745, 0.165285353, 14.28419],
  };
  for (const { term, estimate, stdError, t } of Object.keys(terms).map((name) =>
    model.coefficients.find((it) => it.term === name),
  )) {
    expect([estimate, stdError, t]).toEqual(terms[term].map(relative));
  }
  expect(model).toMatchObject({
    coefficients: { 0: { p: relative(0.00191066) } },
    train: { rows: 378689, r2: near(0.03343863), rmse: near(17.625991) },
    test: { rows: 96935, r2: near(0.0219673), rmse: near(17.167826) },
    residuals: [-314.094, -6.184, 2.739, 10.062, 95.546],
  });
});

const features = ["depdelay", "taxiout", "crselapsedtime", "distance"];
test.each([
  [
    "delay",
    { features, learner: "linear" },
    { rmse: 10.417539 },
    [-5.86678889, 0.99514958, 0.89508185, -0.19264369, 0.02037827],
  ],
  ["delay", { features, lambda: 0.3 }, { rmse: 10.674855 }, [-11.1082789, 0.9871918, 0.8241668, -0.028002, 0]],
  ["delay", { features, lambda: 0.03 }, { rmse: 10.429406 }, [-6.4668914, 0.9943435, 0.8872963, -0.1738888, 0.0180526]],
  [
    "late",
    { at: "takeoff", features: ["depdelay", "taxiout", "distance"] },
    { auc: 0.948465 },
    [-4.99867082, 0.16309095, 0.12818727, -0.00010277896],
  ],
  ["delay", { lambda: 0.3 }, { rmse: 10.169 }, []],
  ["delay", { lambda: 0.01 }, { rmse: 9.421, r2: 0.9289 }, []],
  ["delay-departure", {}, { rmse: 13.180019, r2: 0.860834 }, []],
  ["late", {}, { auc: 0.6433 }, []],
])("%s with %j scores %j", async (recipe, flags, scores, estimates) => {
  const model = await train(lake, recipe, { ...APRIL, ...flags });
  expect(model.test).toMatchObject({
    rows: 586723,
    ...Object.fromEntries(Object.entries(scores).map(([name, value]) => [name, near(value)])),
  });
  expect(model.coefficients.slice(0, estimates.length).map(({ estimate }) => estimate)).toEqual(
    estimates.map(relative),
  );
});

test("delay-wide scores as published on a random split", async () => {
  expect((await train(lake, "delay-wide", { test: "false" })).valid).toMatchObject({
    rmse: expect.closeTo(10.09, 0.6),
    r2: expect.closeTo(0.9338, 2),
  });
});

// The other boosted models take minutes each. docs/models.md has their scores, and the command.
test("gain-boost beats the published model on April, and its intervals hold", async () => {
  const { test: scores } = await train(lake, "gain-boost", APRIL);
  expect(scores.r2).toBeGreaterThanOrEqual(0.39);
  expect(Math.abs(scores.coverage - 0.8)).toBeLessThanOrEqual(0.03);
});

test.each(VENDOR_NAMES)(
  "flights across the change to summer time are the file's, when polled from %s",
  async (vendor) => {
    const where = "flightdate BETWEEN '2008-03-08' AND '2008-03-09' AND origin IN ('LAS', 'PHX', 'HNL', 'ANC')";
    await expectPollsToGive(await finishedFlights(lake, where), vendor);
  },
);

test("two real days are scored as they land, before their promotion, as predict scores them afterwards", async () => {
  const csvOf = async (where) => {
    const flights = await query(lake, `SELECT * EXCLUDE (uuid, insert_time) FROM flights WHERE month = 4 AND ${where}`);
    return toCsv(flights, Object.keys(flights[0]));
  };
  const own = await load(await csvOf("dayofmonth BETWEEN 1 AND 8"));
  const models = ["delay-boost", "late-boost"];
  for (const name of models) await train(own, name, { trees: 40 });

  const events = [];
  await replay([file(await csvOf("dayofmonth IN (9, 10)"))], {}, async (batches) => {
    for await (const batch of batches) for (const event of batch) events.push({ text: eventText(event) });
  });
  const scorer = await openScorer(own);
  for (const piece of inPieces(events, 30)) {
    await landEvents(own, piece);
    await scorer.round();
  }

  await promote(own);
  for (const model of models) {
    const afterwards = await predict(own, model, { where: "dayofmonth > 8" }, collect);
    const expected = new Map(afterwards.map(({ uuid, prediction }) => [uuid, prediction]));
    const stored = await query(own, `SELECT uuid, prediction FROM predictions WHERE model = '${model}'`);
    expect(stored.length).toBeGreaterThan(35_000);
    expect(stored).toHaveLength(afterwards.filter(({ prediction }) => prediction !== null).length);
    expect(stored.filter(({ uuid, prediction }) => !(Math.abs(prediction - expected.get(uuid)) < 1e-8))).toEqual([]);
  }
});
