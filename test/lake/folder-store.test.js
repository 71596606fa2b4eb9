import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { expect, test, vi } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "../support/flights.js";
import { counts, expectExactly, file, folder, load } from "../support/lakes.js";
import { storeSuite } from "../support/store-suite.js";

storeSuite(folder);

test("a disk that fills half way through a write is named, and costs nothing", async () => {
  const flights = makeFlights(200);
  const lake = await load(toCsv(flights.slice(0, 100)));
  const path = file(toCsv(flights.slice(100)));
  const { writeFile } = fs;
  const full = vi.spyOn(fs, "writeFile").mockImplementation(async (target, bytes) => {
    await writeFile(target, bytes.subarray(0, 100));
    throw Object.assign(new Error("no space"), { code: "ENOSPC" });
  });
  syncBuiltinESMExports();
  await expect(ingest(lake, [path])).rejects.toThrow("the disk is full");
  full.mockRestore();
  syncBuiltinESMExports();
  expect(await counts(lake)).toMatchObject({ raw: 100 });
  expect(await lake.store.list("staging/")).toEqual([]);
  await ingest(lake, [path]);
  await promote(lake);
  await expectExactly(lake, flights);
});

test("a lake of a newer format is refused untouched", async () => {
  const { store } = await load(toCsv(makeFlights(5)));
  await store.put("lake.json", Buffer.from('{"formatVersion": 3}'));
  const before = await store.list("");
  await expect(Lake.open(store.location)).rejects.toThrow(/format version 3.*\n.*Upgrade/);
  expect(await store.list("")).toEqual(before);
});
