import { expect, test } from "vitest";
import { status } from "#dist/operations/status";
import { trace } from "#dist/operations/trace";
import { promote } from "#dist/transform/promote";
import { load, releasedLake, rows } from "../support/lakes.js";
import { cli, json, succeed } from "../support/program.js";

const HEAD = "flightdate,carrier,flight,origin,dest,deptime,arrtime,arrdelay\n";
const lines = (...flights) =>
  HEAD + flights.map(([number, rest]) => `2008-01-01,AA,${number},JFK,LAX,${rest}\n`).join("");

/** One flight on time, one late, one in the air, one that seems cancelled, and two that are only in the timetable. */
function busyDay() {
  return load([lines([1, "900,1200,0"], [2, "900,1300,60"], [3, "900,,"], [4, ",,"]), lines([5, ",,"], [6, ",,"])]);
}

test("a flight with no outcome yet is neither on time nor cancelled", async () => {
  const place = ["--lake", (await busyDay()).store.location];

  expect((await json(["report", "punctuality", "--by", "overall", ...place])).rows).toMatchObject([
    { flights: 6, arrived: 2, cancelled: 1, on_time_share: 0.5, cancelled_share: 0.25, diverted_share: null },
  ]);
  expect((await json(["report", "carriers", ...place])).rows).toMatchObject([{ cancelled_share: 0.25 }]);
});

test("status counts the flights with no outcome, and the derived cancellations", async () => {
  const place = ["--lake", (await busyDay()).store.location];

  expect((await json(["status", ...place])).flights).toEqual({ noOutcome: 3, derivedCancellations: 1 });
  expect(await succeed(cli(["status", ...place]))).toMatch(/No outcome yet: 3 flights.*\n.*1 cancellation\./);
});

test("outcomes are unknown in a lake of 1.0.0 until it is rebuilt", async () => {
  const lake = await releasedLake();
  expect((await status(lake)).flights).toEqual({ noOutcome: null, derivedCancellations: null });

  await promote(lake, { rebuild: true });

  const [{ open }] = await rows(
    lake,
    "SELECT count(*) AS open FROM flights WHERE coalesce(arrdelay, arrtime) IS NULL AND cancelled IS DISTINCT FROM 1 AND diverted IS DISTINCT FROM 1",
  );
  expect((await status(lake)).flights.noOutcome).toBe(open);
});

test("trace shows every record that made a row, and none of its twin's", async () => {
  const lake = await load(lines([1, ",,"], [2, ",,"]));
  await load(lines([1, "900,1200,0"], [1, "1100,1400,120"]), {}, lake);
  await load(lines([1, "1102,1401,121"], [1, "901,1200,0"], [1, "soon,,"]), {}, lake);
  const [early, late] = await rows(lake, "SELECT uuid FROM flights WHERE flightnum = 1 ORDER BY deptime");
  const news = ({ records }) => records.map(({ text }) => text.split("LAX,")[1]);

  expect(news(await trace(lake, early.uuid))).toEqual([",,", "900,1200,0", "901,1200,0"]);
  const found = await trace(lake, late.uuid);
  expect(news(found)).toEqual(["1100,1400,120", "1102,1401,121"]);
  expect(await trace(lake, found.records[1].uuid)).toMatchObject({ mergedInto: late.uuid, records: found.records });
  expect(await succeed(cli(["trace", late.uuid, "--lake", lake.store.location]))).toMatch(
    /2 records made the row.*line 3.*line 2/s,
  );
});

test("trace shows the records that made an hour's weather", async () => {
  const lake = await load([
    "origin,time_hour,temp\nJFK,2013-01-01 06:00,30\n",
    "origin,time_hour,temp,visib\nJFK,2013-01-01 06:00,,9\n",
  ]);
  const [{ uuid }] = await rows(lake, "SELECT uuid FROM weather");
  expect((await trace(lake, uuid)).records).toHaveLength(2);
});
