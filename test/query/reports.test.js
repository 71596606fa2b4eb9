import { beforeAll, describe, expect, test } from "vitest";
import { report } from "#dist/query/reports/report";
import { AIRPORTS, CARRIERS, makeFlights, toCsv } from "../support/flights.js";
import { load } from "../support/lakes.js";

// Small enough to work out by hand. 7 January 2008 was a Monday.
const FLIGHTS = `flightdate,carrier,flight,tailnum,origin,dest,crsdeptime,deptime,depdelay,arrdelay,airtime,distance,diverted,carrierdelay,nasdelay
2008-01-07,AA,1,N1,JFK,LAX,900,920,20,10,300,2400,0,,
2008-01-07,AA,2,N1,JFK,LAX,1500,1600,60,40,360,2400,0,30,10
2008-01-08,DL,3,N2,LAX,JFK,900,900,0,16,240,2400,0,0,16
2008-02-08,ZZ,4,N3,JFK,XXX,2575,,,,,700,0,,
2008-02-08,DL,5,N2,JFK
`;
let lake;
const rows = async (name, options) => (await report(lake, name, options)).rows;
beforeAll(async () => {
  const weather =
    "origin,year,month,day,hour,wind_speed,visib,precip\nJFK,2008,1,7,9,3,10,0\nJFK,2008,1,7,15,30,0.5,0.2\n";
  lake = await load([FLIGHTS, AIRPORTS, CARRIERS, "tailnum,year,model\nN1,2000,A\nN2,0,B\n", weather]);
});

test("causes", async () => {
  expect(await rows("causes")).toEqual([
    { cause: "carrier", minutes: 30, share: 30 / 56, flights: 1 },
    { cause: "NAS", minutes: 26, share: 26 / 56, flights: 2 },
  ]);
});

test("airports, by either end, with a least number of flights and a condition", async () => {
  expect(await rows("airports", { minFlights: 2 })).toEqual([
    { airport: "JFK", name: "Kennedy", flights: 3, mean_depdelay: 40, mean_arrdelay: 25, late_share: 0.5 },
  ]);
  expect(await rows("airports", { by: "dest", where: "uniquecarrier = 'DL' -- a comment" })).toMatchObject([
    { airport: "JFK", flights: 1 },
  ]);
});

test("carriers and routes", async () => {
  expect((await rows("carriers"))[0]).toMatchObject({
    carrier: "AA",
    name: "American",
    gain_flights: 2,
    mean_gain: 15,
    mean_distance: 2400,
    mean_depdelay: 40,
  });
  expect((await rows("routes"))[0]).toMatchObject({
    origin: "JFK",
    dest_name: "Los Angeles",
    flights: 2,
    mean_airtime: 330,
    mph: 4800 / 11,
  });
});

test("punctuality and trend", async () => {
  const found = await rows("punctuality");
  expect(found[0]).toMatchObject({
    group: "all",
    flights: 4,
    late: 2,
    late_share: 2 / 3,
    cancelled_share: 0.25,
    diverted_share: 0,
  });
  expect(found.filter(({ group }) => ["Monday", "09:00"].includes(group))).toMatchObject([
    { late_share: 0.5 },
    { flights: 2 },
  ]);
  expect(await rows("trend")).toMatchObject([
    { period: "2008-01", mean_arrdelay: 22 },
    { period: "2008-02", mean_arrdelay: null },
  ]);
});

test("correlation and pca", async () => {
  const columns = ["depdelay", "arrdelay"];
  expect((await rows("correlation", { columns }))[0].arrdelay).toBeCloseTo(840 / Math.sqrt((5600 / 3) * 504), 12);
  expect((await rows("pca", { columns }))[0]).toMatchObject({
    eigenvalue: expect.closeTo(1 + 840 / Math.sqrt((5600 / 3) * 504), 9),
    depdelay: expect.closeTo(Math.SQRT1_2, 9),
  });
  expect((await rows("correlation", { columns: ["deptime", "crsdeptime"] }))[0].high).toBe("crsdeptime");
});

test("network and hubs", async () => {
  const where = "month = 1";
  expect(await rows("network", { where })).toMatchObject(
    ["JFK", "LAX"].map((airport) => ({ airport, pagerank: expect.closeTo(0.5, 9), in_degree: 1, out_degree: 1 })),
  );
  expect(await rows("hubs", { where: "origin = 'JFK'" })).toMatchObject([
    { dest: "LAX", JFK: 2 },
    { dest: "XXX", JFK: 1 },
  ]);
});

test("planes and weather", async () => {
  expect(await rows("planes")).toMatchObject([{ age: 8, planes: 1, flights: 2, mean_depdelay: 40 }]);
  expect((await rows("weather")).map((row) => `${row.measure} ${row.band}: ${row.mean_depdelay}`)).toEqual([
    ...[
      "wind up to 5 mph: 20",
      "wind over 25 mph: 60",
      "visibility up to 1 miles: 60",
      "visibility over 9 miles: 20",
      "rain none: 20",
      "rain over 0.15 inches: 60",
    ],
  ]);
});

test("rejects and quality", async () => {
  expect(await rows("rejects")).toMatchObject([
    { reason: "wrong number of fields: 5, not 15", records: 1, source: "flights.csv", line: 6 },
  ]);
  const of = async (column) => (await rows("quality")).find((row) => row.column === column);
  expect([await of("crsdeptime"), await of("taxiout"), await of("dest")]).toMatchObject([
    { odd: 1 },
    { nulls: 4 },
    { unknown: 1, examples: "XXX" },
  ]);
});

test.each(["causes", "airports", "carriers", "punctuality", "trend", "correlation", "pca", "planes", "weather"])(
  "%s says what a bare lake lacks, and prints no zeros",
  async (name) => {
    const bare = await load("flightdate,origin,dest\n2008-01-01,JFK,LAX\n");
    expect(await report(bare, name)).toMatchObject({
      rows: [],
      notes: [expect.stringMatching(/have no|fewer than two/)],
    });
  },
);

describe("flights that could not have a value are not said to lack its column", () => {
  const flights = makeFlights(200);
  const CALLED_OFF = { cancelled: 1, deptime: null, depdelay: null, arrtime: null, arrdelay: null };
  let stormy;
  beforeAll(async () => {
    stormy = await load(
      toCsv(flights.map((flight) => (flight.dayofmonth > 2 ? { ...flight, ...CALLED_OFF } : flight))),
    );
  });

  test.each(["punctuality", "carriers", "trend", "delays"])("%s, where all were cancelled", async (name) => {
    const { notes } = await report(stormy, name, { where: "dayofmonth > 2" });
    expect(notes).toEqual(["All of these flights were cancelled or diverted."]);
  });

  test("correlation, where half were cancelled", async () => {
    const { rows } = await report(stormy, "correlation");
    expect(rows.map(({ column }) => column)).toEqual(expect.arrayContaining(["depdelay", "arrdelay"]));
  });

  test("causes, where none was late", async () => {
    const { notes } = await report(stormy, "causes", { where: "arrdelay < 15" });
    expect(notes).toEqual([expect.stringContaining("None of these flights arrived late")]);
  });
});
