import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "../support/flights.js";
import { counts, expectExactly, file, folder, load, rows } from "../support/lakes.js";

const HEAD = "flightdate,carrier,flight,origin,dest,deptime,depdelay,arrdelay\n";

test.each([
  ["in one promotion", (files) => load(files)],
  ["over several", async ([first, second]) => load(second, {}, await load(first))],
])("duplicates merge column by column, and keep their first uuid, %s", async (_, loadBoth) => {
  const lake = await loadBoth([
    `${HEAD}2008-01-01,AA,1,JFK,LAX,900,5,10\n2008-01-01,AA,1,JFK,LAX,1500,1,1\n2008-01-01,AA,2,JFK,LAX,,,\n2008-01-01,AA,,JFK,LAX,700,,\n`,
    `${HEAD}2008-01-01,AA,1,JFK,LAX,900,,20\n2008-01-01,AA,2,JFK,LAX,,,\n2008-01-01,AA,,JFK,LAX,700,,\n`,
  ]);
  expect(await counts(lake)).toMatchObject({ raw: 7, duplicates: 2, modelled: 5 });
  expect(
    await rows(
      lake,
      "SELECT depdelay, arrdelay, uuid = (SELECT min(uuid) FROM flights) AS first FROM flights WHERE deptime = 900",
    ),
  ).toEqual([{ depdelay: 5, arrdelay: 20, first: true }]);
});

test("flights of a layout without deptime merge too", async () => {
  const lake = await load("flightdate,carrier,flight,origin,dest\n2008-01-01,AA,1,JFK,LAX\n2008-01-01,AA,1,JFK,LAX\n");
  expect(await counts(await load(`${HEAD}2008-01-01,AA,1,JFK,LAX,,,\n`, {}, lake))).toMatchObject({
    modelled: 1,
    duplicates: 2,
  });
});

test("each rule rejects with its reason, and odd values stay", async () => {
  const lines = {
    "2008,2,30,JFK,LAX,1,1": "the date is impossible",
    "2008,,1,JFK,LAX,1,1": "the date is missing",
    "2008,1,1,,LAX,1,1": "origin is missing",
    "2008,1,1,JFK,NA,1,1": "dest is missing",
    "2008,1,1,JFK,LAX,soon,1": "deptime is not a clock time",
    "2008,1,1,JFK,LAX,1,1h": "airtime is not a whole number",
    "2008,1,1,JFK,LAX,1,1,1": "wrong number of fields: 8, not 7",
  };
  const lake = await load(
    `year,month,day,origin,dest,deptime,airtime\n2008,2,29,19999,NAN,2552,-1415\n${Object.keys(lines).join("\n")}\n`,
  );
  expect((await rows(lake, "SELECT text, reason FROM rejects ORDER BY line")).map(Object.values)).toEqual(
    Object.entries(lines),
  );
  expect(await rows(lake, "SELECT origin, dest, deptime, airtime FROM flights")).toEqual([
    { origin: "19999", dest: "NAN", deptime: 2552, airtime: -1415 },
  ]);
});

test("missing columns are derived, and never replace a published value", async () => {
  const lake = await load([
    "flightdate,carrier,flight,origin,dest,deptime,crsdeptime\n2008-03-09,AA,3,JFK,LAX,900,830\n",
    `${HEAD}2008-03-09,AA,1,JFK,LAX,10,25,\n2008-03-09,AA,2,JFK,LAX,,,\n2008-03-09,AA,3,JFK,LAX,900,5,\n`,
  ]);
  expect(
    (
      await rows(
        lake,
        "SELECT year, month, dayofmonth, dayofweek, crsdeptime, cancelled FROM flights ORDER BY flightnum",
      )
    ).map(Object.values),
  ).toEqual([
    [2008, 3, 9, 7, 2345, 0],
    [2008, 3, 9, 7, null, 1],
    [2008, 3, 9, 7, 830, 0],
  ]);
});

test("a delay that is clipped at zero is not depdelay", async () => {
  const lake = await load("FL_DATE,ORIGIN,DEST,DEP_DELAY_NEW\n2019-01-01,JFK,LAX,0\n");
  expect(await rows(lake, "SELECT depdelay FROM flights")).toEqual([{ depdelay: null }]);
});

test("Data Expo's planes get their columns, short rows are padded, and year 0 is unknown", async () => {
  const lake = await load(
    "tailnum,type,manufacturer,issue_date,model,status,aircraft_type,engine_type,year\nN1\nN2,Corporation,BOEING,02/13/2004,737,Valid,Fixed Wing,Turbo-Fan,0000\n",
  );
  expect(
    (await rows(lake, "SELECT tailnum, owner_type, type, issue_date, year FROM planes ORDER BY 1")).map(Object.values),
  ).toEqual([
    ["N1", null, null, null, null],
    ["N2", "Corporation", "Fixed Wing", "2004-02-13", null],
  ]);
});

test("a promotion rewrites only the files that hold a merging row", async () => {
  const flights = makeFlights(270, { perDay: 3 });
  const lake = await load(toCsv(flights));
  const before = (await lake.table("flights").read()).files;
  await load(toCsv([flights[100]]), {}, lake);
  const after = await lake.table("flights").read();
  expect(before.filter(({ path }) => !after.has(path)).map(({ partition }) => partition)).toEqual([
    { year: "2008", month: "2" },
  ]);
  expect(await promote(lake)).toEqual([]);
});

test("records wait in the decomposed zone, and a rebuild gives the same rows and uuids", async () => {
  const flights = makeFlights(700, { perDay: 1 });
  const lake = await Lake.open(folder());
  await ingest(lake, [file(`${toCsv(flights)}bad\n`)]);
  await promote(lake, { to: "decomposed" });
  expect(await counts(lake)).toMatchObject({ decomposed: 701, pending: 701, modelled: 0 });
  await promote(lake);
  const before = await rows(lake, "FROM flights ORDER BY uuid");
  await promote(lake, { rebuild: true });
  expect(await rows(lake, "FROM flights ORDER BY uuid")).toEqual(before);
  await expectExactly(lake, flights, { rejected: 1, version: 1 });
});

test("a timestamp that no clock shows, or whose zone is only named, is rejected", async () => {
  const good = {
    "2013-01-01 06:00": "06:00:00",
    "2013-01-01T01:00:00.000-05:00": "06:00:00",
    "2013-01-01 01:00:00 -0500 EST": "06:00:00",
    "2013-01-01 06:00:00 UTC": "06:00:00",
    "2013-01-01T06:00:30Z": "06:00:30",
    "2013-01-01 6:00 PM": "18:00:00",
    "2012-12-31 24:00": "00:00:00",
    "2013-01-01": "00:00:00",
  };
  const times = ["25:99", "25:00", "06:60", "24:01", "06:00:99", "13:00 PM", "06:00+99:00", "06:00 EST", "06:001"];
  const bad = times.map((time) => `2013-01-01 ${time}`);
  const lines = [...Object.keys(good), ...bad].map((time, at) => `JFK,${time},${at},${at}\n`);
  const lake = await load(`origin,time_hour,temp,hour\n${lines.join("")}`);
  expect(await rows(lake, "SELECT time_hour FROM weather ORDER BY temp")).toEqual(
    Object.values(good).map((time) => ({ time_hour: `2013-01-01T${time}.000Z` })),
  );
  expect(await rows(lake, "SELECT reason, count(*) AS n FROM rejects GROUP BY 1")).toEqual([
    { reason: "time_hour is not a date and time", n: bad.length },
  ]);
});

test("SAS's point and Debezium's placeholder are null in every kind of column", async () => {
  const nulls = (word, flight) => `2008-01-01,AA,${flight},JFK,LAX,${Array(4).fill(word)}\n`;
  const lake = await load(
    `flightdate,carrier,flight,origin,dest,deptime,depdelay,diverted,tailnum\n${[".", "__debezium_unavailable_value"].map(nulls).join("")}`,
  );
  expect(await rows(lake, "SELECT deptime, depdelay, diverted, tailnum FROM flights")).toEqual(
    Array(2).fill({ deptime: null, depdelay: null, diverted: null, tailnum: null }),
  );
});

test.each([
  ["depdelay", { 12.4: 12, 12.5: 13, "-12.5": -13, "-0.4": 0, "00:12:29": 12, "-00:04:00": -4, "26:00:30": 1561 }],
  ["depdelay", { "0 days 00:12:00": 12, "-1 days +23:56:00": -4, P0DT1H2M0S: 62, "P-1DT23H56M0S": -4 }],
  ["deptime", { 0.8958333333333334: 2130, 0.895833333: 2130, "6.9444E-4": 1, "0.0": 0, "07:30:59.9": 730 }],
])("%s is read from each of %o", async (column, values) => {
  const lines = Object.keys(values).map((text, flight) => `2008-01-01,AA,${flight},JFK,LAX,${text}\n`);
  const lake = await load(`flightdate,carrier,flight,origin,dest,${column}\n${lines.join("")}`);
  const found = await rows(lake, `SELECT ${column} AS value FROM flights ORDER BY flightnum`);
  expect(found.map(({ value }) => value)).toEqual(Object.values(values));
});
