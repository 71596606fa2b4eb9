import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { train } from "#dist/model/train";
import { maintain } from "#dist/operations/maintain";
import { makeFlights, toCsv } from "../support/flights.js";
import { expectExactly, folder, load } from "../support/lakes.js";
import { cli } from "../support/program.js";

const flights = makeFlights(200);

/** A lake with checkpoints and models, in which one object is then overwritten. */
let template;
beforeAll(async () => {
  template = await load(toCsv(flights));
  await train(template, "gain-boost", { features: ["depdelay", "distance"] });
  await maintain(template);
});

async function overwritten(pattern, content) {
  const place = folder();
  cpSync(template.store.location, place, { recursive: true });
  const { key } = (await template.store.list("")).find((object) => pattern.test(object.key));
  writeFileSync(join(place, key), content);
  return { place, key };
}

test.each([
  [/flights\/checkpoint.json/, "{}"],
  [/flights\/checkpoint.json/, "[1"],
  [/flights\/_delta_log\/_last_checkpoint/, ""],
  [/flights\/_delta_log\/_last_checkpoint/, '{"version": "x"}'],
  [/flights\/_delta_log\/.*checkpoint.parquet/, "PAR1"],
])("the checkpoint %s of %j is passed over, and maintain writes it anew", async (pattern, content) => {
  const { place, key } = await overwritten(pattern, content);
  await expectExactly(await Lake.open(place), flights);
  await maintain(await Lake.open(place));
  expect(readFileSync(join(place, key), "utf8")).not.toBe(content);
});

const PREDICT = ["predict", "gain-boost", "--where", "true"];

test.each([
  [/^lake.json/, "{}", ["status"], "formatVersion is missing"],
  [/^ledger\/flights\/0+.json/, '{"id": 7}', ["promote", "--rebuild"], "id cannot be 7"],
  [/flights\/_delta_log\/0+.json/, '{"add": {}}', ["query", "FROM flights", "--as-of", "2999-01-01"], "add.path"],
  [/model.json/, '{"format": 1}', PREDICT, "name is missing"],
  [/trees-/, '{"base": 0, "edges": [[], []], "trees": []}', PREDICT, "trees cannot be"],
  [/routes-/, "[{}]", ["models", "gain-boost", "--routes"], "origin is missing"],
])("%s of %j is named, with what is wrong and the remedy", async (pattern, content, args, problem) => {
  const { place, key } = await overwritten(pattern, content);
  const { code, stderr } = await cli([...args, "--lake", place]);
  expect(code).toBe(1);
  expect(stderr).toMatch(new RegExp(`${key} is not .*valid.*${problem}.*\n +Restore it`));
});
