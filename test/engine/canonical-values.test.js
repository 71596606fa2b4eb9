import fc from "fast-check";
import { expect, test } from "vitest";
import { load, rows } from "../support/lakes.js";

// The Avro reader types canonical values itself. A space before a value sends it to the rules in SQL instead.
test("the byte-level reader gives every value the meaning that the SQL rules give it", async () => {
  const token = fc.oneof(
    fc.integer({ min: -9999, max: 99999 }).map(String),
    fc.string({ unit: fc.constantFrom(..."0019-.NA+/:"), maxLength: 11 }),
    fc.constantFrom("NA", "NAN", "NULL", "N/A", "\\N", "na", "NONE", "NAT", "-", "-0", "1.00", "999999999", "n1"),
  );
  const tokens = [...new Set(fc.sample(token, 3000))];
  const columns = ["arrdelay", "deptime", "diverted", "uniquecarrier", "tailnum"];
  const typed = async (pad) => {
    const lines = columns.flatMap((_, column) =>
      tokens.map(
        (value, at) =>
          `2008-01-01,JFK,LAX,${column * 10_000 + at},${columns.map((_, other) => (other === column ? pad + value : ""))}`,
      ),
    );
    const lake = await load(`flightdate,origin,dest,flightnum,${columns}\n${lines.join("\n")}\n`, { decimal: "point" });
    return [
      await rows(lake, `SELECT flightnum, ${columns} FROM flights ORDER BY 1`),
      await rows(lake, "SELECT line, reason FROM rejects ORDER BY 1"),
    ];
  };
  const [fast, slow] = [await typed(""), await typed(" ")];
  expect(fast).toEqual(slow);
  expect(Math.min(...fast.map(({ length }) => length))).toBeGreaterThan(500);
  const minusFirst = (text) => text.replace(/^(.+)-$/, "-$1");
  const rounded = (number) => Math.sign(number) * Math.round(Math.abs(number));
  for (const { flightnum, arrdelay } of fast[0].filter((row) => row.arrdelay !== null))
    expect(arrdelay).toBe(rounded(Number(minusFirst(tokens[flightnum]))) || 0);
});
