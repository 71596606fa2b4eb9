import { randomUUID } from "node:crypto";
import { cpSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, vi } from "vitest";
import { collect } from "#dist/engine/engine";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { changeSchema } from "#dist/operations/schema/change-schema";
import { status } from "#dist/operations/status";
import { verify } from "#dist/operations/verify";
import { query } from "#dist/query/query";
import { YamlDocument } from "#dist/runtime/yaml-document";
import { promote } from "#dist/transform/promote";
import { COLUMNS, inOrder } from "./flights.js";

/** A new folder. Its path has a space and a quote in it. */
export function folder() {
  return mkdtempSync(join(process.env.TEST_FOLDER, "t"));
}

export function file(content, name = "flights.csv") {
  const path = join(folder(), name);
  writeFileSync(path, content);
  return path;
}

/** A new folder with files, of path to content. */
export function folderWith(files) {
  const place = folder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(place, path)), { recursive: true });
    writeFileSync(join(place, path), content);
  }
  return place;
}

/** A copy of the lake that release 1.0.0 wrote. */
export function releasedLake() {
  return Lake.open(copyOf("format-1"));
}

export function s3Place() {
  return `s3://flightlake/${randomUUID()}`;
}

/** Lands and promotes each content as a file, in a new lake unless one is given. */
export async function load(contents, options = {}, into = undefined) {
  const lake = into ?? (await Lake.open(folder()));
  const paths = [contents].flat().map((content) => file(content));
  expect((await ingest(lake, paths, options)).refused).toEqual([]);
  await promote(lake);
  return lake;
}

export function rows(lake, sql, options = {}) {
  return query(lake, sql, options, collect);
}

export async function counts(lake, dataset = "flights") {
  const found = (await status(lake)).datasets[dataset];
  expect(found.modelled + found.duplicates + found.rejected + found.retracted + found.pending).toBe(found.raw);
  return found;
}

/** The modelled rows are exactly these flights, each of which landed once, and every zone agrees with the ledger. */
export async function expectExactly(lake, flights, { rejected = 0, ...others } = {}) {
  expect(await counts(lake)).toMatchObject({
    raw: flights.length + rejected,
    modelled: flights.length,
    rejected,
    pending: 0,
    ...others,
  });
  expect(inOrder(await rows(lake, `SELECT ${COLUMNS} FROM flights`))).toEqual(inOrder(flights));
  expect((await verify(lake)).problems).toEqual([]);
}

/** Runs work in which every promotion counts as a large load, however few its records. */
export async function asLargeLoads(work) {
  vi.stubEnv("FLIGHTLAKE_SORTED_ROWS", "1");
  try {
    return await work();
  } finally {
    vi.unstubAllEnvs();
  }
}

/** The folder of a copy of a fixture's lake. */
export function copyOf(fixture) {
  const place = folder();
  cpSync(new URL(`../fixtures/${fixture}/lake`, import.meta.url), place, { recursive: true });
  return place;
}

export async function formatOf(lake) {
  return JSON.parse(await lake.store.get("lake.json")).formatVersion;
}

/** The columns that a table's Delta log has, which are those that other tools see. */
export async function deltaColumns(lake, table = "flights") {
  const { metaData } = await (await Lake.open(lake.store.location)).table(table).read();
  return JSON.parse(metaData.schemaString).fields.map(({ name }) => name);
}

/** Adds the columns and tables of some YAML to a lake's schema. */
export async function addToSchema(lake, text) {
  return changeSchema(lake, YamlDocument.parse("schema.yaml", text));
}
