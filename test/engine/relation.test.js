import { expect, test } from "vitest";
import { DUCKDB } from "#dist/engine/dialect";
import { withLocalEngine } from "#dist/engine/open";
import { literalRows, unionAll } from "#dist/engine/relation";
import { Lake } from "#dist/lake/lake";
import { folder } from "../support/lakes.js";

const rowsOf = async (relation) =>
  withLocalEngine(await Lake.open(folder()), "query", (engine) => engine.rows(`FROM ${relation} ORDER BY ALL`));
const numbers = literalRows(DUCKDB, { a: "int", b: "text" }, [
  [1, "it's"],
  [2, null],
]);

test("a relation knows the columns that its query gives", async () => {
  const changed = numbers.with({ a: "a * 10", c: "a" }).where("a > 10");
  expect(changed.columns).toEqual(["a", "b", "c"]);
  expect(await rowsOf(changed)).toEqual([{ a: 20, b: null, c: 2 }]);
});

test("a union matches columns by name, and a missing one is named before any SQL runs", async () => {
  const swapped = numbers.pick({ b: "'x'", a: "3" }).where("true LIMIT 1");
  expect((await rowsOf(unionAll([numbers, swapped]))).map(({ a, b }) => `${a} ${b}`)).toEqual([
    "1 it's",
    "2 null",
    "3 x",
  ]);
  expect(() => unionAll([numbers, numbers.pick("a")])).toThrow("no column b");
});
