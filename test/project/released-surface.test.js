import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ROOT } from "../support/program.js";
import { surfaceOf } from "../support/surface.js";

// What `surfaceOf` found in release 1.0.0. It is never written again.
const released = JSON.parse(readFileSync(new URL("../fixtures/surface-1.0.0.json", import.meta.url), "utf8"));

test("every command, flag, JSON key, route and export of release 1.0.0 is still there", async () => {
  const today = await surfaceOf(ROOT);
  const gone = Object.entries(released).flatMap(([part, names]) =>
    names.filter((name) => !today[part]?.includes(name)).map((name) => `${part}: ${name}`),
  );
  expect(Object.keys(released).length).toBeGreaterThan(50);
  expect(gone).toEqual([]);
});
