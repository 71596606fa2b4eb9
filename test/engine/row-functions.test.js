import fc from "fast-check";
import { expect, test } from "vitest";
import { withLocalEngine } from "#dist/engine/open";
import { literalRows } from "#dist/engine/relation";
import { compileRow, compileValues } from "#dist/engine/row-functions/compile";
import { readAllRows } from "#dist/engine/row-functions/read-rows";
import { Lake } from "#dist/lake/lake";
import { folder } from "../support/lakes.js";

const withDuckDb = async (work) => withLocalEngine(await Lake.open(folder()), "query", work);

const EXPRESSIONS = [
  ...["a + b * c", "-a - 2", "a // b", "a % b", "a / 4", "a * 1.25", "floor(a / 3e0)", "abs(a)"],
  ...["a = b", "a <> b", "a < b", "a <= b", "a > b", "a >= b", "a BETWEEN b AND c", "a NOT BETWEEN b AND c"],
  ...["a > 0 AND b > 0 AND c > 0", "a > 0 OR b > 0 OR c > 0", "NOT a > 0", "a IS NULL", "a IS NOT NULL", "true"],
  ...["coalesce(a, b, c)", "greatest(a, b, c)", "least(a, b)", "greatest(a, NULL)"],
  ...["CASE WHEN a > 0 THEN b WHEN b > 0 THEN c END", "CASE a WHEN 1 THEN 'it''s' ELSE 'other' END"],
  ...["CAST(a > b AS INT)", "CAST(a AS VARCHAR)", "CAST(a AS DOUBLE)", "'k' || a || '/' || b"],
  "floor(1000 * cos(radians(a)) * atan2(b, c) / pi() + 0.5e0) + 0",
  "try(make_date(2000 + a, b, 25 + c)) - DATE '1970-01-01'",
  ...["year", "month", "day", "isodow"].map((part) => `${part}(DATE '2008-01-01' + a * 17)`),
];

test("a row function gives what DuckDB gives, nulls too", () =>
  withDuckDb(async (engine) => {
    const number = fc.option(fc.integer({ min: -6, max: 6 }), { freq: 4 });
    const inputs = fc.sample(fc.tuple(number, number, number), { seed: 1, numRuns: 400 });
    const given = literalRows(engine.sql, { a: "int", b: "int", c: "int" }, inputs);
    const selections = EXPRESSIONS.map((sql, at) => ({ [`e${at}`]: sql }));
    const valuesOf = await compileValues(engine, [given], EXPRESSIONS);

    const expected = await engine.rows(`FROM ${given.pick("a", "b", "c", ...selections)}`);
    const labelled = (value) => EXPRESSIONS.map((sql, at) => [sql, value(at) === 0 ? 0 : value(at)]);
    expect(expected).toHaveLength(400);
    for (const row of expected) expect(labelled((at) => valuesOf(row)[at])).toEqual(labelled((at) => row[`e${at}`]));
  }));

test("each step sees the columns of the one before, and an argument may have a prefix or be left out", () =>
  withDuckDb(async (engine) => {
    const given = [{ columns: ["a"] }, { columns: ["a"], prefix: "o_" }];
    const run = await compileRow(engine, given, (rows) =>
      rows.with({ a: "a + 1", was: "a" }).pick("was", { sum: "a + coalesce(o_a, 100)" }),
    );
    expect([run({ a: 1 }, { a: 10 }), run({ a: 1 }), run({})]).toEqual([
      { was: 1, sum: 12 },
      { was: 1, sum: 102 },
      { was: null, sum: null },
    ]);
  }));

test("SQL that a row function cannot work out is refused, and never guessed at", () =>
  withDuckDb(async (engine) => {
    const given = [{ columns: ["a"] }];
    await expect(compileValues(engine, given, ["sum(a)"])).rejects.toThrow("cannot work out sum");
    await expect(compileValues(engine, given, ["b"])).rejects.toThrow("no column b");
    await expect(compileRow(engine, given, (rows) => rows.where("a > 1"))).rejects.toThrow("neither filter nor join");
  }));

test("rows are read whole, with their date as a number", () =>
  withDuckDb(async (engine) => {
    const rows = literalRows(
      engine.sql,
      { n: "int", text: "text" },
      [...Array(2500).keys()].map((n) => [n, `"\\${n}`]),
    );
    const read = await readAllRows(engine, rows.with({ flightdate: "DATE '1970-01-03'" }));
    expect(read).toHaveLength(2500);
    expect(read.find(({ n }) => n === 2499)).toEqual({ n: 2499, text: '"\\2499', flightdate: 2 });
  }));
