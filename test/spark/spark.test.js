import { readdirSync, readFileSync } from "node:fs";
import { beforeAll, describe, expect, inject, test } from "vitest";
import { withEngine } from "#dist/engine/open";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { readEnsemble, readFallback } from "#dist/model/learners/trees/stored-trees";
import { partsOf } from "#dist/model/registry/registry";
import { train } from "#dist/model/train";
import { maintain } from "#dist/operations/maintain";
import { status } from "#dist/operations/status";
import { verify } from "#dist/operations/verify";
import { runReport } from "#dist/query/reports/report";
import { REPORTS } from "#dist/query/reports/report-list";
import { exposeTables, readTables } from "#dist/query/tables";
import { SILENT } from "#dist/runtime/progress";
import { BUILT_IN_SCHEMA } from "#dist/schemas/schema";
import { stop } from "#dist/tools/services/process";
import { promote } from "#dist/transform/promote";
import { AIRPORTS, makeFlights, random, toCsv } from "../support/flights.js";
import { asLargeLoads, expectExactly, file, folder, load, rows, s3Place } from "../support/lakes.js";
import { cutAtRandom, recordsToCsv, wildRecords } from "../support/lives.js";
import { cli, eventually, json, ROOT, start, succeed } from "../support/program.js";
import { askThroughCatalog } from "./catalog.js";

const SPARK = { engine: "spark", spark: { master: process.env.FLIGHTLAKE_SPARK_MASTER } };
/** What needs no cluster is tried without one, which starts in half the time. */
const LOCAL = { engine: "spark", spark: { master: "local[2]" } };
const master = async () => (await fetch(inject("services").statusUrl)).json();
const AWKWARD = [
  `FL_DATE;Carrier;flight;TailNum;Origin;Dest;DepTime;DepDelay;ArrDelay;Distance;Cancelled;Gate "Agent"
13.01.2014;aa ;1;n1; jfk;LAX;07:30;5,0;-3;2.475;false;"O'Neil; ""Jo"""
13.01.2014;AA;1;;JFK;LAX;730;;7;NA;;#x\\
2014-01-14;NA;2;\\N;NAN;é✈;2400;1e1;−4;;TRUE;
31.02.2014;AA;3;;JFK;LAX;1;1;1;1;0;
14-Jan-14;AA;4;;JFK;LAX;1:05 PM;soon;1;1;0;
15.01.2014;AA;5;;;LAX;1;1;1;1;0;
20140116;AA;;;JFK;LAX;;99999999999;1;1;2;
`,
  'flightdate,origin,dest,note\n2014-02-01,JFK,LAX,"two\nlines"\n\n2014-02-02,"JFK,LAX,x\nshort\n',
  `flightdate,carrier,flight,origin,dest,deptime,depdelay,arrdelay,taxiout
2014-02-03,AA,1,JFK,LAX,0.3125,-12.5,-1 days +23:56:00,.
2014-02-03,AA,2,JFK,LAX,2014-02-03T14:30:12.5Z,-00:04:30,P0DT1H2M0S,0.5
`,
];

/** Numbers to six digits. */
function rounded(value) {
  return JSON.parse(
    JSON.stringify(value, (_, it) =>
      typeof it === "number" && !Number.isInteger(it) ? Number(it.toPrecision(6)) : it,
    ),
  );
}

function closeTo(value) {
  if (typeof value === "number") return expect.closeTo(value, 6 - Math.ceil(Math.log10(Math.abs(value) + 1e-3)));
  if (Array.isArray(value)) return value.map(closeTo);
  return value && typeof value === "object"
    ? Object.fromEntries(Object.entries(value).map(([key, it]) => [key, closeTo(it)]))
    : value;
}

describe("on the sample and awkward records in S3", { timeout: 900_000 }, () => {
  let [ours, theirs] = [];
  beforeAll(async () => {
    [ours, theirs] = [await Lake.open(folder()), await Lake.open(s3Place())];
    expect((await ingest(ours, [`${ROOT}sample`, ...AWKWARD.map((text) => file(text))])).refused).toEqual([]);
    for (const { key } of await ours.store.list("")) await theirs.store.put(key, await ours.store.get(key));
    await promote(ours);
    await succeed(cli(["promote", "--engine", "spark", "--lake", theirs.store.location]));
  });

  test("Spark gives the embedded engine's rows, uuids, rejects, Avro and accounting", async () => {
    for (const table of BUILT_IN_SCHEMA.tableNames) {
      const digest = `SELECT count(*) AS n, md5(string_agg(t::VARCHAR, '' ORDER BY uuid)) AS digest FROM ${table} t`;
      const awkward = `FROM ${table} ORDER BY uuid DESC LIMIT 20`;
      for (const sql of [awkward, digest]) expect(await rows(theirs, sql)).toEqual(await rows(ours, sql));
    }
    const accounts = async (lake) =>
      Object.values((await status(lake)).datasets).map(({ bytes, lastPromotion, ...counts }) => counts);
    expect(await accounts(theirs)).toEqual(await accounts(ours));
    expect((await accounts(theirs))[0]).toMatchObject({ duplicates: 1, rejected: 6 });
    expect((await verify(theirs)).problems).toEqual([]);
    expect(await theirs.store.list("staging/")).toEqual([]);
  });

  test("a query and every report give the same answers", async () => {
    const sql =
      "SELECT origin, min(flightdate) AS day, count(*) AS n, 'a;b' AS text FROM flights WHERE month = 1 GROUP BY 1 ORDER BY 3 DESC";
    expect(await json(["query", sql, "--engine", "spark", "--lake", theirs.store.location])).toEqual(
      await rows(ours, sql),
    );
    const reports = (lake, options) =>
      withEngine(lake, options, "query", SILENT, async (engine) => {
        const tables = await exposeTables(engine, await readTables(lake));
        const found = [];
        for (const spec of Object.values(REPORTS)) found.push(await runReport({ engine, tables }, spec));
        return found;
      });
    expect(await reports(theirs, LOCAL)).toEqual(closeTo(await reports(ours, {})));
  });

  test.each([
    ["gain", {}, SPARK],
    ["delay", {}, LOCAL],
    ["late", { at: "departure", features: ["depdelay", "origin"], train: "month = 1", test: "month = 2" }, LOCAL],
  ])("%s has the same coefficients to six digits", async (recipe, flags, engine) => {
    const pick = ({ coefficients, train, valid, test }) => ({ coefficients, train, valid, test });
    expect(pick(await train(theirs, recipe, { ...flags, ...engine }))).toEqual(
      closeTo(pick(await train(ours, recipe, flags))),
    );
  });
});

test("trees on features that the cluster computes are the embedded engine's trees, and say that they sample", {
  timeout: 900_000,
}, async () => {
  const lake = await load([toCsv(makeFlights(3000, { perDay: 120 })), AIRPORTS], {}, await Lake.open(s3Place()));
  const features = [
    "depdelay",
    "origin",
    "expected_delay",
    "east",
    "wind_4h",
    "origin_overdue",
    "flight_28d",
    "turn_slack",
    "inbound_slack",
    "origin_queue",
    "expected_excess",
    "weather_wind",
  ];
  const [here, there] = [
    await train(lake, "delay-boost", { features, maxRows: 2000 }),
    await train(lake, "delay-boost", { features, maxRows: 2000, ...LOCAL }),
  ];
  const treesOf = async (model) =>
    rounded([await readEnsemble(model, partsOf(lake, model)), await readFallback(partsOf(lake, model))]);
  expect(await treesOf(there)).toEqual(await treesOf(here));
  expect(there.notes.join()).toContain("seeded sample");
});

test("Spark follows the lives of flights as the embedded engine does, in CSV and in JSON", {
  timeout: 900_000,
}, async () => {
  const next = random(5);
  const [first, second, third] = cutAtRandom(wildRecords(1500, next), 3, next);
  const withoutCancelled = second.map(({ cancelled, ...rest }) => rest);
  const lake = await load(recordsToCsv(first));
  await ingest(lake, [file(recordsToCsv(withoutCancelled)), file(JSON.stringify(third))]);

  await promote(lake, LOCAL);
  const theirs = [await rows(lake, "FROM flights ORDER BY uuid"), (await status(lake)).flights];
  await promote(lake, { rebuild: true });

  expect(theirs).toEqual([await rows(lake, "FROM flights ORDER BY uuid"), (await status(lake)).flights]);
});

test("Spark merges a correction into a file that we put together from row groups", { timeout: 900_000 }, async () => {
  const flights = makeFlights(1200);
  const lake = await asLargeLoads(() => load(toCsv(flights)));
  const corrected = { ...flights[700], taxiin: 77 };
  await ingest(lake, [file(toCsv([corrected]))]);
  await promote(lake, LOCAL);
  await expectExactly(lake, flights.with(700, corrected), { raw: 1201, duplicates: 1 });
});

test("the engines take turns on a lake, which Spark's own readers open through our catalog", {
  timeout: 900_000,
}, async () => {
  const flights = makeFlights(1200);
  const lake = await Lake.open(s3Place());
  for (let from = 0; from < 1200; from += 100) {
    await ingest(lake, [file(toCsv(flights.slice(Math.max(0, from - 5), from + 100)))]);
    await promote(lake, from === 1100 ? LOCAL : {});
    if (from === 500) await maintain(lake);
  }
  await load(toCsv(flights.slice(-1)), {}, lake);
  await expectExactly(lake, flights, { raw: 1256, duplicates: 56 });
  expect(await lake.table("flights").checkpoints()).toContain(10);
  const facts = "concat('found ', count(*), ' ', sum(distance))";
  const filters = ["origin = 'JFK'", "arrdelay IS NULL", "flightdate > DATE '2008-01-20' AND depdelay > 30"];
  const queries = [
    "modelled.flights",
    "modelled.flights VERSION AS OF 2",
    "modelled.flights VERSION AS OF 12",
    "decomposed.flights",
    "raw.flights",
    ...filters.map((filter) => `modelled.flights WHERE ${filter}`),
  ];
  const printed = await askThroughCatalog(
    lake,
    queries.map((from) => `SELECT ${facts} FROM ${from};`),
  );
  const ours = async (from, asOf) =>
    Object.values((await rows(lake, `SELECT count(*), sum(distance::INT) FROM ${from}`, { asOf }))[0]);
  expect([...printed.matchAll(/^found (\d+) (\d+)/gm)].map((match) => match.slice(1).map(Number))).toEqual([
    ...[
      await ours("flights"),
      await ours("flights", 2),
      await ours("flights", 12),
      await ours("decomposed.flights"),
      await ours("raw.flights"),
    ],
    ...(await Promise.all(filters.map((filter) => ours(`flights WHERE ${filter}`)))),
  ]);
});

test.each([
  ["no Spark", { SPARK_HOME: "/nowhere" }, ["promote"], /no spark-sql.*SPARK_HOME/s],
  ["no master", {}, ["promote", "--master", "spark://127.0.0.1:1"], /cannot reach the Spark master/],
  [
    "no jar for S3",
    {},
    ["promote", "--conf", "spark.hadoop.fs.s3a.impl=absent.S3AFileSystem"],
    /no jars for S3.*hadoop-aws/s,
  ],
  [
    "a second statement",
    {},
    ["query", "SELECT `a` FROM flights) r; DROP TABLE flights; SELECT (1"],
    /PARSE_SYNTAX_ERROR/,
  ],
])("%s gets a plain message, and leaves the lake as it was", async (_, env, args, message) => {
  const lake = await Lake.open(s3Place());
  await ingest(lake, [file(toCsv(makeFlights(10)))]);
  const before = await lake.store.list("");
  expect(await cli([...args, "--engine", "spark", "--lake", lake.store.location], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(await lake.store.list("")).toEqual(before);
});

test("an interrupted promotion leaves nothing behind, no secret is on a command line, and a worker's death changes nothing", {
  timeout: 900_000,
}, async () => {
  const flights = makeFlights(30_000, { perDay: 300 });
  const lake = await Lake.open(s3Place());
  await ingest(
    lake,
    [0, 10_000, 20_000].map((from) => file(toCsv(flights.slice(from, from + 10_000)))),
  );
  const promoting = () => start(["promote", "--engine", "spark", "--lake", lake.store.location]);
  const interrupted = promoting();
  await eventually(async () => expect((await master()).activeapps[0]?.cores).toBe(2));
  const commandLine = (pid) =>
    Promise.resolve()
      .then(() => readFileSync(`/proc/${pid}/cmdline`, "utf8"))
      .catch(() => "");
  const commands = (await Promise.all(readdirSync("/proc").map(commandLine))).filter((line) =>
    line.includes("org.apache.spark"),
  );
  expect([commands.length >= 4, commands.join().includes(process.env.AWS_SECRET_ACCESS_KEY)]).toEqual([true, false]);
  expect((await interrupted.stop("SIGINT")).code).toBe(130);
  await eventually(async () => expect((await master()).activeapps).toEqual([]));
  expect([await lake.store.list("staging/"), await lake.store.list("modelled/")]).toEqual([[], []]);

  const survivor = promoting();
  await eventually(async () => expect(await lake.store.list("decomposed/")).toHaveLength(3), 600_000);
  await eventually(
    async () =>
      expect(await lake.store.list("staging/spark/")).toContainEqual(
        expect.objectContaining({ key: expect.stringContaining("p_year") }),
      ),
    600_000,
  );
  await stop(inject("services").servers[2]);
  await succeed(survivor.ended);
  expect((await master()).aliveworkers).toBe(1);
  await expectExactly(lake, flights);
});
