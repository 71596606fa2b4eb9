import { readFileSync } from "node:fs";
import { test } from "vitest";
import { expectCase } from "../support/cases.js";
import { ROOT } from "../support/program.js";

// A new case is a file in test/cases, and its entry in expected.json.
const CASES = `${ROOT}test/cases/`;
const EXPECTED = JSON.parse(readFileSync(`${CASES}expected.json`, "utf8"));

test.each(Object.entries(EXPECTED))("%s", (name, expected) => expectCase(CASES, name, expected));
