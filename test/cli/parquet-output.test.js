import { existsSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { train } from "#dist/model/train";
import { makeFlights, toCsv } from "../support/flights.js";
import { folder, load, rows } from "../support/lakes.js";
import { cli, json, succeed } from "../support/program.js";

let lake;
beforeAll(async () => {
  lake = await load(toCsv(makeFlights(600)));
  await train(lake, "gain");
});

/** What a command prints as JSON, and what it writes as Parquet. */
async function bothWays(...args) {
  const out = join(folder(), "out.parquet");
  const command = [...args, "--lake", lake.store.location];
  await succeed(cli([...command, "--out", out]));
  const file = `'${out.replaceAll("'", "''")}'`;
  const columns = await rows(lake, `SELECT column_name, column_type FROM (DESCRIBE FROM ${file})`);
  const types = Object.fromEntries(columns.map(Object.values));
  return { printed: await json(command), written: await rows(lake, `FROM ${file}`), types };
}

test("a query's Parquet file has its rows in order, with their types", async () => {
  const { printed, written, types } = await bothWays("query", "FROM flights ORDER BY arrdelay, uuid -- all");
  expect(written).toEqual(printed);
  expect(types).toMatchObject({ flightdate: "DATE", arrdelay: "INTEGER", insert_time: "TIMESTAMP WITH TIME ZONE" });
});

test("a report's has its rows", async () => {
  const { printed, written } = await bothWays("report", "carriers");
  expect(written).toHaveLength(4);
  expect(written).toEqual(printed.rows);
});

test("that of predictions has them, and its types even when it has none", async () => {
  const some = await bothWays("predict", "gain", "--where", "dayofmonth = 3");
  expect(some.written).toHaveLength(48);
  expect(some.written).toEqual(some.printed);

  const none = await bothWays("predict", "gain", "--where", "false");
  expect(none.written).toEqual([]);
  for (const { types } of [some, none]) expect(types).toMatchObject({ flightdate: "DATE", prediction: "DOUBLE" });
});

test("a query that fails leaves no file", async () => {
  const out = join(folder(), "out.parquet");
  const { code } = await cli(["query", "SELECT origin::INT FROM flights", "--lake", lake.store.location, "--out", out]);
  expect([code, existsSync(out)]).toEqual([1, false]);
});
