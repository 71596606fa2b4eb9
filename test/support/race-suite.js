import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { openStore } from "#dist/lake/store/open";
import { maintain } from "#dist/operations/maintain";
import { promote } from "#dist/transform/promote";
import { freezing } from "./faulty-store.js";
import { makeFlights, toCsv } from "./flights.js";
import { expectExactly, file, load } from "./lakes.js";

/** Writers that get in each other's way. `place` gives a new, empty location. */
export function raceSuite(place) {
  const flights = makeFlights(120);

  test("two ingests of one file, two promoters and a compaction can all run at once", async () => {
    const where = place();
    const open = () => Lake.open(where);
    for (const from of [0, 20]) await load(toCsv(flights.slice(from, from + 20)), {}, await open());
    for (const from of [40, 60, 80, 100]) {
      const path = file(`${toCsv(flights.slice(from - 1, from + 20))}bad ${from}\n`);
      await Promise.all([1, 2].map(async () => ingest(await open(), [path])));
      await Promise.all([promote(await open()), promote(await open()), maintain(await open(), { graceMs: 0 })]);
    }
    await expectExactly(await open(), flights, { raw: 128, duplicates: 4, rejected: 4 });
  });

  test.each([
    ["an ingest", "ledger/flights/"],
    ["a promotion", "modelled/flights/_delta_log/"],
  ])("%s that is frozen before its commit while maintain deletes its files starts over", async (_, log) => {
    const where = place();
    await load(toCsv(flights.slice(0, 60)), {}, await Lake.open(where));
    const writer = freezing(await openStore(where), (operation, key) => operation === "create" && key.startsWith(log));
    const writing = load(toCsv(flights.slice(60)), {}, await Lake.open(writer.store));
    await writer.frozen;
    expect((await maintain(await Lake.open(where), { graceMs: 0 })).orphans).toBe(1);
    writer.wake();
    await expectExactly(await writing, flights);
  });
}
