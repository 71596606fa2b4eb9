import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "../support/flights.js";
import { counts, file, folder, load, rows } from "../support/lakes.js";

const flights = makeFlights(9000, { perDay: 300 });
const quoted = (csv) => csv.replace(/[^,\n]+/g, (field) => (/^-?\d+$/.test(field) ? `${field}.00` : `"${field}"`));

async function contentOf(lake) {
  const { modelled, duplicates, rejected } = await counts(lake);
  return JSON.stringify([modelled, duplicates, rejected, await rows(lake, "SELECT * FROM flights ORDER BY uuid")]);
}

test("the table from one pass over the CSV is the one from the Avro files, and from a rebuild", async () => {
  const paths = [
    toCsv(flights.slice(0, 3001)),
    quoted(toCsv(flights.slice(3001, 6000))),
    `${toCsv(flights.slice(6000, 6007).map((it) => ({ ...it, origin: " jfk", taxiin: "x" })))}broken,line\n`,
    flights
      .slice(5990)
      .map((flight) => `${JSON.stringify({ ...flight, tailnum: "n1" })}\n`)
      .join(""),
  ].map((content) => file(content));
  const lake = await Lake.open(folder());
  expect((await ingest(lake, paths.slice(0, 2))).refused).toEqual([]);
  expect((await ingest(lake, paths.slice(2), { columns: { taxiin: "" } })).refused).toEqual([]);

  await promote(lake);
  const inOnePass = await contentOf(lake);
  expect(readdirSync(join(lake.store.location, "decomposed/flights"))).toHaveLength(4);
  expect(await counts(lake)).toMatchObject({ rejected: 1 });

  // The Avro files are there now, so a table that is deleted is made from them alone.
  for (const name of ["flights", "rejects"]) await lake.store.deleteFolder(`modelled/${name}/`);
  const reopened = await Lake.open(lake.store.location);
  expect(await promote(reopened)).toMatchObject([{ decomposed: 0 }]);
  expect(await contentOf(reopened)).toBe(inOnePass);

  await promote(reopened, { rebuild: true });
  expect(await contentOf(reopened)).toBe(inOnePass);
});

test("the decomposed zone has each column once, and a row's time of landing", async () => {
  const lake = await load(toCsv(flights.slice(0, 3)));
  const lineage = (table) => rows(lake, `SELECT COLUMNS('uuid|insert_time') FROM ${table} ORDER BY uuid`);
  expect(await lineage("decomposed.flights")).toEqual(await lineage("flights"));
});
