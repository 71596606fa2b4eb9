import { mkdirSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { JsonScanner } from "#dist/ingest/formats/json/json-scanner";
import { Lake } from "#dist/lake/lake";
import { dryRun } from "#dist/operations/dry-run";
import { promote } from "#dist/transform/promote";
import { makeFlights, random, toCsv } from "../support/flights.js";
import { counts, expectExactly, file, folder, load, rows } from "../support/lakes.js";

const FLIGHT = { flightdate: "2024-03-04", carrier: "AA", flight: 1, origin: "JFK", dest: "LAX" };
const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
const reasons = async (lake) => (await rows(lake, "SELECT line, reason FROM rejects ORDER BY line")).map(Object.values);
const refusal = async (content, options) =>
  (await ingest(await Lake.open(folder()), [file(content, "f.json")], options)).refused[0].error;

const byLabel = (values) => ({ ...values });
const byColumn = (records, asColumn = byLabel) =>
  Object.fromEntries(Object.keys(records[0]).map((name) => [name, asColumn(records.map((it) => it[name]))]));

const FORMS = {
  "pandas' columns": (records) => JSON.stringify(byColumn(records)),
  "columns as lists": (records) => JSON.stringify(byColumn(records, (values) => values)),
  "pandas' columns with labels of their own": (records) =>
    JSON.stringify(byColumn(records, (values) => Object.fromEntries(values.map((it, at) => [`row ${at}`, it])))),
  "pandas' index": (records) => JSON.stringify(byLabel(records), null, 1),
  "pandas' split": (records) => JSON.stringify({ columns: Object.keys(records[0]), data: records.map(Object.values) }),
  "pandas' table": (data) => JSON.stringify({ schema: { fields: [{ name: "index", type: "integer" }] }, data }),
  lines: jsonLines,
  "lines with CR LF and a mark": (flights) => `\ufeff${jsonLines(flights).replaceAll("\n", "\r\n")}`,
  "lines in gz": (flights) => gzipSync(jsonLines(flights)),
  "an array on one line": (flights) => JSON.stringify(flights),
  "an array with tabs": (flights) => JSON.stringify(flights, null, "\t"),
  "an array in UTF-16": (flights) => Buffer.from(`\ufeff${JSON.stringify(flights, null, 1)}`, "utf16le"),
  "indented objects, one after another": (flights) =>
    flights.map((flight) => JSON.stringify(flight, null, 2)).join("\n"),
};

test.each(Object.keys(FORMS))("JSON as %s gives the flights", async (form) => {
  const flights = makeFlights(3000);
  await expectExactly(await load(FORMS[form](flights)), flights);
});

test("keys that differ in order and number make one layout and one segment", async () => {
  const next = random(1);
  const flights = makeFlights(500);
  const shuffled = (flight) =>
    Object.entries(flight)
      .filter(([, value]) => value !== null || next() < 0.5)
      .sort(() => next() - 0.5);

  const lake = await load(
    jsonLines(flights.map((flight, at) => ({ ...Object.fromEntries(shuffled(flight)), [`note${at}`]: 1 }))),
  );

  await expectExactly(lake, flights);
  expect(await lake.store.list("raw/")).toHaveLength(1);
});

test("an absent key and a null both leave a value alone, and no cancellation is derived", async () => {
  const lake = await load(
    jsonLines([
      { ...FLIGHT, depdelay: 5, taxiout: 9 },
      { ...FLIGHT, depdelay: null, arrdelay: 1 },
      { ...FLIGHT, flight: 2, deptime: null },
    ]),
  );
  expect(
    (await rows(lake, "SELECT depdelay, taxiout, arrdelay, cancelled FROM flights ORDER BY flightnum")).map(
      Object.values,
    ),
  ).toEqual([
    [5, 9, 1, null],
    [null, null, null, null],
  ]);
});

test("nested keys are named with dots, even where they first come late in the file", async () => {
  const timetable = Array.from({ length: 20_000 }, () => FLIGHT);
  const content = jsonLines([...timetable, { ...FLIGHT, gate: { out: { late: 7 } }, taxiout: { int: 12 } }]);

  expect(
    await rows(
      await load(content, { columns: { depdelay: "gate.out.late" } }),
      "SELECT depdelay, taxiout FROM flights",
    ),
  ).toEqual([{ depdelay: 7, taxiout: 12 }]);
  expect(await refusal(content, { columns: { depdelay: "gate.late" } })).toMatch(/f.json: no record has .*"gate.late"/);
});

test("--set fills only what a record lacks", async () => {
  const { flightdate, ...undated } = FLIGHT;
  const lake = await load(jsonLines([FLIGHT, { ...undated, month: 1, day: 2, carrier: null }]), {
    set: { year: "2008", uniquecarrier: "DL" },
  });
  expect(await rows(lake, "SELECT flightdate, uniquecarrier FROM flights ORDER BY 1")).toEqual([
    { flightdate: "2008-01-02", uniquecarrier: "DL" },
    { flightdate: "2024-03-04", uniquecarrier: "AA" },
  ]);
});

test("Kafka Connect's payload and Debezium's after are unwrapped, and a delete is a reject", async () => {
  const fields = [
    { field: "flightdate", type: "int32", name: "io.debezium.time.Date" },
    { field: "deptime", type: "int64", name: "io.debezium.time.MicroTime" },
    { field: "depdelay", type: "bytes", name: "org.apache.kafka.connect.data.Decimal", parameters: { scale: "1" } },
  ];
  // 9:31, and -12.0 as the one byte 0x88.
  const row = (flight) => ({ ...FLIGHT, flight, flightdate: 19786, deptime: 34_260_000_000, depdelay: "iA==" });
  const change = { type: "struct", fields: [{ field: "after", type: "struct", fields }] };
  const lake = await load(
    jsonLines([
      { schema: { type: "struct", fields }, payload: row(1) },
      { schema: change, payload: { before: null, after: row(2), op: "c", source: { db: "ops" } } },
      { before: { ...FLIGHT, flight: 3 }, after: { ...row(3), deptime: 931, depdelay: -12 }, op: "u" },
      { before: FLIGHT, after: null, op: "d" },
      { ...FLIGHT, __deleted: "true" },
      { before: null, after: row(4), op: "c" },
      { ...FLIGHT, __op: "d" },
      { before: FLIGHT, after: { ...FLIGHT, dest: "SFO" }, op: "u" },
    ]),
  );

  expect(await rows(lake, "SELECT flightnum, flightdate, deptime, depdelay FROM flights ORDER BY 1")).toEqual(
    [1, 2, 3].map((flightnum) => ({ flightnum, flightdate: "2024-03-04", deptime: 931, depdelay: -12 })),
  );
  expect(await reasons(lake)).toEqual([
    [4, expect.stringContaining("is a delete")],
    [5, expect.stringContaining("is a delete")],
    [6, "deptime is not a clock time"],
    [7, expect.stringContaining("is a delete")],
    [8, expect.stringContaining("the update changes dest")],
  ]);
});

test("a broken record is one reject, with its line and its text", async () => {
  const good = (flight) => JSON.stringify({ ...FLIGHT, flight });
  const lines = [
    good(1),
    '{"origin":',
    good(2),
    "[1]",
    good(3),
    '{"origin":"JFK","dest":"LAX"}',
    "",
    good(4),
    '{"a":"b',
    good(5),
  ];
  const lake = await load(lines.join("\n"));
  expect(await counts(lake)).toMatchObject({ modelled: 5, rejected: 4 });
  expect(await reasons(lake)).toEqual([
    [2, "the record is not valid JSON"],
    [4, "the record is not a JSON object"],
    [6, expect.stringMatching(/^the date is missing.*--column flightdate=/)],
    [9, "the record is not valid JSON"],
  ]);
  expect(await rows(lake, "SELECT text, origin FROM raw.flights WHERE line = 3")).toEqual([
    { text: good(2), origin: "JFK" },
  ]);

  const array = await load(
    `[\n${good(1)},\n{"origin": "JF\n},\n${good(2)},\n{"origin": "JFK",\n${good(3)},\n${good(4).slice(0, 20)}`,
  );
  expect(await counts(array)).toMatchObject({ modelled: 3 });
  expect((await reasons(array)).map(([line]) => line)).toEqual([3, 6, 8]);
});

test("a first line that was cut short, and a list where a value should be, are one reject each", async () => {
  const lake = await load(`":"JFK"}\n${jsonLines([FLIGHT, { ...FLIGHT, tailnum: ["N1"] }])}`);
  expect(await reasons(lake)).toEqual([
    [1, "the record is not valid JSON"],
    [3, "tailnum is a list"],
  ]);
  expect(await refusal(JSON.stringify({ data: [FLIGHT] }))).toContain('under "data"');
});

test("the scanner finds the records that a parser does, wherever the stream is cut", () => {
  const records = fc.array(fc.dictionary(fc.string(), fc.jsonValue()));
  fc.assert(
    fc.property(records, fc.constantFrom(0, 2), fc.nat(), (values, indent, cut) => {
      const bytes = Buffer.from(JSON.stringify(values, null, indent));
      const scanner = new JsonScanner();
      const at = cut % bytes.length;
      const text = scanner.add(bytes.subarray(0, at)) + scanner.add(bytes.subarray(at)) + scanner.finish();
      const lines = Buffer.from(text, "latin1").toString().split("\n").filter(Boolean);
      expect(lines.map((line) => JSON.parse(line))).toEqual(JSON.parse(bytes));
    }),
  );
});

test("the dataset, and the order of dates, come from the records", async () => {
  const lake = await load([
    '[{"iata":"JFK","name":"Kennedy","lat":40.64}]',
    jsonLines([
      { ...FLIGHT, flightdate: "3/4/2024" },
      { ...FLIGHT, flightdate: "13/4/2024" },
    ]),
  ]);
  expect(
    await rows(
      lake,
      "SELECT min(flightdate) AS day, any_value(name) AS name FROM flights JOIN airports ON origin = iata",
    ),
  ).toEqual([{ day: "2024-04-03", name: "Kennedy" }]);
  expect(await refusal(jsonLines([{ ...FLIGHT, flightdate: "3/4/2024" }]))).toContain("--date-order");
  expect(await refusal(jsonLines([{ ...FLIGHT, origin: null, from: "JFK" }]))).toMatch(
    /no origin.*from.*--column origin=/s,
  );
  expect(await refusal(JSON.stringify({ data: makeFlights(2000) }))).toMatch(/under "data".*--mapping/s);
});

test("in a folder, JSON that only describes the data is passed over", async () => {
  const place = `${folder()}/export`;
  mkdirSync(place);
  writeFileSync(
    `${place}/datapackage.json`,
    JSON.stringify({ name: "flights", description: "x", resources: [FLIGHT] }, null, 2),
  );
  writeFileSync(`${place}/march.json`, JSON.stringify([{ ...FLIGHT, gate: "B2" }]));

  expect(await dryRun(await Lake.open(folder()), [place], {})).toMatchObject({
    refused: [],
    files: [{ file: "march.json", layout: "JSON", unused: ["gate"], rows: [{ origin: "JFK", flightnum: "1" }] }],
  });
});

test("a lake takes format 2 when JSON lands, and format 3 when that is decomposed with every column", async () => {
  const version = async (lake) => JSON.parse(await lake.store.get("lake.json")).formatVersion;
  const flights = makeFlights(20);
  const lake = await load(toCsv(flights.slice(0, 10)));
  expect(await version(lake)).toBe(1);

  await ingest(lake, [file(jsonLines(flights.slice(10)))]);
  expect(await version(lake)).toBe(2);

  await promote(lake, { rebuild: true });
  expect(await version(lake)).toBe(3);
  await expectExactly(lake, flights);
});

test("Debezium's intervals and ISO times are read, and an unknown type is rejected by name where a column needs it", async () => {
  const typed = (flight, field, name, value) => ({
    schema: { type: "struct", fields: [{ field, name }] },
    payload: { ...FLIGHT, flight, flightdate: "2024-03-04", [field]: value },
  });
  const lake = await load(
    jsonLines([
      typed(1, "depdelay", "io.debezium.time.MicroDuration", 720_000_000),
      typed(2, "depdelay", "io.debezium.time.Interval", "P0Y0M0DT-1H-2M0S"),
      typed(3, "flightdate", "io.debezium.time.IsoDate", "2024-03-05Z"),
      typed(4, "deptime", "io.debezium.time.IsoTimestamp", "2024-03-04T09:31:00Z"),
      typed(5, "fuel", "com.example.Ticks", 7),
      typed(6, "depdelay", "com.example.Ticks", 7),
    ]),
  );
  expect(await rows(lake, "SELECT flightdate, deptime, depdelay FROM flights ORDER BY flightnum")).toMatchObject([
    { depdelay: 12 },
    { depdelay: -62 },
    { flightdate: "2024-03-05" },
    { deptime: 931 },
    { depdelay: null },
  ]);
  expect(await reasons(lake)).toEqual([[6, "depdelay has the type com.example.Ticks, which flightlake cannot read"]]);
});

test("a bare NaN is null, but not in a text, and Infinity is no number", async () => {
  const withFields = (flight, fields) => `${JSON.stringify({ ...FLIGHT, flight }).slice(0, -1)}, ${fields}}\n`;
  const lake = await load(
    withFields(1, '"note": "a \\"", "tailnum": "NaN1", "depdelay": NaN, "ratio": -Infinity') +
      withFields(2, '"depdelay": Infinity'),
  );
  expect(await rows(lake, "SELECT tailnum, depdelay FROM flights")).toEqual([{ tailnum: "NAN1", depdelay: null }]);
  expect(await reasons(lake)).toEqual([[2, "depdelay is not a whole number"]]);
});

test.each([{}, { depdelay: "depdelay.$numberDouble" }])(
  "MongoDB's canonical JSON is unwrapped, with %o",
  async (columns) => {
    const flightdate = { $date: { $numberLong: String(Date.UTC(2024, 2, 4)) } };
    const numbers = {
      flight: { $numberInt: "7" },
      depdelay: { $numberDouble: "12.0" },
      arrdelay: { $numberDouble: "NaN" },
    };
    const lake = await load(jsonLines([{ ...FLIGHT, flightdate, ...numbers }]), { columns });
    expect(await rows(lake, "SELECT flightdate, flightnum, depdelay, arrdelay FROM flights")).toEqual([
      { flightdate: "2024-03-04", flightnum: 7, depdelay: 12, arrdelay: null },
    ]);
  },
);

test("a table by column that is too large to hold is refused with the way to write it", async () => {
  const table = byColumn(Array(20_000).fill({ ...FLIGHT, remark: "x".repeat(1000) }));
  expect(await refusal(JSON.stringify(table))).toMatch(/orient="columns".*16 MiB.*orient="records"/s);
});

test("the labels of a table by column are kept as its index", async () => {
  const table = { flightdate: { AA: "2024-03-04" }, origin: { AA: "JFK" }, dest: { AA: "LAX" } };
  const lake = await load(JSON.stringify(table), { columns: { uniquecarrier: "index" } });
  expect(await rows(lake, "SELECT uniquecarrier FROM flights")).toEqual([{ uniquecarrier: "AA" }]);
});

test("an update whose row before it is nested without end is one reject", async () => {
  const endless = `${'{"op":"u","after":{},"before":'.repeat(8000)}{}${"}".repeat(8000)}`;
  const lake = await load(`${jsonLines([FLIGHT, FLIGHT])}${endless}\n`);
  expect(await reasons(lake)).toEqual([[3, "the record is nested more than 32 deep"]]);
});
