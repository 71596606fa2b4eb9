import { readFileSync } from "node:fs";
import { test } from "vitest";
import { expectCase } from "../support/cases.js";
import { DATA } from "../support/shared-data.js";

const CASES = `${DATA}../cases/`;
const EXPECTED = Object.entries(JSON.parse(readFileSync(`${CASES}expected.json`, "utf8")));

// The others are in test/cases.
test.each(EXPECTED.filter(([name]) => name.startsWith("../data/")))("%s", (name, expected) =>
  expectCase(CASES, name, expected),
);
