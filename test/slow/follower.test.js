import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { withLocalEngine } from "#dist/engine/open";
import { ingest } from "#dist/ingest/files/ingest";
import { readEventTimes } from "#dist/live/clock/event-times";
import { readTables } from "#dist/query/tables";
import { dateOfDay, dayOfDate } from "#dist/schemas/moments";
import { promote } from "#dist/transform/promote";
import { legLines, mappingFile } from "../support/feeds.js";
import { makeFlights, random } from "../support/flights.js";
import { following } from "../support/following.js";
import { addToSchema, file, load, rows } from "../support/lakes.js";
import { recordsToCsv, wildRecords } from "../support/lives.js";
import { copyOf } from "../support/serving.js";

const FIRST_DAY = dayOfDate("2008-01-31");

const CUSTOM = `flights:
  columns:
    gate: { type: text, knownAt: schedule }
    booked: { type: date, knownAt: schedule }
    boarded: { type: timestamp, knownAt: departure }
    load: { type: double, knownAt: departure }
`;

const MAPPING = `dataset: flights
columns:
  uniquecarrier: "'AA'"
  flightnum: number
  origin: "'KJFK'"
  dest: "'LAX'"
  scheduled_out: due
  actual_out: gone
  cancelled: state = 'cancelled'
  event_time: said
`;

/** Files of every kind that reaches the ledger, each with its options. Their records keep meeting the same few flights. */
function wildFiles(next) {
  const pick = (...values) => values[Math.floor(next() * values.length)];
  // Some days are held from the start, some come into reach later, and one never does.
  const date = () => dateOfDay(FIRST_DAY + pick(0, 0, 1, 1, 9, 11, 40));
  const records = () =>
    wildRecords(40, next).map((record) => ({
      ...record,
      flightdate: date(),
      uniquecarrier: pick("AA", "AA", "aa", "AAL", null),
      dest: pick("LAX", "LAX", "LAX", " lax", null),
      crsarrtime: pick(null, 250),
      gate: pick(null, "B7", "Pier 2"),
      booked: pick(null, "2007-12-24"),
      boarded: pick(null, "2008-01-31T08:30:00Z"),
      load: pick(null, 0.75),
    }));
  const odd = (record) => ({
    ...record,
    ...pick(
      {},
      {},
      { depdelay: "1e1" },
      { deptime: "11:55 PM" },
      { arrdelay: "late" },
      { origin: 12478 },
      { gate: "é" },
    ),
  });
  const told = (record) => ({
    ...record,
    event_time: pick(null, "2008-02-01T05:00:00Z", "2008-02-01T01:30:00-05:00", "2008-02-01 07:15", "soon"),
  });
  const snapshot = () => {
    const day = date();
    const times = { due: `${day}T${pick("23:50", "09:00")}`, gone: pick(null, `${day}T23:58`) };
    return {
      number: pick(0, 1, 2, 3, 4),
      ...times,
      state: pick("cancelled", "due"),
      said: pick(null, `${day}T12:00Z`),
    };
  };
  const inParts = ({ flightdate, ...rest }) => {
    const [year, month, dayofmonth] = flightdate.split("-");
    return { year, month, dayofmonth, ...rest };
  };

  return [
    () => [recordsToCsv(records())],
    () => [`${recordsToCsv(records().map(odd).map(inParts))}cut short\n`],
    () => [recordsToCsv(records().map(({ cancelled, cancellationcode, ...rest }) => rest))],
    () => [recordsToCsv(records().map(({ origin, crsdeptime, ...rest }) => rest)), { set: { origin: "jfk" } }],
    () => [`${legLines(...records())}{broken\n`],
    () => [legLines(...records().map(odd).map(told))],
    () => [legLines(...Array.from({ length: 20 }, snapshot)), { mapping: mappingFile(MAPPING) }],
  ];
}

/** A row of memory as a query of the table gives it. */
function asQueried({ cancelled__derived, flightdate, booked, boarded, ...rest }) {
  const times = { booked: booked && dateOfDay(booked), boarded: boarded && new Date(boarded).toISOString() };
  return { ...rest, flightdate: dateOfDay(flightdate), ...times };
}

async function expectAsPromoted(lake, recent) {
  const promoted = await copyOf(lake);
  await promote(promoted);
  const [first, last] = Object.values(recent.days).map(dateOfDay);
  const where = `flightdate BETWEEN '${first}' AND '${last}'`;
  const held = [...recent.flights.values()].map(asQueried).sort((a, b) => (a.uuid < b.uuid ? -1 : 1));
  expect(held).toEqual(
    await rows(promoted, `SELECT * EXCLUDE (insert_time) FROM flights WHERE ${where} ORDER BY uuid`),
  );
  return promoted;
}

async function expectTimesOfSql(seen, promoted, fromEntry) {
  const bySql = await withLocalEngine(promoted, "bounded", async (engine) =>
    readEventTimes(promoted, engine, await readTables(promoted), fromEntry),
  );
  const summary = (eventTimes) => eventTimes.map(({ time, records }) => [Math.round(60 * time), records]).sort();
  expect(bySql.length).toBeGreaterThan(0);
  expect(summary(seen)).toEqual(summary(bySql));
}

test.each([1, 2])(
  "after any entry, memory and its clock have what promoting to that entry gives (seed %i)",
  async (seed) => {
    const next = random(seed);
    const lake = await load("flightdate,carrier,flight,origin,dest\n2008-01-31,UA,1,ORD,DEN\n");
    await addToSchema(lake, CUSTOM);
    const { advance, seen } = following(lake);
    const loads = new Set([await advance(FIRST_DAY)]);
    const kinds = wildFiles(next);
    const landed = [];
    let day = FIRST_DAY;

    for (let step = 0; step < 2 * kinds.length; step++) {
      const [content, options] = kinds[(step * 3 + seed) % kinds.length]();
      expect((await ingest(lake, [file(content)], options)).refused).toEqual([]);
      landed.push(content);
      if (next() < 0.25) await promote(lake);
      if (step % 3 === 2) day++;

      seen.length = 0;
      const recent = await advance(day);
      const promoted = await expectAsPromoted(lake, recent);
      if (/event_time|said/.test(content)) await expectTimesOfSql(seen, promoted, recent.place.entries - 1);
      loads.add(recent);

      if (step !== kinds.length) continue;
      const retract = createHash("sha256")
        .update(landed[Math.floor(next() * step)])
        .digest("hex");
      await lake.ledger("flights").commit({ retract }, recent.place.entries - 1);
      expect(await advance(day)).toBe(recent);
      await promote(lake);
      await expectAsPromoted(lake, await advance(day));
    }
    // Only the retraction has made it load anew.
    expect(loads.size).toBe(2);
  },
);

test("a row that always has a pending record does not keep the uuids of its promoted ones", async () => {
  const record = (delay) =>
    `flightdate,carrier,flight,origin,dest,depdelay,cancelled\n2008-01-31,UA,1,ORD,DEN,${delay},0\n`;
  const lake = await load(record(0));
  const { advance } = following(lake);
  await advance(FIRST_DAY);
  for (const delay of [1, 2, 3]) {
    await promote(lake);
    await ingest(lake, [file(record(delay))]);
    const recent = await advance(FIRST_DAY);
    expect([...recent.flights.values()].flatMap((row) => recent.unpromotedOf(row))).toHaveLength(1);
  }
});

test("memory is loaded anew for a new column, and not when the lake only takes a later format", async () => {
  const lake = await load("flightdate,carrier,flight,origin,dest\n2008-01-31,UA,1,ORD,DEN\n");
  const { advance } = following(lake);
  const first = await advance(FIRST_DAY);
  await lake.upgradeFormat(3);
  expect(await advance(FIRST_DAY)).toBe(first);
  await addToSchema(lake, CUSTOM);
  expect(await advance(FIRST_DAY)).not.toBe(first);
});

test("a record with no `event_time` is timed by its flight's row, on a day that memory holds or not", async () => {
  const flights = makeFlights(400, { perDay: 20, from: "2008-01-31" });
  const part = (columns) => flights.map((it) => Object.fromEntries(columns.map((name) => [name, it[name]])));
  const identity = ["year", "month", "dayofmonth", "uniquecarrier", "flightnum", "origin", "dest"];
  const timetable = part([...identity, "crsdeptime", "crsarrtime"]);
  const lake = await load(legLines(...timetable.slice(0, 300)));
  const { advance, seen } = following(lake);
  await advance(FIRST_DAY);

  const news = [part([...identity, "depdelay"]), part([...identity, "arrdelay"]).slice(200)];
  for (const records of [timetable.slice(300), ...news]) await ingest(lake, [file(legLines(...records))]);
  await advance(FIRST_DAY);

  await promote(lake);
  await expectTimesOfSql(seen, lake, 1);
});
