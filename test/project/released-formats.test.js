import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import * as api from "#dist/index";
import { Lake } from "#dist/lake/lake";
import { maintain } from "#dist/operations/maintain";
import { verify } from "#dist/operations/verify";
import { copyOf, file } from "../support/lakes.js";

// A lake that release 1.0.0 wrote, and what that release said of it. Neither is ever written again.
const FIXTURE = new URL("../fixtures/format-1/", import.meta.url);
const said = JSON.parse(readFileSync(new URL("expected.json", FIXTURE), "utf8"));

test("the package exports what was released", () => {
  expect(Object.keys(api)).toEqual(expect.arrayContaining(["FlightlakeError", "openLake"]));
});

test("a lake of format 1 opens whole, predicts as it did, and can be extended and rebuilt", async () => {
  const place = copyOf("format-1");
  const lake = await api.openLake(place);
  expect(await lake.status()).toMatchObject(said.status);
  expect(await lake.query(said.sql)).toEqual(said.rows);
  expect(await lake.query(said.sql, { asOf: 3 })).toEqual(said.olderRows);
  expect(Object.keys(said.predictions)).toEqual(["linear", "elastic-net", "logistic", "forest", "boost"]);
  for (const [model, predictions] of Object.entries(said.predictions)) {
    const found = await lake.predict(model, { where: said.where });
    expect(found.map(({ prediction }) => prediction)).toEqual(
      predictions.map((it) => (it === null ? null : expect.closeTo(it, 9))),
    );
  }

  const { raw, modelled, duplicates, pending } = said.status.datasets.flights;
  const added = await lake.ingest([file(said.landedFile), file("flightdate,origin,dest\n2030-01-01,JFK,LAX\n")]);
  expect(added.files.map(({ landed }) => landed)).toEqual([0, 1]);
  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect((await lake.status()).datasets.flights).toMatchObject({
      raw: raw + 1,
      modelled: modelled + pending + 1,
      duplicates,
      pending: 0,
    });
  }
  expect(await lake.train("linear@1")).toMatchObject({
    version: 2,
    coefficients: said.coefficients.map((it) => ({ term: it.term, estimate: expect.closeTo(it.estimate, 9) })),
  });
  await maintain(await Lake.open(place));
  expect((await verify(await Lake.open(place))).problems).toEqual([]);
});

test("a rebuild mends the rows that 1.0.0 made of a timetable, a departure, an arrival and a correction", async () => {
  const lake = await api.openLake(copyOf("format-1-phantoms"));
  const table = () => lake.query("SELECT flightnum, deptime, cancelled FROM flights ORDER BY ALL");
  expect(await table()).toHaveLength(6);

  await lake.promote({ rebuild: true });

  expect(await table()).toEqual([
    { flightnum: 7, deptime: 1, cancelled: 0 },
    { flightnum: 100, deptime: 933, cancelled: 0 },
  ]);
});

test("a lake of format 2, with JSON, Avro and a retracted message, opens whole and is rebuilt the same", async () => {
  const { counts, outcomes, sql, rows, where, predictions } = JSON.parse(
    readFileSync(new URL("../fixtures/format-2/expected.json", import.meta.url), "utf8"),
  );
  const place = copyOf("format-2");
  const lake = await api.openLake(place);

  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect(await lake.status()).toMatchObject({ datasets: { flights: counts }, flights: outcomes });
    expect(await lake.query(sql)).toEqual(rows);
    expect((await lake.predict("delay-boost", { where })).map(({ prediction }) => prediction)).toEqual(
      predictions.map((it) => (it === null ? null : expect.closeTo(it, 9))),
    );
  }
  await maintain(await Lake.open(place));
  expect((await verify(await Lake.open(place))).problems).toEqual([]);
});

test("models of format 2 predict as they did: pinned, with an own target, and with fresh and stale history", async () => {
  const { where, predictions } = JSON.parse(
    readFileSync(new URL("../fixtures/format-2-models/expected.json", import.meta.url), "utf8"),
  );
  const lake = await api.openLake(copyOf("format-2-models"));
  for (const model of ["delay-boost", "slow"]) {
    expect((await lake.predict(model, { where })).map(({ prediction }) => prediction)).toEqual(
      predictions[model].map((it) => (it === null ? null : expect.closeTo(it, 9))),
    );
  }
});

// It has twelve flights of 100 miles from two files that share a segment, and a correction of the first to 200.
test("a lake of format 2 with compact files and a change data feed opens whole, and keeps both", async () => {
  const place = copyOf("format-2-feed");
  const lake = await api.openLake(place);
  const totals = () => lake.query("SELECT count(*) AS flights, sum(distance) AS miles FROM flights");
  expect(await totals()).toEqual([{ flights: 12, miles: 1300 }]);

  await lake.retract("second.csv");
  expect(await totals()).toEqual([{ flights: 5, miles: 600 }]);
  const changes = `'${place.replaceAll("'", "''")}/modelled/flights/_change_data/**/*.zstd.parquet'`;
  expect(await lake.query(`SELECT _change_type AS type, count(*) AS n FROM ${changes} GROUP BY 1 ORDER BY 1`)).toEqual([
    { type: "delete", n: 7 },
    { type: "update_postimage", n: 1 },
    { type: "update_preimage", n: 1 },
  ]);

  await lake.promote({ rebuild: true });
  expect(await totals()).toEqual([{ flights: 5, miles: 600 }]);
  expect((await lake.verify()).problems).toEqual([]);
});

const LAKES = readdirSync(new URL("../fixtures/", import.meta.url)).filter((name) => /^(format|release)-/.test(name));

test.each(LAKES)("verify finds nothing wrong with the untouched lake %s", async (fixture) => {
  expect((await verify(await Lake.open(copyOf(fixture)))).problems).toEqual([]);
});

// Each has every dataset, a reject, a retraction, and headers that other releases match otherwise.
test.each(["release-1.0.0", "release-1.1.0"])("%s's lake has what that release found in it", async (fixture) => {
  const said = JSON.parse(readFileSync(new URL(`../fixtures/${fixture}/expected.json`, import.meta.url), "utf8"));
  const lake = await api.openLake(copyOf(fixture));
  expect((await lake.verify()).datasets).toEqual(said.verified);

  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    for (const [sql, rows] of Object.entries(said.rows)) expect(await lake.query(sql)).toEqual(rows);
    const predictions = await lake.query("SELECT model, flightnum, prediction FROM predictions ORDER BY ALL");
    expect(predictions).toEqual(said.predictions ?? []);
  }
});

test("a lookup of release 1.0.0 is made anew from its old Avro files after a retraction", async () => {
  const lake = await api.openLake(copyOf("release-1.0.0"));
  await lake.retract("airports.csv");
  expect(await lake.query("SELECT iata FROM airports ORDER BY 1")).toEqual([{ iata: "DEN" }, { iata: "JFK" }]);
  expect((await lake.verify()).problems).toEqual([]);
});

test("a lake of format 3, with added columns and a custom table, opens whole and is rebuilt the same", async () => {
  const said = JSON.parse(readFileSync(new URL("../fixtures/format-3/expected.json", import.meta.url), "utf8"));
  const lake = await api.openLake(copyOf("format-3"));

  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect((await lake.verify()).datasets).toEqual(said.verified);
    for (const [sql, rows] of Object.entries(said.rows)) expect(await lake.query(sql)).toMatchObject(rows);
    expect((await lake.predict("own", { where: said.where })).map(({ prediction }) => prediction)).toEqual(
      said.predictions.map((it) => (it === null ? null : expect.closeTo(it, 9))),
    );
  }
});

test("a lake of format 3, with packs, folds, a mapping and an index of files, opens whole and is rebuilt the same", async () => {
  const said = JSON.parse(readFileSync(new URL("../fixtures/format-3-packed/expected.json", import.meta.url), "utf8"));
  const lake = await api.openLake(copyOf("format-3-packed"));
  expect(await lake.trace(said.traced.uuid)).toEqual(said.traced);
  expect((await lake.ingest(file(said.landed))).files).toMatchObject([{ records: 6, landed: 0 }]);

  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect(await lake.verify()).toMatchObject({ problems: [], datasets: said.verified });
    for (const [sql, rows] of Object.entries(said.rows)) expect(await lake.query(sql)).toEqual(rows);
  }
});

test("a lake of format 3, with a forecast model and stored forecasts, forecasts as it did, also after a rebuild", async () => {
  const said = JSON.parse(
    readFileSync(new URL("../fixtures/format-3-forecasts/expected.json", import.meta.url), "utf8"),
  );
  const lake = await api.openLake(copyOf("format-3-forecasts"));
  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect((await lake.verify()).problems).toEqual([]);
    expect(await lake.query(said.sql)).toEqual(said.rows);
    expect(await lake.forecast()).toMatchObject(said.forecasts);
  }
});

// Its two flights were written as 2023-06-06T01:30:00Z at JFK, and 2023-06-06T15:05:00Z at LAX.
test("a lake of format 3, with times that had a zone, has them as local times, also after a rebuild", async () => {
  const lake = await api.openLake(copyOf("format-3-zoned"));
  for (const options of [{}, { rebuild: true }]) {
    await lake.promote(options);
    expect(await lake.query("SELECT flightdate, crsdeptime FROM flights ORDER BY flightnum")).toEqual([
      { flightdate: "2023-06-05", crsdeptime: 2130 },
      { flightdate: "2023-06-06", crsdeptime: 805 },
    ]);
  }
});
