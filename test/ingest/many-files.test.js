import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "../support/flights.js";
import { folder, rows } from "../support/lakes.js";

async function ingestAll(contents) {
  const place = folder();
  for (const [at, content] of contents.entries()) writeFileSync(join(place, `${at}.csv`), content);
  const lake = await Lake.open(folder());
  return { lake, ...(await ingest(lake, [place])) };
}

test("files that are read at once land in their order, and one given twice lands once", async () => {
  const flights = makeFlights(3000);
  const saying = (distance, count) => toCsv(flights.slice(0, count).map((flight) => ({ ...flight, distance })));
  const { lake, files } = await ingestAll([saying(1, 3000), saying(2, 2), saying(1, 3000), saying(3, 1)]);
  await promote(lake);

  expect(files.map(({ landed }) => landed)).toEqual([3000, 2, 0, 1]);
  const query = "SELECT distance FROM flights ORDER BY flightdate, flightnum LIMIT 3";
  expect(await rows(lake, query)).toEqual([{ distance: 3 }, { distance: 2 }, { distance: 1 }]);
});

test("a file under a header that was just seen is still judged by its own values", async () => {
  const flights = makeFlights(2000);
  const changed = (change) => toCsv(flights.map((flight) => ({ ...flight, ...change(flight) })));
  const contents = [
    toCsv(flights),
    changed(({ dayofweek }) => ({ dayofweek: dayofweek - 1 })),
    changed(() => ({ taxiin: "soon" })),
    changed(() => ({ year: 2036 })),
  ];
  const judged = ({ files, refused }) => [...files.map(({ notes }) => notes), ...refused.map(() => "refused")];

  const alone = [];
  for (const content of contents) alone.push(...judged(await ingestAll([content])));
  expect(alone).toEqual([[], [expect.stringContaining("Monday")], "refused", []]);
  expect(judged(await ingestAll(contents))).toEqual([alone[0], alone[1], alone[3], alone[2]]);
});
