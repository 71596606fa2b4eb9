import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { retractAsAsked } from "#dist/operations/retract-as-asked";
import { promote } from "#dist/transform/promote";
import { file, folder, folderWith, load, rows } from "../support/lakes.js";
import { tar } from "../support/tar.js";
import { zip } from "../support/zip.js";

const CSV = "carrier,flight,origin,dest\nAA,1,JFK,LAX\n";
const JSON_LINE = '{"carrier": "AA", "flight": 1, "origin": "JFK", "dest": "LAX"}\n';
const twoDays = (content) => ({ "date=2023-06-05/part": content, "date=2023-06-06/part": content });

const landedOf = async (lake, path) => (await ingest(lake, [path])).files.map(({ landed }) => landed);

async function daysIn(lake) {
  await promote(lake);
  return (await rows(lake, "SELECT dayofmonth FROM flights ORDER BY 1")).map(({ dayofmonth }) => dayofmonth);
}

test.each([
  ["JSON in a folder", () => folderWith(twoDays(JSON_LINE))],
  ["gz in a zip", () => file(zip(twoDays(gzipSync(CSV))))],
  ["CSV in a tar", () => file(tar(twoDays(CSV)))],
])("partitions of %s that have the same bytes land once each", async (_, make) => {
  const [lake, path] = [await Lake.open(folder()), make()];
  expect([await landedOf(lake, path), await landedOf(lake, path)]).toEqual([
    [1, 1],
    [0, 0],
  ]);
  expect(await daysIn(lake)).toEqual([5, 6]);
});

test("a partition is retracted by its path, and its twin stays", async () => {
  const [lake, place] = [await Lake.open(folder()), folderWith(twoDays(CSV))];
  await ingest(lake, [place]);
  await retractAsAsked(lake, {}, `${place}/date=2023-06-05/part`);
  expect(await daysIn(lake)).toEqual([6]);
});

test("a partition that landed under its content's hash alone is still known, and its twin lands", async () => {
  const lake = await load(CSV, { set: { flightdate: "2023-06-06" } });
  expect(await landedOf(lake, folderWith(twoDays(CSV)))).toEqual([1, 0]);
  expect(await daysIn(lake)).toEqual([5, 6]);
});

test.each([
  "year,month,day,carrier,flight,origin,dest\n2023,6,1,AA,1,JFK,LAX\n",
  JSON_LINE.replace("{", '{"flightdate": "2023-06-01", '),
])("a file with a date of its own is the same file in any dated folder", async (content) => {
  const lake = await load(content);
  expect(await landedOf(lake, folderWith({ ...twoDays(content), "year=2024/part": content }))).toEqual([0, 0, 0]);
  expect(await daysIn(lake)).toEqual([1]);
});

test("a file whose folder's date was noted beside its own, as release 1.1.0 did, is still known", async () => {
  const content = "year,month,day,carrier,flight,origin,dest\n2023,6,1,AA,1,JFK,LAX\n";
  const lake = await load(content, { set: { flightdate: "2023-06-05" } });
  expect(await landedOf(lake, folderWith({ "date=2023-06-05/part": content }))).toEqual([0]);
});

test("a lookup's columns are read from its folders too", async () => {
  const lake = await Lake.open(folder());
  await ingest(lake, [folderWith({ "state=ID/part.csv": "iata,name,lat\nBOI,Boise Airport,43.6\n" })]);
  await promote(lake);
  expect(await rows(lake, "SELECT iata, state FROM airports")).toEqual([{ iata: "BOI", state: "ID" }]);
});

test("files that land together cost no more reads of the store for being many", async () => {
  const readsFor = async (count) => {
    const parts = Array.from({ length: count }, (_, at) => [`date=2023-06-05/${at}`, CSV.replace(",1,", `,${at},`)]);
    const lake = await Lake.open(folder());
    const reads = ["get", "list"].map((method) => vi.spyOn(lake.store, method));
    expect(await landedOf(lake, folderWith(Object.fromEntries(parts)))).toEqual(Array(count).fill(1));
    return reads.map(({ mock }) => mock.calls.length);
  };
  expect(await readsFor(40)).toEqual(await readsFor(10));
});
