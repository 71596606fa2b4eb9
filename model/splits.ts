import type { Dialect } from "../engine/dialect.js";
import { double } from "../engine/dialect.js";
import type { Engine } from "../engine/engine.js";
import { columnsFor } from "./features/plain.js";
import { type Recipe, usesTrees } from "./recipe.js";

export const SPLITS = ["train", "valid", "test"] as const;
export const TRAIN = 0;
export const VALID = 1;
export const TEST = 2;
export const HASH_RANGE = 2 ** 31 - 1;

/**
 * Defines `labelled`: every flight with `_hash`, its target `_y`, and its `_split`, which is null where the recipe
 * does not use it. Gives a note on how the test period was chosen.
 */
export async function defineSplits(engine: Engine, recipe: Recipe): Promise<string[]> {
  const holds = (condition: string): string => `coalesce(CAST((${condition}\n) AS BOOLEAN), false)`;
  const firstTestDay = recipe.train === undefined && recipe.test === undefined ? await lastFifth(engine) : undefined;
  const usualTest =
    recipe.train !== undefined
      ? `NOT ${holds(recipe.train)}`
      : firstTestDay
        ? `flightdate >= DATE '${firstTestDay}'`
        : "false";
  const train = holds(recipe.train ?? "true");
  const test = holds(recipe.test ?? usualTest);
  const isValid = recipe.valid > 0 ? `_hash % 1000003 < ${double(recipe.valid * 1000003)}` : "false";
  const query = `SELECT *, CAST(${recipe.target.sql} AS DOUBLE) AS _y,
       CASE WHEN NOT ${holds(recipe.filter)} THEN NULL WHEN ${test} THEN ${TEST}
         WHEN ${train} THEN CASE WHEN ${isValid} THEN ${VALID} ELSE ${TRAIN} END END AS _split
     FROM (${withHash(engine.sql, recipe.seed)}) flights`;
  if (usesTrees(recipe)) await engine.view("labelled", query);
  else {
    // A linear fit and its scores read the rows seven times, so those that it uses are chosen and hashed once.
    const columns = [...columnsFor(recipe.features), "_y", "_split", "CAST(_hash AS INT) AS _hash"];
    await engine.spool(
      "labelled",
      `SELECT ${columns} FROM (${query}) flights WHERE ${holds(recipe.filter)} AND _y IS NOT NULL`,
    );
  }
  return firstTestDay ? [`The test period is the last fifth of the days, from ${firstTestDay}.`] : [];
}

async function lastFifth(engine: Engine): Promise<string | undefined> {
  const days = await engine.rows<{ flightdate: string }>("SELECT DISTINCT flightdate FROM flights ORDER BY flightdate");
  return days[days.length - Math.round(days.length / 5)]?.flightdate;
}

/** The engines' own hash functions differ, so this is plain arithmetic on the flight's values. */
function withHash(sql: Dialect, seed: number): string {
  const parts = [
    sql.epochDay("flightdate"),
    "flightnum",
    "crsdeptime",
    "deptime",
    "distance",
    "ascii(origin)",
    "ascii(dest)",
  ];
  const factors = [48271007, 69621013, 16807009, 39373021, 74203331, 95070637, 22695477];
  const sum = parts.map((part, at) => `CAST(coalesce(${part}, 0) AS BIGINT) * ${factors[at]}`).join(" + ");
  let query = `SELECT *, abs(${sum} + ${(seed % 1000003) * 1103515245 + Math.floor(seed / 1000003)}) % ${HASH_RANGE} AS _h0 FROM flights`;
  query = `SELECT *, (_h0 * (_h0 + 1013904223)) % ${HASH_RANGE} AS _h1 FROM (${query}) t`;
  return `SELECT *, (_h1 * (_h0 + 1664525)) % ${HASH_RANGE} AS _hash FROM (${query}) t`;
}
