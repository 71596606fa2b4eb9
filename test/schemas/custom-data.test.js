import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { backUp } from "#dist/operations/backup";
import { maintain } from "#dist/operations/maintain";
import { retractAsAsked } from "#dist/operations/retract-as-asked";
import { trace } from "#dist/operations/trace";
import { verify } from "#dist/operations/verify";
import { catalog } from "#dist/query/catalogs/catalog";
import { openDuckDb } from "#dist/runtime/duckdb";
import { promote } from "#dist/transform/promote";
import { COLUMNS, makeFlights, toCsv } from "../support/flights.js";
import { addToSchema, copyOf, counts, deltaColumns, file, folder, load, rows } from "../support/lakes.js";
import { HOLIDAYS, HOLIDAYS_CSV, lakeWith } from "../support/schemas.js";
import { workbook } from "../support/workbook.js";

const EVERY_TYPE = `flights:
  columns:
    gate: { type: text, knownAt: boarding, aliases: [gate_origin] }
    kind: { type: code, knownAt: schedule }
    sold: { type: int, knownAt: boarding }
    fuel: { type: double, knownAt: departure }
    deiced: { type: flag, knownAt: takeoff }
    closed: { type: clock, knownAt: departure }
    booked: { type: date, knownAt: schedule }
    synced: { type: timestamp, knownAt: arrival }
`;
const OWN = "gate, kind, sold, fuel, deiced, closed, booked, synced";
const KEY = { flightdate: "2024-03-04", carrier: "AA", flight: 1, origin: "JFK", dest: "LAX" };
const WRITTEN = {
  "Gate Origin": "B'7",
  kind: "a321",
  sold: "180.0",
  fuel: "12.5",
  deiced: "yes",
  closed: "9:05",
  booked: "1/31/2024",
  synced: "2024-03-04T09:00:00-05:00",
};
const TYPED = {
  gate: "B'7",
  kind: "A321",
  sold: 180,
  fuel: 12.5,
  deiced: 1,
  closed: 905,
  booked: "2024-01-31",
  synced: "2024-03-04T14:00:00.000Z",
};
const csv = (...records) => toCsv(records, Object.keys(records[0]));
const jsonLines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");

test.each([
  ["CSV", csv],
  ["JSON", jsonLines],
])("custom columns of every type are read from %s by our rules", async (_, write) => {
  const lake = await load(write({ ...KEY, ...WRITTEN }), {}, await lakeWith(EVERY_TYPE));
  expect(await rows(lake, `SELECT ${OWN} FROM flights`)).toEqual([TYPED]);
  expect(await rows(lake, "SELECT gate, sold FROM decomposed.flights")).toEqual([{ gate: "B'7", sold: "180.0" }]);
});

test.each([
  ["in SQL", { sold: 150 }],
  ["record by record", { sold: 150, cancelled: 1 }],
])("custom columns keep their values through a merge %s", async (_, later) => {
  const lake = await load(csv({ ...KEY, ...WRITTEN }), {}, await lakeWith(EVERY_TYPE));
  await load(csv({ ...KEY, ...later }), {}, lake);
  expect(await rows(lake, `SELECT ${OWN} FROM flights`)).toEqual([{ ...TYPED, sold: 150 }]);
});

test("a custom column's date tells the order of day and month", async () => {
  const records = ["2/3/2024", "25/3/2024"].map((booked, flight) => ({ ...KEY, flight, booked }));
  const lake = await load(csv(...records), {}, await lakeWith(EVERY_TYPE));
  expect(await rows(lake, "SELECT min(booked) AS first FROM flights")).toEqual([{ first: "2024-03-02" }]);
});

test("a value that is not of a custom column's type rejects its record", async () => {
  const lake = await load(csv({ ...KEY, sold: 1 }, { ...KEY, sold: "all" }), {}, await lakeWith(EVERY_TYPE));
  expect(await rows(lake, "SELECT line, reason FROM rejects")).toEqual([
    { line: 3, reason: "sold is not a whole number" },
  ]);
});

test("one process reads the same JSON by the schema of each of its lakes", async () => {
  const record = jsonLines({ ...KEY, a: 1, b: 2 });
  for (const [name, value] of Object.entries({ a: 1, b: 2 })) {
    const lake = await lakeWith(`flights: { columns: { own: { type: int, knownAt: schedule, aliases: [${name}] } } }`);
    expect(await rows(await load(record, {}, lake), "SELECT own FROM flights")).toEqual([{ own: value }]);
  }
});

test.each([
  ["CSV", () => file(HOLIDAYS_CSV, "days.csv")],
  ["JSON", () => file(jsonLines({ day: "2008-01-01", name: "New Year's Day" }), "days.json")],
  [
    "a workbook",
    () =>
      file(
        workbook({
          Days: [
            ["Day", "Name"],
            ["2008-01-01", "New Year's Day"],
          ],
        }),
        "days.xlsx",
      ),
  ],
])("a custom table is recognised by its columns in %s", async (_, makeFile) => {
  const lake = await lakeWith(HOLIDAYS);
  expect((await ingest(lake, [makeFile()])).files).toMatchObject([{ dataset: "holidays" }]);
  await promote(lake);
  expect((await rows(lake, "SELECT day, name FROM holidays ORDER BY 1"))[0]).toEqual({
    day: "2008-01-01",
    name: "New Year's Day",
  });
});

test("a custom table is named with --dataset, and its columns with --column", async () => {
  const options = { dataset: "holidays", columns: { day: "When", name: "What" } };
  const lake = await load("When,What\n2008-07-04,Fourth\n", options, await lakeWith(HOLIDAYS));
  expect(await rows(lake, "SELECT day FROM holidays")).toEqual([{ day: "2008-07-04" }]);
});

test("a custom table with a flight's identity is told from flights, and merges on its key", async () => {
  const lake = await lakeWith(`loads:
  key: [flightdate, origin, dest]
  columns: { flightdate: { type: date }, origin: { type: code }, dest: { type: code }, dayofweek: { type: text }, tons: { type: double } }
`);
  await load("flightdate,origin,dest,dayofweek,tons\n2024-03-04,JFK,LAX,x,1.5\n2024-04-04,JFK,LAX,y,2\n", {}, lake);
  await load(["flightdate,origin,dest,tons\n2024-03-04,JFK,LAX,3\n", csv(KEY)], {}, lake);

  expect(await rows(lake, "SELECT dayofweek, tons FROM loads ORDER BY 1")).toEqual([
    { dayofweek: "x", tons: 3 },
    { dayofweek: "y", tons: 2 },
  ]);
  expect(await counts(lake)).toMatchObject({ modelled: 1 });
});

test("our own files are still ours beside a custom table with like columns", async () => {
  const lake = await lakeWith(
    "hubs: { key: [iata], columns: { iata: { type: code }, name: { type: text }, rank: { type: int } } }",
  );
  const { files } = await ingest(lake, [
    file("iata,name,lat,lon\nJFK,Kennedy,40,-73\n"),
    file("iata,name,rank\nJFK,K,1\n"),
  ]);
  expect(files.map(({ dataset }) => dataset)).toEqual(["airports", "hubs"]);
});

async function holidaysLake() {
  const lake = await lakeWith(HOLIDAYS);
  const later = file("day,name\n2008-01-21,King Day\nnever,Nothing\n2008-02-18,Presidents\n", "later.csv");
  await ingest(lake, [file(HOLIDAYS_CSV, "days.csv"), later]);
  await promote(lake);
  return lake;
}

test("every record of a custom table is accounted for", async () => {
  const lake = await holidaysLake();
  expect(await counts(lake, "holidays")).toMatchObject({
    raw: 6,
    decomposed: 6,
    modelled: 4,
    duplicates: 1,
    rejected: 1,
  });
  expect(await rows(lake, "SELECT count(*) AS n FROM raw.holidays")).toEqual([{ n: 6 }]);
  expect(await verify(lake)).toMatchObject({ ok: true, datasets: { holidays: { raw: 6, modelled: 4, rejected: 1 } } });
});

test("a row of a custom table is traced to its records", async () => {
  const lake = await holidaysLake();
  const [{ uuid }] = await rows(lake, "SELECT uuid FROM holidays WHERE name = 'King Day'");
  expect(uuid).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-8[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  expect(await trace(await Lake.open(lake.store.location), uuid)).toMatchObject({
    dataset: "holidays",
    fate: "modelled",
    records: [
      { source: "days.csv", line: 3 },
      { source: "later.csv", line: 2 },
    ],
  });
});

test("a file of a custom table is retracted", async () => {
  const lake = await holidaysLake();
  await retractAsAsked(lake, {}, "later.csv");
  await promote(lake);
  await maintain(lake);
  expect(await counts(lake, "holidays")).toMatchObject({ modelled: 3, rejected: 0, retracted: 3 });
  expect((await verify(lake)).problems).toEqual([]);
});

test("a backup has the schema, and follows its changes", async () => {
  const lake = await holidaysLake();
  const place = folder();
  await backUp(lake, place);
  await addToSchema(lake, "holidays: { columns: { federal: { type: flag } } }");
  await load("day,federal\n2008-01-01,1\n", {}, lake);
  await backUp(lake, place);

  const copy = await Lake.open(place);
  expect(await rows(copy, "FROM holidays ORDER BY day")).toEqual(await rows(lake, "FROM holidays ORDER BY day"));
  expect((await deltaColumns(copy, "holidays")).at(-1)).toBe("federal");
  expect((await verify(copy)).problems).toEqual([]);
});

test("DuckDB's catalog reads old and new files together, with the columns that none has", async () => {
  const lake = await Lake.open(copyOf("release-1.1.0-unused-fields"));
  await addToSchema(lake, HOLIDAYS + EVERY_TYPE);
  await load([HOLIDAYS_CSV, csv({ ...KEY, gate: "B7" })], {}, lake);
  await addToSchema(lake, "flights: { columns: { last: { type: int, knownAt: arrival } } }");

  const { connection, close } = await openDuckDb({});
  for (const statement of await catalog(lake, "duckdb"))
    if (!statement.startsWith("--")) await connection.run(statement);
  const ask = async (sql) => (await connection.runAndReadAll(sql)).getRowsJson();
  expect(await ask("SELECT count(*), count(gate), count(last) FROM modelled.flights")).toEqual([["242", "1", "0"]]);
  expect((await ask("DESCRIBE modelled.flights")).map(([name]) => name)).toEqual(await deltaColumns(lake));
  expect(await ask("SELECT count(*) FROM modelled.holidays JOIN raw.holidays r USING (name)")).toEqual([["3"]]);
  close();
});

test("DuckDB's catalog reads the Avro files of one layout apart where their schemas differ", async () => {
  const flights = makeFlights(4).map((flight) => ({ ...flight, gate_origin: "B7" }));
  const lake = await load(toCsv(flights.slice(0, 2), [...COLUMNS, "gate_origin"]));
  await addToSchema(lake, EVERY_TYPE);
  await load(toCsv(flights.slice(2), [...COLUMNS, "gate_origin"]), {}, lake);
  expect((await catalog(lake, "duckdb")).join().match(/read_avro/g)).toHaveLength(2);
});

const STAND = "flights: { columns: { stand: { type: int, knownAt: boarding } } }";

// In the old lake, one of 200 flights has "remote" under Stand.
test("a record that a later column's rule would reject is traced to the row that it still is", async () => {
  const lake = await Lake.open(copyOf("release-1.1.0-unused-fields"));
  await addToSchema(lake, STAND);
  const [{ uuid }] = await rows(lake, "SELECT uuid FROM raw.flights WHERE stand = 'remote'");
  expect(await trace(lake, uuid)).toMatchObject({ fate: "modelled" });
});

test("a retraction that makes months anew by a later column's rule accounts for the new rejects", async () => {
  const lake = await Lake.open(copyOf("release-1.1.0-unused-fields"));
  await addToSchema(lake, STAND);
  await retractAsAsked(lake, {}, "late.csv");
  await promote(lake);

  expect(await counts(lake)).toMatchObject({ modelled: 239, duplicates: 0, rejected: 1, retracted: 1 });
  expect((await verify(lake)).problems).toEqual([]);
});

test.each([
  ["a column", STAND, /flights has the column stand/],
  ["a table", HOLIDAYS, /holidays has a ledger/],
])("a schema log that has lost %s is noticed, and mended by its file", async (_, text, problem) => {
  const { store } = await load(
    [toCsv(makeFlights(3)), ...(text === HOLIDAYS ? [HOLIDAYS_CSV] : [])],
    {},
    await lakeWith(text),
  );
  rmSync(join(store.location, "schema"), { recursive: true });

  const lake = await Lake.open(store.location);
  expect((await verify(lake)).problems).toMatchObject([{ problem: expect.stringMatching(problem) }]);
  await addToSchema(lake, text);
  expect((await verify(lake)).problems).toEqual([]);
});

test("a column of the user's own can have the field that says that an airport has closed", async () => {
  const lake = await Lake.open(folder());
  await addToSchema(lake, "airports:\n  columns:\n    type: { type: text }\n");
  await load("iata,name,lat,type\nCLG,New Field,36.5,small_airport\nCLG,Old Field,36.1,closed\n", {}, lake);
  expect(await rows(lake, "SELECT name, type FROM airports")).toEqual([{ name: "New Field", type: "small_airport" }]);
});
