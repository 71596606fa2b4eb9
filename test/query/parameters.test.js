import { beforeAll, expect, test } from "vitest";
import { makeFlights, toCsv } from "../support/flights.js";
import { load, rows } from "../support/lakes.js";

const flights = makeFlights(48 * 40);
let lake;
beforeAll(async () => {
  lake = await load(toCsv(flights));
});

test("named parameters stand for dates, numbers and lists, each as often as it is used", async () => {
  const sql = `SELECT 'é $from' AS text, count(*) AS flights, min(1-$least) AS number FROM flights /* $none */
    WHERE flightdate >= $from AND depdelay > $least AND origin IN $airports AND dest NOT IN $none2 LIMIT $rows`;
  const params = { from: "2008-02-03", least: -2.5, airports: ["JFK", "LAX"], none2: [], rows: 1 };
  const wanted = flights.filter(
    (it) => it.month === 2 && it.dayofmonth >= 3 && (it.depdelay ?? -9) > -2.5 && params.airports.includes(it.origin),
  );
  expect(await rows(lake, sql, { params })).toEqual([{ text: "é $from", flights: wanted.length, number: 3.5 }]);
});

test.each(["'; DROP TABLE flights; --", "a\\'b\0c", "$value", null, true, 2 ** 60 + 0.5])(
  "%j stays a value",
  async (value) => {
    expect(await rows(lake, "SELECT $value AS value", { params: { value } })).toEqual([{ value }]);
  },
);

test("a Date is an instant", async () => {
  const at = new Date("2008-01-02T03:04:05.006Z");
  expect(await rows(lake, "SELECT $at AS time", { params: { at } })).toEqual([{ time: at.toISOString() }]);
});

test.each([
  ["SELECT $constructor", {}, "needs a value for $constructor"],
  ["SELECT ?", { 1: 1 }, "without a name"],
  ["SELECT $a", { a: {} }, "cannot be used"],
  ["SELECT $a", { a: Number.NaN }, "cannot be used"],
])("%s with %j is a wrong call", async (sql, params, message) => {
  await expect(rows(lake, sql, { params })).rejects.toMatchObject({
    code: "usage",
    message: expect.stringContaining(message),
  });
});
