import { beforeAll, expect, test } from "vitest";
import { maintain } from "#dist/operations/maintain";
import { catalog } from "#dist/query/catalogs/catalog";
import { inspect } from "#dist/query/sql/syntax";
import { openDuckDb } from "#dist/runtime/duckdb";
import { AIRPORTS, makeFlights, toCsv, toLines } from "../support/flights.js";
import { load, rows } from "../support/lakes.js";
import { cli } from "../support/program.js";

const flights = makeFlights(360, { perDay: 3 });
let lake;
beforeAll(async () => {
  lake = await load([toCsv(flights.slice(0, 300)), AIRPORTS]);
  await load("FL_DATE;ORIGIN;DEST;Gate Agent\n2008-04-30;JFK;LAX;Ann\n", {}, lake);
});

test("numbers come as numbers, and dates and times as ISO text", async () => {
  expect(
    await rows(
      lake,
      "SELECT count(*) AS n, sum(1.5) AS sum, min(flightdate) AS day, max(insert_time) AS time FROM flights;",
    ),
  ).toEqual([{ n: 301, sum: 451.5, day: "2008-01-01", time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/) }]);
});

test.each([
  "DELETE FROM flights",
  "COPY flights TO 'out.csv'",
  "SELECT 1; SELECT 2",
  "ATTACH 'x.db'",
  "INSTALL httpfs",
  "FROM enable_logging(storage = 'file', storage_path = 'x')",
])("%s is refused", async (sql) => {
  await expect(rows(lake, sql)).rejects.toThrow("not one SELECT");
});

test("a failure part of the way through is an error, not a short result", async () => {
  await expect(
    rows(lake, "SELECT CAST(CASE WHEN i < 300000 THEN '1' ELSE 'x' END AS INT) FROM range(400000) t(i)"),
  ).rejects.toThrow(/part of the way|Conversion/);
});

test.each([
  ["FROM flights WHERE month = 2 AND origin = 'JFK'", [2]],
  [
    "FROM flights f JOIN airports a ON a.iata = f.origin WHERE f.flightdate BETWEEN '2008-01-30' AND '2008-02-02'",
    [1, 2],
  ],
  ["FROM flights WHERE flightdate > DATE '2008-04-20'", [4]],
  ["FROM flights WHERE month IN (1) UNION ALL FROM flights WHERE year * 100 + month = 200803", [1, 3]],
  ["FROM flights WHERE year = 1999", []],
  ["FROM flights WHERE month = 1 OR origin = 'JFK'", [1, 2, 3, 4, 4]],
  ["FROM flights WHERE month = 1 AND distance > (SELECT avg(distance) FROM flights)", [1, 2, 3, 4, 4]],
  ["FROM airports a LEFT JOIN flights f ON f.origin = a.iata WHERE f.month IS NULL", [1, 2, 3, 4, 4]],
  ["FROM (SELECT month + 1 AS month FROM flights) flights WHERE month = 2", [1, 2, 3, 4, 4]],
])("%s reads the files of months %j", async (sql, months) => {
  const files = await inspect(sql, (await lake.table("flights").read()).files);
  expect(files.map(({ partition }) => Number(partition.month))).toEqual(months);
  expect(await rows(lake, sql)).toHaveLength((await rows(lake, `WITH whole AS (FROM flights) ${sql}`)).length);
});

test("the raw and decomposed zones show every layout's records as text", async () => {
  expect(await rows(lake, "SELECT text, line, year FROM raw.flights ORDER BY uuid LIMIT 1")).toEqual([
    { text: toLines(flights)[0], line: 2, year: "2008" },
  ]);
  expect(
    await rows(
      lake,
      "SELECT d.flightdate, gate_agent FROM decomposed.flights d JOIN flights f USING (uuid) WHERE f.month = 4 AND f.flightnum IS NULL",
    ),
  ).toEqual([{ flightdate: "2008-04-30", gate_agent: "Ann" }]);
});

test("an older version can be read by its number or its time", async () => {
  const count = async (asOf) =>
    (await rows(lake, "SELECT count(*) AS n FROM flights JOIN airports ON iata = origin", { asOf }))[0].n;
  expect([await count(0), await count(1), await count("2000-01-01"), await count("2999-01-01T00:00")]).toEqual([
    300, 301, 0, 301,
  ]);
  await expect(count(7)).rejects.toThrow("versions are 0 to 1");
});

test.each([[["query", "FROM flights"]], [["report", "carriers"]], [["files", "flights"]], [["train", "gain"]]])(
  "%j says so when --as-of is before the first commit",
  async (command) => {
    const { stderr } = await cli([...command, "--as-of", "2008-01-03", "--lake", lake.store.location]);
    expect(stderr).toMatch(/--as-of is the time at which records were loaded.*flightdate/s);
  },
);

test.each([
  "SELECT count(*) AS flights FROM airports",
  "SELECT count(*) FROM airports flights",
  "SELECT count(*) FROM airports WHERE name <> 'flights' -- raw.flights",
  "WITH flights AS (FROM airports) SELECT count(*) FROM flights",
  "SELECT count(*) FROM query_table('airports')",
])("--as-of 1 in %s is a version of airports", async (sql) => {
  const growing = await load(toCsv(flights), {}, await load(AIRPORTS));
  await load("iata,name,lat\nPDX,Portland,45.6\n", {}, growing);
  expect((await rows(growing, sql, { asOf: 1 })).map(Object.values)).toEqual([[7]]);
});

test.each([
  ["WITH flights AS (FROM flights WHERE month = 4) SELECT count(*) FROM flights", 28],
  ['SELECT count(*) FROM RAW /* the zone */ . "flights"', 301],
  ["SELECT count(raw.flights) FROM (SELECT 1 AS flights FROM flights) raw", 301],
  ["SELECT count(*) FROM query_table('flig' || 'hts')", 301],
  ["SELECT count(*) FROM (SHOW TABLES)", 9],
  ["SELECT count(*) FROM (DESCRIBE carriers)", 4],
  ["SELECT sum(count) FROM histogram_values(flights, origin) WHERE EXISTS (FROM flights WHERE month = 1)", 301],
])("%s finds its tables", async (sql, count) => {
  expect((await rows(lake, sql)).map(Object.values)).toEqual([[count]]);
});

test("DuckDB runs its catalog", async () => {
  const { connection, close } = await openDuckDb();
  await connection.run((await catalog(lake, "duckdb")).join("\n"));
  const found = await connection.runAndReadAll(
    "SELECT (SELECT count(*) FROM raw.flights), (SELECT count(*) FROM modelled.flights), (SELECT max(name) FROM raw.airports)",
  );
  expect(found.getRows()).toEqual([[300n, 301n, "Tacoma"]]);
  close();
});

test("a version whose files have expired says so, and a day that does not exist is no time", async () => {
  const aged = await load(toCsv(flights.slice(0, 2)), {}, await load(toCsv(flights.slice(0, 9))));
  await maintain(aged, { retainMs: 0 });
  for (const args of [["query", "FROM flights"], ["files"]]) {
    const { stderr } = await cli([...args, "--as-of", "0", "--lake", aged.store.location]);
    expect(stderr).toMatch(/this version of flights has expired.*--retain/s);
  }
  await expect(rows(aged, "FROM flights", { asOf: "2026-02-31" })).rejects.toThrow("neither a version nor a time");
});
