import { beforeAll, expect, test } from "vitest";
import { ALL_REPORTS } from "#dist/model/evaluation/reports";
import { forecastsAt } from "#dist/model/forecast/forecast";
import { FORECAST_COLUMNS, forecastRow } from "#dist/model/forecast/forecast-row";
import { lossOf } from "#dist/model/forecast/quantiles";
import { readModel } from "#dist/model/registry/registry";
import { train } from "#dist/model/train";
import { verify } from "#dist/operations/verify";
import { report } from "#dist/query/reports/report";
import { groupBy } from "#dist/runtime/grouping";
import { promote } from "#dist/transform/promote";
import { withWheels } from "../support/flights.js";
import { forecastLake } from "../support/forecasts.js";
import { folder, rows } from "../support/lakes.js";
import { eventually } from "../support/program.js";
import {
  copyOf,
  drop,
  eventsOf,
  inPieces,
  januaryLake,
  landEvents,
  openScorer,
  startServer,
  TWO_DAYS,
} from "../support/serving.js";

let january;
let events;
beforeAll(async () => {
  january = await forecastLake();
  await train(january, "cancelled", { trees: 3 });
  const flights = TWO_DAYS.map(withWheels);
  events = await eventsOf(flights, Object.keys(flights[0]));
});

const keyOf = ({ flightdate, flightnum }) => `${flightdate} ${flightnum}`;
const stored = (lake) => rows(lake, `SELECT ${FORECAST_COLUMNS} FROM forecasts ORDER BY made_at`);

async function follow(scorer, lake, piece) {
  await landEvents(lake, piece);
  await scorer.round();
  await scorer.forecast();
}

/** What `forecast` says afterwards of these forecasts' flights, each at its `as_of`. */
async function afterwards(lake, forecasts) {
  await promote(lake);
  const minutes = [...new Set(forecasts.map(({ as_of }) => Date.parse(as_of) / 60_000))];
  const found = (await forecastsAt(lake, minutes, {})).map((it) => forecastRow(it, 15));
  const byFlight = new Map(found.map((it) => [`${keyOf(it)} ${it.as_of}`, it]));
  return forecasts.map((it) => byFlight.get(`${keyOf(it)} ${it.as_of}`));
}

test("what is stored as the feed comes is what the finished lake gives for the same instants", async () => {
  const lake = await copyOf(january);
  const scorer = await openScorer(lake);
  // The pieces end in the midst of minutes.
  for (const piece of inPieces(events, 40)) await follow(scorer, lake, piece);

  const live = await stored(lake);
  expect(new Set(live.map(({ phase }) => phase)).size).toBe(6);
  expect(live).toEqual(await afterwards(lake, live));
  expect((await verify(lake)).problems).toEqual([]);
});

test("each flight is worked out at its events and every five minutes, and stored when that is news", async () => {
  const lake = await copyOf(january);
  const scorer = await openScorer(lake);
  const start = Date.parse("2008-02-01T17:00Z") / 60_000;
  await follow(
    scorer,
    lake,
    events.filter(({ time }) => time < start),
  );

  const shown = [];
  const hour = events.filter(({ time }) => time >= start && time < start + 60);
  for (const minute of groupBy(hour, ({ time }) => String(time))) {
    await follow(scorer, lake, minute);
    const [{ time }] = minute;
    const { present } = scorer.forecasting;
    expect(Math.min(...present.map(({ asOf }) => asOf))).toBeGreaterThanOrEqual(time - 5);
    for (const { key } of minute.filter(({ event }) => ["boarding", "departed", "airborne", "landed"].includes(event)))
      expect(present.find(({ flight }) => key.includes(`/${flight.flightnum}/`)).asOf).toBe(time);
    shown.push(...present.map((it) => forecastRow(it, 15)));
  }

  const isNews = (row, last) =>
    !last || row.phase !== last.phase || Math.abs(row.arrdelay_p50 - last.arrdelay_p50) >= 5;
  const kept = groupBy(await stored(lake), keyOf);
  for (const own of kept) expect(own.every((row, at) => isNews(row, own[at - 1]))).toBe(true);
  for (const row of shown) {
    const own = kept.find(([first]) => keyOf(first) === keyOf(row));
    expect(
      isNews(
        row,
        own.findLast(({ as_of }) => as_of <= row.as_of),
      ),
    ).toBe(false);
  }
});

test("a second server, and one that starts again, store nothing twice", async () => {
  const [alone, shared] = [await copyOf(january), await copyOf(january)];
  const [single, steady] = [await openScorer(alone), await openScorer(shared)];
  for (const piece of inPieces(events, 4)) {
    await follow(single, alone, piece);
    await follow(steady, shared, piece);
    const other = await openScorer(shared);
    await other.round();
    await other.forecast();
  }
  const inOrder = async (lake) => (await stored(lake)).map((row) => JSON.stringify(row)).sort();
  expect(await inOrder(shared)).toEqual(await inOrder(alone));
});

test("the route gives the present forecasts, by the reports' filters and the flight's number", async () => {
  const [lake, incoming] = [await copyOf(january), folder()];
  const server = await startServer(lake, ["--watch", incoming]);
  const ask = async (parameters = "") => (await server.get(`/api/forecasts${parameters}`)).json();
  await eventually(async () => expect(await ask()).toEqual([]));
  drop(incoming, events.slice(0, events.length >> 1));
  await server.logged("^forecast$");

  const all = await ask();
  const [{ origin, uniquecarrier, flightnum }] = all;
  expect(await ask(`?origin=${origin.toLowerCase()}`)).toEqual(all.filter((it) => it.origin === origin));
  const [sameFlight] = await ask(`?carrier=${uniquecarrier}&flightnum=${flightnum}&over=600`);
  expect(sameFlight).toEqual({ ...all[0], chance: expect.closeTo(0, 1) });
  expect(await ask("?flightnum=AA1")).toEqual({ error: "flightnum must be a whole number." });

  await eventually(async () => expect(await server.metric("forecasts_total")).toBe(all.length));
  expect(await server.stop()).toMatchObject({ code: 0 });
  expect(all).toEqual(await afterwards(lake, all));
});

test("without a forecast model, the route says what to train", async () => {
  const server = await startServer(await januaryLake());
  await eventually(async () => {
    const response = await server.get("/api/forecasts");
    expect([response.status, (await response.json()).error]).toEqual([404, expect.stringContaining("train forecast")]);
  });
});

test("a server that has started again counts as starting until it has all its forecasts", async () => {
  const lake = await copyOf(january);
  const first = await openScorer(lake);
  await follow(first, lake, events.slice(0, events.length >> 1));

  const again = await openScorer(lake);
  await again.round();
  expect(again.forecasting).toMatchObject({ isStarting: true, present: [] });
  await again.forecast();
  expect(again.forecasting.isStarting).toBe(false);
  expect(again.forecasting.present).toHaveLength(first.forecasting.present.length);
});

test("the accuracy report scores forecasts by phase, with the source's estimates beside ours", async () => {
  const lake = await copyOf(january);
  const scorer = await openScorer(lake);
  // The source expects each flight in the air to arrive as late as it left.
  const estimated = events.map(({ event, text }) => {
    const record = JSON.parse(text);
    return { text: event === "airborne" ? JSON.stringify({ ...record, estarrdelay: record.depdelay }) : text };
  });
  for (const piece of inPieces(estimated, 6)) await follow(scorer, lake, piece);
  await promote(lake);

  const judged = await rows(
    lake,
    `SELECT f.*, flights.arrdelay, flights.depdelay FROM forecasts f JOIN flights USING (uuid) WHERE phase = 'airborne'`,
  );
  const mean = (of) => expect.closeTo(judged.reduce((sum, row) => sum + of(row), 0) / judged.length, 8);
  const quantilesOf = (row) => [row.arrdelay_p10, row.arrdelay_p50, row.arrdelay_p90];
  const ruleErrors = (await readModel(lake, "forecast")).forecast.ruleErrors.airborne;
  const found = (await report(lake, "accuracy", {}, undefined, ALL_REPORTS)).rows;
  expect(found.find(({ phase }) => phase === "airborne")).toMatchObject({
    model: "forecast",
    outcomes: judged.length,
    loss: mean((row) => lossOf(quantilesOf(row), row.arrdelay)),
    rule_loss: mean((row) =>
      lossOf(
        ruleErrors.map((error) => error + row.rule_arrdelay),
        row.arrdelay,
      ),
    ),
    coverage: mean((row) => row.arrdelay >= row.arrdelay_p10 && row.arrdelay <= row.arrdelay_p90),
    source_mae: mean((row) => Math.abs(row.arrdelay - row.depdelay)),
    our_mae: mean((row) => Math.abs(row.arrdelay - row.arrdelay_p50)),
  });
  expect(found[0]).toMatchObject({ model: "cancelled", phase: null });
});

test("a forecast's shares add up to its median in every phase, unless that time has passed", async () => {
  const lake = await copyOf(january);
  const scorer = await openScorer(lake);
  const phases = new Set();
  for (const piece of inPieces(events, 24).slice(8, 16)) {
    await follow(scorer, lake, piece);
    for (const { flight, phase, arrival, asOf, scheduled, planned } of scorer.forecasting.present) {
      const { base, shares } = scorer.forecasting.explain(flight.uuid);
      const sum = Object.values(shares).reduce((total, share) => total + share, base);
      const isFresh = scorer.clock.time - asOf <= 1;
      if (!isFresh) continue;
      expect(Math.abs(Math.max(sum, asOf + 1 - scheduled - planned) - arrival[1])).toBeLessThan(0.051);
      phases.add(phase);
    }
  }
  expect([...phases]).toEqual(expect.arrayContaining(["scheduled", "boarding", "overdue", "taxiing", "airborne"]));
});
