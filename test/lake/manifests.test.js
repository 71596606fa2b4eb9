import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { maintain } from "#dist/operations/maintain";
import { listSources, retract } from "#dist/operations/retraction";
import { promote } from "#dist/transform/promote";
import { CARRIERS, makeFlights, toCsv } from "../support/flights.js";
import { folder, load, releasedLake } from "../support/lakes.js";

const flights = makeFlights(48 * 40);
const manifestFolder = (lake, table) => join(lake.store.location, "modelled", table, "_symlink_format_manifest");

/** Each partition's manifest lists exactly its files, and there are no others. */
async function expectCurrent(lake, table = "flights") {
  const place = manifestFolder(lake, table);
  const listed = readdirSync(place, { recursive: true })
    .filter((name) => name.endsWith("manifest"))
    .flatMap((name) =>
      readFileSync(join(place, name), "utf8")
        .trimEnd()
        .split("\n")
        .map((line) => [name, line]),
    );
  const { files } = await lake.table(table).read();
  const expected = files.map(({ path }) => [
    path.replace(/part-.*/, "manifest"),
    `file:${lake.store.location}/modelled/${table}/${path}`,
  ]);
  expect(expected).not.toEqual([]);
  expect(listed.sort()).toEqual(expected.sort());
}

test("manifests follow a load, a correction, a compaction and a month that is emptied", async () => {
  const lake = await load([toCsv(flights.slice(0, 48 * 31)), CARRIERS]);
  await expectCurrent(lake);
  await expectCurrent(lake, "carriers");

  await load([toCsv(flights.slice(48 * 31)), toCsv([{ ...flights[0], distance: 1 }])], {}, lake);
  await expectCurrent(lake);
  await maintain(lake, { retainMs: 0 });
  await expectCurrent(lake);

  await retract(
    lake,
    (await listSources(lake)).find(({ records }) => records === 48 * 9),
  );
  await promote(lake);
  await expectCurrent(lake);
  expect(existsSync(join(manifestFolder(lake, "flights"), "year=2008/month=2/manifest"))).toBe(false);
});

test("a lake of release 1.0.0, and one that has been moved, get theirs from the next promote", async () => {
  const released = await releasedLake();
  await promote(released);
  await expectCurrent(released);

  const place = folder();
  cpSync(released.store.location, place, { recursive: true });
  const moved = await Lake.open(place);
  await promote(moved);
  await expectCurrent(moved);
});

test("maintain mends a manifest that is out of date", async () => {
  const lake = await load(toCsv(flights));
  writeFileSync(join(manifestFolder(lake, "flights"), "year=2008/month=1/manifest"), "old\n");
  await maintain(lake);
  await expectCurrent(lake);
});
