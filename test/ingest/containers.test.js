import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { completeFiles } from "#dist/ingest/files/watch";
import { Lake } from "#dist/lake/lake";
import { trace } from "#dist/operations/trace";
import { duckText, openDuckDb } from "#dist/runtime/duckdb";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "../support/flights.js";
import { counts, expectExactly, file, folder, folderWith, load, rows } from "../support/lakes.js";
import { tar } from "../support/tar.js";
import { workbook } from "../support/workbook.js";
import { zip } from "../support/zip.js";

const flights = makeFlights(3000);
const FROM_FLIGHTS = () => `FROM read_csv(${duckText(file(toCsv(flights)))})`;

/** DuckDB stands for whoever wrote the file. */
async function written(query, name, options) {
  const path = `${folder()}/${name}`;
  const { connection, close } = await openDuckDb();
  await connection.run(`COPY (${query}) TO ${duckText(path)} (${options})`).finally(close);
  return path;
}

async function landed(path) {
  const lake = await Lake.open(folder());
  expect((await ingest(lake, [path])).refused).toEqual([]);
  await promote(lake);
  return lake;
}

async function refusal(path) {
  const lake = await Lake.open(folder());
  const { refused } = await ingest(lake, [path]);
  expect(await lake.store.list("raw/")).toEqual([]);
  return refused[0].error;
}

test.each([
  ["Parquet", "f.parquet", "FORMAT parquet, COMPRESSION zstd"],
  ["a folder of Parquet that keeps year and month in its names", "table", "FORMAT parquet, PARTITION_BY (Year, Month)"],
  ["zst", "f.csv.zst", "COMPRESSION zstd"],
])("%s gives the flights", async (_, name, options) => {
  await expectExactly(await landed(await written(FROM_FLIGHTS(), name, options)), flights);
});

test("Parquet's dates, times, flags and awkward text are read, and a row leads back to its place", async () => {
  const row = `SELECT TIMESTAMP '2024-03-04' AS fl_date, 'JFK' AS origin, 'LAX' AS dest, TIME '09:31' AS dep_time, 31.0::FLOAT AS dep_delay,
    false AS cancelled, 'a,"b' || chr(10) AS "it's a ""note""", [1, 2] AS list, range AS flight FROM range(3)`;
  const lake = await landed(await written(row, "f.parquet", "FORMAT parquet"));
  const [{ uuid, ...found }] = await rows(
    lake,
    "SELECT uuid, flightdate, deptime, depdelay, cancelled FROM flights WHERE flightnum = 2",
  );
  expect(found).toEqual({ flightdate: "2024-03-04", deptime: 931, depdelay: 31, cancelled: 0 });
  expect(await trace(lake, uuid)).toMatchObject({ source: "f.parquet", line: 4 });
});

test("each table in a tar.gz lands under its name, and paperwork does not", async () => {
  const parquet = readFileSync(await written(`${FROM_FLIGHTS()} LIMIT 1000`, "f.parquet", "FORMAT parquet"));
  const members = {
    "a.parquet": parquet,
    "b.csv.gz": gzipSync(toCsv(flights.slice(1000))),
    "README.md": "# About",
    "empty.csv": "",
  };
  const lake = await landed(file(gzipSync(tar(members)), "all.tar.gz"));
  await expectExactly(lake, flights);
  expect(await rows(lake, "SELECT DISTINCT source FROM raw.flights ORDER BY 1")).toEqual([
    { source: "all.tar.gz/in/a.parquet" },
    { source: "all.tar.gz/in/b.csv.gz" },
  ]);
});

test("each sheet of a workbook that has a table lands, with its dates, times and row numbers", async () => {
  const lake = await landed(
    file(
      workbook({
        About: [["Exported on Monday"]],
        March: [
          ["On-time report"],
          [],
          ["Date", "Origin", "Dest", "DepTime", "DepDelay"],
          [[45355, 1], "JFK", "LAX", [0.396527777777778, 2], 31],
        ],
        Airlines: [
          ["carrier", "name"],
          ["AA", "American"],
        ],
      }),
      "book.xlsx",
    ),
  );
  const [{ uuid, ...found }] = await rows(lake, "SELECT uuid, flightdate, deptime, depdelay FROM flights");
  expect(found).toEqual({ flightdate: "2024-03-04", deptime: 931, depdelay: 31 });
  expect(await trace(lake, uuid)).toMatchObject({ source: "book.xlsx/March", line: 4 });
  expect(await counts(lake, "carriers")).toMatchObject({ modelled: 1 });
});

test("a container that was cut short is refused", async () => {
  const zst = readFileSync(await written(FROM_FLIGHTS(), "f.csv.zst", "COMPRESSION zstd"));
  const whole = tar({ "a.csv": toCsv(flights) });
  for (const content of [zst, whole, gzipSync(whole)])
    expect(await refusal(file(content.subarray(0, content.length >> 1)))).toContain("truncated");
});

test("the same rows in a container land once", async () => {
  const lake = await load(toCsv(flights));
  expect((await ingest(lake, [file(gzipSync(tar({ "a.csv": toCsv(flights) })))])).files).toMatchObject([{ landed: 0 }]);
});

test.each([
  ["Delta", "_delta_log/00000000000000000000.json"],
  ["Hudi", ".hoodie/hoodie.properties"],
  ["Iceberg", "metadata/v1.metadata.json"],
])("a %s table is refused by name, wherever it lies, and is not read in a watched folder", async (kind, log) => {
  const files = { [`tables/flights/${log}`]: "{}", "tables/flights/data/year=2008/0.csv": toCsv(flights) };
  const place = folderWith(files);
  const paths = ["", "/tables/flights", "/tables/flights/data/year=2008"].map((below) => place + below);
  for (const path of [...paths, file(zip(files)), file(gzipSync(tar(files)))])
    expect(await refusal(path)).toMatch(new RegExp(`tables.flights is an? ${kind} table`));

  const seen = [];
  const watch = { folder: place, settleMs: 0, untilEnd: true, signal: new AbortController().signal, onLook() {} };
  for await (const path of completeFiles({ ...watch, onPassedOver: ({ reason }) => seen.push(reason) }))
    seen.push(path);
  expect(seen).toEqual([expect.stringContaining(kind)]);
});

test("Parquet and workbooks are read from a zip, and Parquet from a gz", async () => {
  const parquet = readFileSync(await written(`${FROM_FLIGHTS()} LIMIT 1000`, "f.parquet", "FORMAT parquet"));
  const airlines = workbook({
    Airlines: [
      ["carrier", "name"],
      ["AA", "American"],
    ],
  });
  const lake = await landed(
    file(zip({ "a.parquet": parquet, "b.csv": toCsv(flights.slice(1000)), "c.xlsx": airlines })),
  );
  await expectExactly(lake, flights);
  expect(await counts(lake, "carriers")).toMatchObject({ modelled: 1 });
  expect((await ingest(lake, [file(gzipSync(parquet))])).files).toMatchObject([{ records: 1000, landed: 0 }]);
  expect(await refusal(file(zip({ "a.zip": zip({ "a.parquet": parquet }) })))).toContain("a zip inside a zip");
});
