import { expect, test } from "vitest";
import { namedLayout } from "#dist/ingest/detect/named";
import { ingest } from "#dist/ingest/files/ingest";
import { json } from "#dist/ingest/formats/json/json";
import { spanCursor } from "#dist/ingest/formats/records";
import { Lake } from "#dist/lake/lake";
import { verify } from "#dist/operations/verify";
import { flights } from "#dist/schemas/flights";
import { fieldsOf } from "#dist/schemas/layout";
import { asLargeLoads, file, folder, formatOf, load, rows } from "../support/lakes.js";

/** Flights from Los Angeles to New York, each with some more fields. */
const flightsWith = (each) =>
  each.map((own, flight) => ({ carrier: "AA", flight, origin: "LAX", dest: "JFK", ...own }));
const FORMS = {
  CSV: (records) => [Object.keys(records[0]), ...records.map(Object.values)].map((fields) => `${fields}\n`).join(""),
  JSON: (records) => records.map((record) => `${JSON.stringify(record)}\n`).join(""),
};
const valuesIn = async (lake, columns) =>
  (await rows(lake, `SELECT ${columns} FROM flights ORDER BY flightnum`)).map(Object.values);

test.each(Object.keys(FORMS))("times in %s that say their zone are put on their airports' clocks", async (form) => {
  const at = (flightdate, arrtime, more) => ({ flightdate, crsdeptime: flightdate, arrtime, ...more });
  const records = flightsWith([
    at("2023-06-06T01:30:00Z", "2023-06-06T06:45:30.250Z"),
    at("2023-06-06 00:00:00+00", "2023-06-05T22:00-07:00"),
    at("2023-01-06T08:15:00+02:00", "2023-01-06 06:30:00"),
    at("2023-06-06T01:30:00Z", "2023-06-06T12:00Z", { dest: "CDG" }),
  ]);
  const lake = await asLargeLoads(() => load(FORMS[form](records)));

  expect(await valuesIn(lake, "flightdate, crsdeptime, arrtime")).toEqual([
    ["2023-06-05", 1830, 245],
    ["2023-06-05", 1700, 100],
    ["2023-01-05", 2215, 630],
  ]);
  expect(await rows(lake, "SELECT reason FROM rejects")).toEqual([
    { reason: expect.stringContaining("arrtime is in UTC, and dest has no known time zone") },
  ]);
  expect([await formatOf(lake), (await verify(lake)).problems]).toEqual([3, []]);
});

test.each([
  ["a midnight in UTC", "2023-06-05T00:00:00Z", 1700],
  ["New York's midnight in UTC", "2023-06-05T04:00:00Z", 900],
  ["New York's midnight", "2023-06-05T00:00:00-04:00", 900],
  ["the scheduled departure, with a Z that means nothing", "2023-06-05T01:30:00Z", 130],
])("a date that is written as %s is that date", async (_, flightdate, crsdeptime) => {
  for (const write of Object.values(FORMS)) {
    const lake = await load(write(flightsWith(Array(2).fill({ flightdate, crsdeptime }))));
    expect(await valuesIn(lake, "flightdate")).toEqual(Array(2).fill(["2023-06-05"]));
  }
});

test("a topic's record is placed by itself, since no file's first rows speak for it", () => {
  const layout = namedLayout(json, flights, {});
  const [record] = flightsWith([{ flightdate: "2023-06-06T01:30:00Z" }]);
  const cursor = spanCursor(Buffer.from(`\t\t${JSON.stringify(record)}\n`), layout);
  cursor.advance();
  expect(cursor.field(fieldsOf(layout).indexOf("flightdate"))).toBe("2023-06-05 18:30:00");
});

test("dates that are departures are read, though one of them is at a late whole hour and is not the scheduled one", async () => {
  const each = ["13:15", "19:00", "20:45"].map((time, at) => ({
    flightdate: `2023-06-05T${time}Z`,
    crsdeptime: [615, 1150, 1345][at],
  }));
  expect(await valuesIn(await load(FORMS.CSV(flightsWith(each))), "flightdate")).toEqual(Array(3).fill(["2023-06-05"]));
});

const onOneDay = (column, values) => values.map((value) => ({ flightdate: "2023-06-05", [column]: value }));
const DEPARTURES = [615, 1205, 2130];

test.each([
  ["seems to be in UTC", onOneDay("CRS Dep Time", ["2023-06-05 13:15", "2023-06-05 19:05", "2023-06-06 04:30"])],
  [
    "seems to be local",
    onOneDay(
      "crsdeptime",
      ["06:15", "12:05", "21:30"].map((it) => `2023-06-05T${it}:00Z`),
    ),
  ],
  ["minutes since midnight", onOneDay("crsdeptime", [375, 725, 1290])],
  ["seconds since midnight", onOneDay("crsdeptime", [22_500, 43_500, 77_400])],
  [
    'only then does it show "crsdeptime"',
    ["05 13:15", "05 19:05", "06 04:30"].map((it, at) => ({ flightdate: `2023-06-${it}`, crsdeptime: DEPARTURES[at] })),
  ],
  ["east of UTC", DEPARTURES.map((crsdeptime) => ({ flightdate: "2023-06-04T22:00:00Z", crsdeptime }))],
  [
    "parts of a day",
    DEPARTURES.map((crsdeptime, at) => ({ flightdate: "2023-06-05", crsdeptime, depdelay: (at + 1) / 1440 })),
  ],
])("a file that is refused with the words '%s' is read by the mapping that the error gives", async (words, each) => {
  for (const write of Object.values(FORMS)) {
    const content = write(flightsWith(each));
    const [{ error }] = (await ingest(await Lake.open(folder()), [file(content)])).refused;
    expect(error).toContain(words);

    const lake = await load(content, { mapping: file(error.split("times.yaml:\n")[1], "times.yaml") });
    const expected = DEPARTURES.map((clock, at) => ["2023-06-05", clock, each[at].depdelay ? at + 1 : null]);
    expect(await valuesIn(lake, "flightdate, crsdeptime, depdelay")).toEqual(expected);
  }
});
