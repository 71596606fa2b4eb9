import { randomUUID } from "node:crypto";
import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { openStore } from "#dist/lake/store/open";
import { maintain } from "#dist/operations/maintain";
import { promote } from "#dist/transform/promote";
import { crashing } from "../support/faulty-store.js";
import { makeFlights, toCsv } from "../support/flights.js";
import { counts, expectExactly, file, folder, load } from "../support/lakes.js";

const flights = makeFlights(30);
const path = file(`${toCsv(flights.slice(18))}bad\n`);
const CLEAN_ALL = { graceMs: 0, retainMs: 0 };

/** Crashes a job before and after each of its store operations in turn, and runs it again each time. */
async function everyCrash(template, job) {
  const outcomes = new Set();
  for (let point = 0; ; point++) {
    const place = folder();
    cpSync(template.store.location, place, { recursive: true });
    const { store, crashed } = crashing(await openStore(place), point);
    await Lake.open(store)
      .then(job)
      .catch((error) => expect(crashed(), error.stack).toBe(true));
    const lake = await Lake.open(place);
    const { modelled } = await counts(lake);
    expect([20, 30]).toContain(modelled);
    // A crash that leaves the very same objects as an earlier one needs no second recovery.
    const left = (await lake.store.list(""))
      .map(({ key }) => key.replace(/[0-9a-f-]{28,}/g, ""))
      .sort()
      .join();
    if (!outcomes.has(left)) {
      await job(lake);
      await promote(lake);
      await maintain(lake, CLEAN_ALL);
      await expectExactly(lake, flights, { raw: 33, duplicates: 2, rejected: 1 });
      expect(await lake.store.list("staging/")).toEqual([]);
    }
    outcomes.add(left);
    if (!crashed()) return outcomes.size;
  }
}

const started = () => load([toCsv(flights.slice(0, 20))]);

test("ingest can crash at any store operation", async () => {
  expect(await everyCrash(await started(), (lake) => ingest(lake, [path]))).toBeGreaterThanOrEqual(4);
});

test("promote can crash at any store operation", async () => {
  const lake = await started();
  await ingest(lake, [path]);
  expect(await everyCrash(lake, (it) => promote(it))).toBeGreaterThanOrEqual(6);
});

test("maintain can crash at any store operation", async () => {
  const lake = await load(toCsv(flights.slice(10, 20)), {}, await load(toCsv(flights.slice(0, 10))));
  await ingest(lake, [path]);
  await promote(lake);
  const id = randomUUID();
  for (const key of [`staging/raw/flights/0-${id}.csv`, `modelled/flights/year=2008/month=1/part-${id}.snappy.parquet`])
    await lake.store.put(key, Buffer.from("x"));
  expect(await everyCrash(lake, (it) => maintain(it, CLEAN_ALL))).toBeGreaterThanOrEqual(8);
}, 600_000);
