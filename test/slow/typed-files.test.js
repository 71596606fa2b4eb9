import { readFileSync } from "node:fs";
import { test } from "vitest";
import { expectCase } from "../support/cases.js";
import { ROOT } from "../support/program.js";

// Files as other tools write them. A new case is a file in test/cases/files, and its entry in expected.json there.
const HOME = `${ROOT}test/cases/files/`;
const CASES = JSON.parse(readFileSync(`${HOME}expected.json`, "utf8"));

test.each(Object.entries(CASES))("%s", (name, expected) => expectCase(HOME, name, expected));
