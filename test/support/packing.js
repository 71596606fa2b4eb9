import { expect } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { verify } from "#dist/operations/verify";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "./flights.js";
import { file, folder, rows } from "./lakes.js";

export const PACK_ALL = { graceMs: 0, retainMs: 0 };
const PART_FLIGHTS = 5;
export const FLIGHTS = makeFlights(100 * PART_FLIGHTS);

const paths = [];

/** The file with the flights of one landing and a bad line. Every third is JSON, which has a layout of its own. */
export function part(at) {
  const flights = FLIGHTS.slice(PART_FLIGHTS * at, PART_FLIGHTS * (at + 1));
  const asJson = () => `${flights.map((flight) => JSON.stringify(flight)).join("\n")}\n{"bad": ${at}\n`;
  paths[at] ??= at % 3 === 2 ? file(asJson(), `${at}.jsonl`) : file(`${toCsv(flights)}bad é ${at}\n`, `${at}.csv`);
  return paths[at];
}

/** Lands each part in an entry of its own. */
export async function landParts(lake, from, until) {
  for (let at = from; at < until; at++) expect((await ingest(lake, [part(at)])).refused).toEqual([]);
  return lake;
}

export async function lakeOfParts(parts, place = folder()) {
  const lake = await landParts(await Lake.open(place), 0, parts);
  await promote(lake);
  return lake;
}

/** Commits nothing, as often as makes a table's log worth folding. */
export async function lengthenLog(table) {
  for (let turn = 0; turn < 20; turn++) {
    const base = await table.read();
    await table.commit(base, { operation: "FENCE", marks: { fence: base.mark("fence") + 1 } });
  }
}

/** All that SQL sees of the flights, in every zone. */
export async function zonesOf(lake) {
  const tables = ["raw.flights", "decomposed.flights", "flights", "rejects"];
  const found = {};
  for (const table of tables) found[table] = await rows(lake, `SELECT * FROM ${table} ORDER BY uuid`);
  return found;
}

export async function keysOf(lake, prefix) {
  return (await lake.store.list(prefix)).map(({ key }) => key);
}

/** A new handle on the lake finds these zones and no problem. */
export async function expectZones(lake, zones) {
  const opened = await Lake.open(lake.store.location);
  expect((await verify(opened)).problems).toEqual([]);
  expect(await zonesOf(opened)).toEqual(zones);
}
