import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { counts, folder, rows } from "../support/lakes.js";
import { ROOT } from "../support/program.js";

// A new case is a file in test/cases, and its entry in expected.json.
const CASES = `${ROOT}test/cases/`;
const EXPECTED = JSON.parse(readFileSync(`${CASES}expected.json`, "utf8"));

test.each(Object.entries(EXPECTED))("%s", async (name, { before = [], dataset, counts: expected, checks }) => {
  const lake = await Lake.open(folder());
  for (const each of [...before, name]) {
    expect((await ingest(lake, [CASES + each])).refused).toEqual([]);
    await promote(lake);
  }

  expect(await counts(lake, dataset)).toMatchObject(expected);
  for (const check of checks) expect((await rows(lake, check.sql)).map(Object.values)).toEqual(check.rows);
});
