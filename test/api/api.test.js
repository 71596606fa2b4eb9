import { createReadStream, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { FlightlakeError, openLake } from "#dist/index";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { file, folder } from "../support/lakes.js";
import { eventually, json } from "../support/program.js";

const flights = makeFlights(48 * 60);

async function newLake() {
  const lake = await openLake(folder());
  onTestFinished(() => lake.close());
  return lake;
}

describe("a lake with flights and a model", () => {
  const place = folder();
  let lake;
  beforeAll(async () => {
    lake = await openLake(place);
    await lake.ingest([file(toCsv(flights)), file(AIRPORTS, "airports.csv")]);
    await lake.promote();
    await lake.train("gain");
  });

  test("report, models, trace and verify give what their commands print", async () => {
    const printed = (...args) => json([...args, "--lake", place]);
    const [{ uuid }] = await lake.query("SELECT uuid FROM flights WHERE origin = $origin LIMIT 1", {
      params: { origin: "JFK" },
    });

    expect(await lake.report("airports", { by: "dest" })).toEqual(await printed("report", "airports", "--by", "dest"));
    expect(await lake.models("gain@1")).toEqual(await printed("models", "gain"));
    expect(await lake.models()).toMatchObject([{ name: "gain", version: 1 }]);
    expect(await lake.trace(uuid)).toEqual(await printed("trace", uuid));
    expect(await lake.verify()).toEqual(await printed("verify"));
  });

  test("stream gives a query's rows, and one that is left early frees its files", async () => {
    const sql = "SELECT uuid, arrdelay FROM flights ORDER BY uuid";
    expect(await Readable.from(lake.stream(sql)).toArray()).toEqual(await lake.query(sql));

    const listeners = process.listenerCount("exit");
    for await (const { n } of lake.stream("SELECT range AS n FROM range(100000000000)")) if (n === 5000) break;
    expect(process.listenerCount("exit")).toBe(listeners);
    await expect(Readable.from(lake.stream("SELECT nothing FROM flights")).toArray()).rejects.toMatchObject({
      code: "sql",
    });
  });

  test.each([
    ["predict", ["gain"], "one thing to score"],
    ["predict", [], "needs a model"],
    ["ingest", [], "nothing that can be landed"],
    ["ingest", [[{ origin: "JFK" }, "a.csv"]], "only one kind"],
    ["ingest", ["a.csv", { columns: "origin" }], "columns must be an object"],
    ["promote", ["rebuild"], "the options must be an object"],
    ["query", [{ sql: "SELECT 1" }], "needs SQL"],
    ["query", ["SELECT 1", { signal: true }], "signal must be an AbortSignal"],
    ["train", ["gain", { features: "depdelay" }], "features must be a list"],
    ["report", ["carriers", { were: "month = 1" }], "were is no option"],
    ["report", [], "needs a name"],
    ["models", [7], "must be an object"],
    ["trace", [], "needs a uuid"],
    ["retract", [], "needs a source"],
    ["maintain", [{ retainMs: -1 }], "retainMs cannot be below 0"],
    ["configure", [{ parquet: "small" }], "must be plain or compact"],
    ["produce", ["a.csv"], "no Kafka brokers"],
    ["consume", [{ brokers: "127.0.0.1:1" }], "would never end"],
    ["replay", ["a.csv"], "somewhere to send"],
    ["serve", [{ port: 70_000 }], "must be a port"],
  ])("%s(%j) is a wrong call", async (method, args, message) => {
    const error = await lake[method](...args).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(FlightlakeError);
    expect(error).toMatchObject({ code: "usage", message: expect.stringContaining(message) });
  });

  test("a signal stops a running query, and the growing of trees, and stores no model", async () => {
    const endless = lake.query("SELECT sum(hash(range)) FROM range(1000000000000)", {
      signal: AbortSignal.timeout(300),
    });
    await expect(endless).rejects.toMatchObject({ code: "aborted", cause: { name: "TimeoutError" } });

    const stop = new AbortController();
    const onProgress = ({ step, done }) => /trees/.test(step) && done > 0 && stop.abort();
    await expect(lake.train("gain-boost", { signal: stop.signal, onProgress })).rejects.toMatchObject({
      code: "aborted",
    });
    expect(await lake.models()).toHaveLength(1);
  });

  test("a signal stops a query that has given its first rows, and is slow to find more", async () => {
    const sql = "SELECT range FROM range(1000000000000) WHERE range < 500000 OR hash(range) = 1";
    const soon = () => ({ signal: AbortSignal.timeout(1500) });
    await expect(lake.query(sql, soon())).rejects.toMatchObject({ code: "aborted" });
    await expect(Readable.from(lake.stream(sql, soon())).toArray()).rejects.toMatchObject({ code: "aborted" });
  });

  test("replay does not write over a file of the lake", async () => {
    const place = folder();
    const own = await openLake(place);
    await own.ingest(makeFlights(3));
    const replaying = own.replay(makeFlights(3), { out: join(place, "lake.json") });
    await expect(replaying).rejects.toMatchObject({ code: "usage", message: expect.stringContaining("outside") });
    expect((await (await openLake(place)).status()).datasets.flights.raw).toBe(3);
  });

  test("serve predicts what replay puts in its folder, until it is closed", async () => {
    const incoming = folder();
    const server = await lake.serve({ watch: incoming, settleMs: 50, port: 0, schedule: { train: "off" } });
    onTestFinished(() => server.close());
    expect((await fetch(`${server.url}/healthz`)).status).toBe(200);

    const next = makeFlights(96, { from: "2008-03-01" });
    expect(await lake.replay(next, { out: join(incoming, "feed.jsonl") })).toMatchObject({ flights: 96 });
    await eventually(async () => expect(await lake.query("FROM predictions")).not.toEqual([]));

    const { gain } = await server.close();
    expect(await lake.query("SELECT count(*) AS made FROM predictions")).toEqual([{ made: gain }]);
    await expect(fetch(server.url)).rejects.toThrow();
  });
});

test.each([
  ["a file's stream", () => createReadStream(file(toCsv(flights.slice(0, 50))))],
  ["packed bytes", () => gzipSync(toCsv(flights.slice(0, 50)))],
  ["a web stream", () => new Blob([toCsv(flights.slice(0, 50))]).stream()],
  ["a list of objects", () => flights.slice(0, 50)],
  ["a stream of objects", () => Readable.from(flights.slice(0, 50))],
])("ingest lands %s once, under the name that it is given", async (_, content) => {
  const lake = await newLake();
  expect(await lake.ingest(content(), { name: "mine" })).toMatchObject({
    files: [{ file: "mine", landed: 50 }],
    refused: [],
  });
  expect(await lake.ingest(content())).toMatchObject({ files: [{ landed: 0 }] });
  await lake.promote();
  const distance = flights.slice(0, 50).reduce((sum, flight) => sum + flight.distance, 0);
  expect(await lake.query("SELECT sum(distance) AS distance FROM flights")).toEqual([{ distance }]);

  expect(await lake.retract("mine")).toMatchObject({
    retracted: [{ records: 50 }],
    datasets: { flights: { modelled: 0 } },
  });
});

test("a stream that breaks off lands nothing", async () => {
  async function* broken() {
    yield toCsv(flights);
    throw new Error("the connection was reset");
  }
  const place = folder();
  await expect((await openLake(place)).ingest(broken())).rejects.toMatchObject({ code: "input" });
  expect(readdirSync(place)).toEqual([]);
});

test("progress is told step by step, and work that is stopped commits nothing and can be done again", async () => {
  const lake = await newLake();
  const path = file(toCsv(flights));
  const stopAtOnce = () => {
    const stop = new AbortController();
    return { signal: stop.signal, onProgress: ({ done }) => done > 0 && stop.abort() };
  };
  const reports = [];
  const onProgress = (report) => reports.push(report);

  await expect(lake.ingest(path, stopAtOnce())).rejects.toMatchObject({ code: "aborted" });
  expect(await lake.ingest(path, { onProgress })).toMatchObject({ files: [{ landed: flights.length }] });
  await expect(lake.promote(stopAtOnce())).rejects.toMatchObject({ code: "aborted" });
  expect(await lake.promote({ onProgress })).toMatchObject([{ modelled: flights.length }]);

  const bytes = readFileSync(path).length;
  expect(reports).toContainEqual({ step: "land flights.csv", done: bytes, total: bytes });
  expect(reports.at(-1)).toEqual({ step: "model flights", done: flights.length, total: flights.length });
  expect(await lake.maintain({ graceMs: 0 })).toMatchObject({ orphans: 0 });
});

test("with untilEnd, serve resolves once the folder's files are in the table", async () => {
  const lake = await newLake();
  const incoming = folder();
  writeFileSync(join(incoming, "a.csv"), toCsv(flights.slice(0, 10)));
  await lake.serve({ watch: incoming, settleMs: 0, untilEnd: true, port: 0 });
  expect((await lake.status()).datasets.flights.modelled).toBe(10);
});
