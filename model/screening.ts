import type { Engine } from "../engine/engine.js";
import { HIGH_CORRELATION, MAX_NULL_SHARE } from "../query/correlations.js";
import { FlightlakeError } from "../runtime/error.js";
import { droppedNotes, type Input, inputSql, isHistory, toInputs } from "./features/feature-list.js";
import { withLookups } from "./features/plain.js";
import type { Recipe } from "./recipe.js";
import { TRAIN } from "./splits.js";

export interface Screened {
  inputs: Input[];
  /** The training rows that have a target, and the largest size of the target and of each numeric input among them. */
  rows: number;
  bounds: Record<string, number>;
  empty: string[];
  constant: string[];
  notes: string[];
}

/** Looks the training rows over, and drops the plain features that are mostly null, constant, or another's double. */
export async function screen(engine: Engine, recipe: Recipe): Promise<Screened> {
  const all = toInputs(recipe);
  const plain = all.filter(({ name }) => !isHistory(name));
  const rows = `SELECT ${["_y", ...plain.map((input) => `${inputSql(engine.sql, input)} AS x_${input.name}`)]}
    FROM ${withLookups("labelled", recipe.features)} WHERE _split = ${TRAIN} AND _y IS NOT NULL`;
  const measures = ["_y", ...plain.map(({ name }) => `x_${name}`)].map(
    (x) => `count(${x}) AS n${x}, min(${x}) AS low${x}, max(${x}) AS high${x}`,
  );
  const [found] = await engine.rows<Record<string, number>>(`SELECT ${measures} FROM (${rows}) t`);
  if (found.n_y === 0 || found.low_y === found.high_y) {
    throw new FlightlakeError(
      "model",
      found.n_y === 0
        ? `no training flight has a value for ${recipe.target.name}.`
        : `${recipe.target.name} is the same in all ${found.n_y} training flights.`,
      `It needs ${recipe.target.name === "gain" ? `flights with ${recipe.filter}` : "flights with arrdelay"}. Check --train and --test, and \`flightlake report quality\`.`,
    );
  }
  const names = plain.map(({ name }) => name);
  const empty = names.filter((name) => found[`nx_${name}`] < (1 - MAX_NULL_SHARE) * found.n_y);
  const constant = names.filter((name) => !empty.includes(name) && found[`lowx_${name}`] === found[`highx_${name}`]);
  let inputs = all.filter(({ name }) => !empty.includes(name) && !constant.includes(name));
  const notes: string[] = [];
  if (recipe.decorrelate) {
    for (const [name, other] of await doubles(
      engine,
      rows,
      inputs.filter(({ category }) => !category).map((it) => it.name),
    )) {
      inputs = inputs.filter((input) => input.name !== name);
      notes.push(`Dropped ${name}, which is correlated above ${HIGH_CORRELATION} with ${other}.`);
    }
  }
  requireInputs(inputs, empty, constant);
  const size = (x: string): number => Math.max(Math.abs(found[`low${x}`]), Math.abs(found[`high${x}`]));
  return {
    inputs,
    rows: found.n_y,
    bounds: Object.fromEntries([["_y", size("_y")], ...names.map((name) => [name, size(`x_${name}`)])]),
    empty,
    constant,
    notes,
  };
}

export function requireInputs(inputs: Input[], empty: string[], constant: string[]): void {
  if (inputs.length === 0)
    throw new FlightlakeError("model", "no feature is left to learn from.", droppedNotes(empty, constant));
}

/** Each feature that is highly correlated with an earlier one that stays, with that one. */
async function doubles(engine: Engine, rows: string, names: string[]): Promise<Map<string, string>> {
  const sums = names.flatMap((a, at) => [
    `sum(x_${a}) AS ${a}`,
    ...names.slice(at).map((b) => `sum(x_${a} * x_${b}) AS ${a}__${b}`),
  ]);
  const complete = ["true", ...names.map((name) => `x_${name} IS NOT NULL`)].join(" AND ");
  const [sum] = await engine.rows<Record<string, number>>(
    `SELECT ${["count(*) AS n", ...sums]} FROM (${rows}) t WHERE ${complete}`,
  );
  const spread = (a: string, b: string): number => sum[`${a}__${b}`] - (sum[a] / sum.n) * sum[b];
  const dropped = new Map<string, string>();
  for (const [at, b] of names.entries()) {
    const twin = names
      .slice(0, at)
      .find((a) => !dropped.has(a) && spread(a, b) ** 2 > HIGH_CORRELATION ** 2 * spread(a, a) * spread(b, b));
    if (twin) dropped.set(b, twin);
  }
  return dropped;
}
