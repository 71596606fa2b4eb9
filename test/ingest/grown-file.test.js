import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { counts, file, folder } from "../support/lakes.js";
import { cli, succeed } from "../support/program.js";
import { drop, startServer } from "../support/serving.js";

const line = (day, number) => `2008-01-${10 + day},AA,${number},JFK,LAX,${day}`;

function flights(count, { number = "", end = "\n" } = {}) {
  const lines = Array.from({ length: count }, (_, day) => line(day, number));
  return ["flightdate,uniquecarrier,flightnum,origin,dest,depdelay", ...lines].join(end) + end;
}

async function notesAfter(lake, content) {
  return (await ingest(lake, [file(content)])).files[0].notes.join();
}

test("a file with no flight numbers that has grown gets a warning, whose commands leave each row once", async () => {
  const lake = await Lake.open(folder());
  expect(await notesAfter(lake, flights(10))).toBe("");
  await notesAfter(lake, flights(11));
  const warning = await notesAfter(lake, flights(12));
  expect(warning).toContain("11 of its old records cannot merge");

  for (const [, hash] of warning.matchAll(/flightlake retract (\w+)/g))
    await succeed(cli(["retract", hash, "--lake", lake.store.location]));
  expect(await counts(lake)).toMatchObject({ modelled: 12, retracted: 21 });
});

test.each([
  ["lacked its last line break", flights(3).trimEnd(), flights(5)],
  ["has CR LF", flights(3, { end: "\r\n" }).trimEnd(), flights(5, { end: "\r\n" })],
  ["has no column for the number", ...[3, 5].map((count) => flights(count).replace("flightnum", "other"))],
])("growth is seen in a file that %s", async (_, before, after) => {
  const lake = await Lake.open(folder());
  await notesAfter(lake, before);
  expect(await notesAfter(lake, after)).toContain("3 of its old records");
});

test("growth is seen after a checkpoint that lists no files, as that of release 1.1.0 does not", async () => {
  const lake = await Lake.open(folder());
  await notesAfter(lake, flights(3));
  const { files: _, ...state } = await lake.ledger("flights").read();
  await lake.store.put("ledger/flights/checkpoint.json", Buffer.from(JSON.stringify(state)));
  expect(await notesAfter(await Lake.open(lake.store.location), flights(5))).toContain("3 of its old records");
});

test("growth is seen in one of so many files, landed together, that the checkpoint lists none", async () => {
  const [lake, incoming] = [await Lake.open(folder()), folder()];
  for (let number = 1; number < 200; number++) writeFileSync(join(incoming, `${number}.csv`), flights(1, { number }));
  writeFileSync(join(incoming, "growing.csv"), flights(3));
  await ingest(lake, [incoming]);
  await lake.ledger("flights").checkpoint();
  expect((await lake.ledger("flights").read()).files.spans).toEqual([]);

  const { files } = await ingest(lake, [file(flights(5), "growing.csv")]);
  expect(files[0].notes.join()).toContain("3 of its old records");
});

test.each([
  ["whose old rows merge", flights(3, { number: 1 }), flights(5, { number: 1 })],
  ["that only shares its name with an earlier one", flights(3).replaceAll("LAX", "SFO"), flights(5)],
])("a file %s gets no warning", async (_, before, after) => {
  const lake = await Lake.open(folder());
  await notesAfter(lake, before);
  expect(await notesAfter(lake, after)).toBe("");
});

test("a daemon logs the warning", async () => {
  const incoming = folder();
  const server = await startServer(await Lake.open(folder()), ["--watch", incoming]);
  const path = drop(incoming, flights(3), "csv");
  await server.logged("^landed");
  appendFileSync(path, `${line(4, "")}\n`);
  expect(await server.logged("has grown")).toMatchObject({ level: "warn" });
});
