import { describe, expect, test } from "vitest";
import { withEngine } from "#dist/engine/open";
import { FeatureFrame } from "#dist/model/features/feature-frame";
import { FEATURES, toInputs } from "#dist/model/features/feature-list";
import { exposeTables, readTables } from "#dist/query/tables";
import { SILENT } from "#dist/runtime/progress";
import { isKnownBy } from "#dist/schemas/moments";
import { BUILT_IN_SCHEMA } from "#dist/schemas/schema";
import { AIRPORTS, makeFlights, random, toCsv } from "../support/flights.js";
import { load } from "../support/lakes.js";

/** The features of the flights that meet a condition, by date and flight number. */
async function featuresOf(contents, at, where, sweepRows, extra = {}, instant = undefined) {
  const lake = await load(contents);
  return withEngine(lake, {}, "features", SILENT, async (engine) => {
    const lookups = await exposeTables(engine, await readTables(lake));
    const marked = lookups.flights.with({ _history: "true", _subject: where });
    const features = Object.keys(FEATURES).filter((name) => isKnownBy(FEATURES[name].knownAt, at));
    const inputs = toInputs(BUILT_IN_SCHEMA, { features, categories: [] });
    const frame = await FeatureFrame.choose(engine, {
      marked,
      lookups,
      inputs,
      moment: at,
      instant,
      kept: ["flightnum"],
      sweepRows,
    });
    const columns = await frame.read(frame.relation.pick("id", { order_: "epoch(flightdate) + flightnum" }, extra));
    for await (const column of frame.columns()) columns.push(column);
    const ages = await frame.freshness();
    for (const [kind, values] of Object.entries(ages)) columns.push({ name: `age_of_${kind}`, values });
    const found = Array.from({ length: frame.count }, (_, row) =>
      Object.fromEntries(columns.map(({ name, values, labels }) => [name, labels ? labels[values[row]] : values[row]])),
    );
    return found.sort((a, b) => a.order_ - b.order_);
  });
}

const flights = makeFlights(1200, { perDay: 120 });
const HOURS_WEST = { JFK: 5, ATL: 5, ORD: 6, DEN: 7, LAX: 8, SEA: 8 };
const due = (it) =>
  (it.dayofmonth * 24 + Math.floor(it.crsdeptime / 100) + HOURS_WEST[it.origin]) * 60 + (it.crsdeptime % 100);
const MOMENTS = {
  schedule: (it) => due(it) - 1440,
  boarding: (it) => due(it) - 60,
  departure: (it) => due(it) + it.depdelay,
  takeoff: (it) => due(it) + it.depdelay + it.taxiout,
};

/** Hourly weather that is `after` from the hour in which `moment` lies. */
function weather(moment, after) {
  const lines = Object.entries(HOURS_WEST).flatMap(([origin, west]) =>
    Array.from(
      { length: 240 },
      (_, hour) =>
        `${origin},2008,1,${1 + Math.floor(hour / 24)},${hour % 24},${(24 + hour + west + 1) * 60 > moment ? after : hour % 17}`,
    ),
  );
  return `origin,year,month,day,hour,wind_speed\n${lines.join("\n")}\n`;
}

/** The same flights with everything changed that happens at `moment` or later. */
function otherFuture(moment, subject, at, next) {
  const later = (least) => Math.max(least, 0) + 1 + Math.floor(next() * 90);
  return flights.map((original) => {
    const it = { ...original };
    // The aircraft is named at boarding.
    if (due(it) - 60 > moment) it.tailnum = `N${100 + Math.floor(next() * 40)}FL`;
    const keepsDeparture = original === subject && ["departure", "takeoff"].includes(at);
    // A cancellation is known at the scheduled departure.
    const isOpen = due(it) >= moment;
    if (it.cancelled && !isOpen) return it;
    if (!keepsDeparture && (it.cancelled || due(it) + it.depdelay >= moment)) {
      if (next() < 0.2 && isOpen)
        return { ...it, cancelled: 1, deptime: null, depdelay: null, taxiout: null, arrdelay: null, airtime: null };
      Object.assign(it, { cancelled: 0, depdelay: later(moment - due(it)), deptime: 1234, taxiout: 0 });
    }
    const left = due(it) + it.depdelay;
    if (!(original === subject && at === "takeoff") && left + it.taxiout >= moment) it.taxiout = later(moment - left);
    if (original.cancelled || due(it) + it.crselapsedtime + original.arrdelay >= moment) {
      Object.assign(it, {
        arrdelay: later(moment - due(it) - it.crselapsedtime),
        airtime: later(50),
        taxiin: later(0),
        arrtime: 1234,
      });
    }
    return it;
  });
}

describe.each([
  ["in memory", Infinity],
  ["in SQL", 0],
])("with windows %s", (_, sweepRows) => {
  test.each(Object.keys(MOMENTS))(
    "nothing that happens from %s on, the flight's own outcome included, changes its features",
    async (at) => {
      const subject = flights.find((it) => it.dayofmonth === 8 && it.flightnum % 3 === 0 && it.depdelay > 20);
      const moment = MOMENTS[at](subject);
      const where = `dayofmonth = 8 AND flightnum = ${subject.flightnum}`;
      const seen = async (all, wind) =>
        (await featuresOf([toCsv(all), AIRPORTS, weather(moment, wind)], at, where, sweepRows))[0];
      const real = await seen(flights, 1);
      expect(Object.values(real).filter((value) => !Number.isNaN(value)).length).toBeGreaterThan(
        at === "schedule" ? 25 : 45,
      );
      expect(await seen(otherFuture(moment, subject, at, random(1)), 99)).toEqual(real);
      // The same change, made from three days earlier, does show.
      expect(await seen(otherFuture(moment - 3 * 1440, subject, at, random(1)), 1)).not.toEqual(real);
    },
  );
});

test("features at an instant are those that a moment at that time has", async () => {
  const contents = [toCsv(flights), AIRPORTS];
  const atInstant = await featuresOf(contents, "boarding", "dayofmonth = 8", Infinity, {}, "scheduled + depdelay");
  const atDeparture = await featuresOf(contents, "departure", "dayofmonth = 8", Infinity);
  const some = (found) => found.map((it) => [it.origin_depdelay_4h, it.dest_4h, it.inbound_slack, it.wind_field]);
  expect(some(atInstant)).toEqual(some(atDeparture));
  expect(some(atInstant)).not.toEqual(some(await featuresOf(contents, "boarding", "dayofmonth = 8", Infinity)));
});

test.each(["dayofmonth > 3", "dayofmonth = 9"])(
  "the sweep in memory gives exactly what the SQL gives, where %s",
  async (where) => {
    const contents = [toCsv(flights), AIRPORTS.replace(/SEA.*\n/, "")];
    expect(await featuresOf(contents, "takeoff", where, Infinity)).toEqual(
      await featuresOf(contents, "takeoff", where, 0),
    );
  },
);

test("midnight, 2400, overnight flights and daylight saving give the right instants", async () => {
  const cases = [
    ["2008-01-10,1,JFK,LAX,2400,300,0,0", "2008-01-11T05:00", "2008-01-11T11:00"],
    ["2008-01-10,2,JFK,LAX,2350,250,20,25", "2008-01-11T05:10", "2008-01-11T11:15"],
    ["2008-01-10,3,ATL,ORD,1000,955,0,0", "2008-01-10T15:00", "2008-01-10T15:55"],
    ["2008-03-08,4,LAX,JFK,2200,700,0,0", "2008-03-09T06:00", "2008-03-09T11:00"],
    ["2008-03-09,5,JFK,ORD,600,730,0,0", "2008-03-09T10:00", "2008-03-09T12:30"],
    ["2008-11-01,6,LAX,JFK,2200,500,0,0", "2008-11-02T05:00", "2008-11-02T10:00"],
    ["2008-12-31,7,LAX,JFK,2330,730,0,0", "2009-01-01T07:30", "2009-01-01T12:30"],
  ];
  const csv = `flightdate,flightnum,origin,dest,crsdeptime,crsarrtime,depdelay,arrdelay\n${cases.map(([line]) => line).join("\n")}\n`;
  // These airports have no zone by name, so it comes from their coordinates.
  const found = await featuresOf([csv, AIRPORTS.replace(/America.*/g, "")], "departure", "true", Infinity, {
    left_: "departed",
    in_: "arrived",
  });
  const iso = (minutes) => new Date(minutes * 60_000).toISOString().slice(0, 16);
  expect(found.map((it) => [iso(it.left_), iso(it.in_)])).toEqual(cases.map(([, ...instants]) => instants));
});

test("a window's mean and the previous leg are what arithmetic says", async () => {
  const csv = `flightdate,flightnum,tailnum,origin,dest,crsdeptime,crselapsedtime,depdelay,taxiout,arrdelay
2008-01-10,1,N1,ATL,JFK,800,120,50,10,45
2008-01-10,2,N2,JFK,ORD,900,120,20,10,0
2008-01-10,3,N3,JFK,ORD,905,120,40,10,0
2008-01-10,4,N4,JFK,ORD,930,120,90,10,0
2008-01-10,5,N1,JFK,LAX,1100,360,0,10,0
`;
  const [found] = await featuresOf([csv, AIRPORTS], "boarding", "flightnum = 5", Infinity);
  // At 10:00, two flights have left JFK, one is overdue, and the aircraft is in the air, 45 minutes behind its usual takeoff.
  expect(found).toMatchObject({
    origin_depdelay_1h: 60 / 3,
    origin_overdue: 1,
    turn_time: 60,
    previous_state: 2,
    previous_delay: 45,
    turn_slack: 15,
  });
});

test("an aircraft's earlier legs are found however long it has been idle", async () => {
  const csv = `flightdate,flightnum,tailnum,origin,dest,crsdeptime,crselapsedtime,depdelay,taxiout,arrdelay
2008-01-01,1,N1,ORD,ATL,800,120,0,10,0
2008-01-20,2,N1,ATL,JFK,800,120,0,10,0
2008-01-20,3,N1,JFK,LAX,1100,360,0,10,0
`;
  const [found] = await featuresOf([csv, AIRPORTS], "boarding", "flightnum = 3", Infinity);
  expect(found).toMatchObject({ turn_time: 60, earlier_slack: 19 * 1440 + 120 - 240 });
});

test("the departure queue and the inbound aircraft's projected arrival are what arithmetic says", async () => {
  const usual = Array.from(
    { length: 5 },
    (_, day) => `2008-01-0${day + 1},1,N9,ATL,JFK,800,120,0,10,0\n2008-01-0${day + 1},2,N8,JFK,ORD,900,120,0,10,0\n`,
  );
  const csv = `flightdate,flightnum,tailnum,origin,dest,crsdeptime,crselapsedtime,depdelay,taxiout,arrdelay
${usual.join("")}2008-01-10,1,N1,ATL,JFK,800,120,50,25,70
2008-01-10,2,N2,JFK,ORD,930,120,0,45,0
2008-01-10,3,N3,JFK,ORD,955,120,0,30,0
2008-01-10,4,N4,JFK,ORD,940,120,0,15,0
2008-01-10,5,N1,JFK,LAX,1100,360,0,10,0
`;
  const [found] = await featuresOf([csv, AIRPORTS], "boarding", "flightnum = 5", Infinity);
  // At 10:00 two flights are taxiing, one since 9:30. The aircraft took off at 9:15, and its trip usually takes 110 minutes.
  expect(found).toMatchObject({ origin_queue: 2, origin_queue_20m: 1, origin_takeoffs_15m: 1, inbound_slack: -5 });
  expect(found).toMatchObject({ age_of_departures: 5, age_of_arrivals: 5 * 1440 - 60 });
});
