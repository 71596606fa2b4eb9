import { double } from "../../../engine/dialect.js";
import type { Engine } from "../../../engine/engine.js";
import { FlightlakeError } from "../../../runtime/error.js";
import { FEATURES, type Input } from "../../features/feature-list.js";
import type { Screened } from "../../screening.js";

const MAX_TERMS = 3000;

/** All that a linear fit needs of its rows, over the terms: X'WX row by row, X'g, the summed loss, and their number. */
export class Statistics {
  readonly gram: Float64Array;
  readonly moment: Float64Array;
  loss = 0;
  rows = 0;

  constructor(readonly size: number) {
    this.gram = new Float64Array(size * size);
    this.moment = new Float64Array(size);
  }

  static sum(parts: Statistics[]): Statistics {
    const total = new Statistics(parts[0].size);
    for (const { gram, moment, loss, rows } of parts) {
      for (let at = 0; at < gram.length; at++) total.gram[at] += gram[at];
      for (let at = 0; at < moment.length; at++) total.moment[at] += moment[at];
      total.loss += loss;
      total.rows += rows;
    }
    return total;
  }

  /** X'WX times a vector. */
  times(vector: Float64Array): Float64Array {
    const { gram, size } = this;
    return vector.map((_, row) => {
      let sum = 0;
      for (let column = 0; column < size; column++) sum += gram[row * size + column] * vector[column];
      return sum;
    });
  }

  /** β'X'WXβ − 2β'X'g: how much a fit adds to the sum of squares. */
  excess(beta: Float64Array): number {
    return this.times(beta).reduce((sum, value, at) => sum + beta[at] * (value - 2 * this.moment[at]), 0);
  }
}

/** The intercept, then each number, or each level of a category but its first, in the order of the inputs. */
export function termNames(inputs: Input[]): string[] {
  return [
    "intercept",
    ...inputs.flatMap(({ name, levels }) => levels?.slice(1).map((level) => `${name}=${level}`) ?? name),
  ];
}

type Sums = Record<string, number> & Record<`x_${string}`, string | null>;

/**
 * Gathers each fold's statistics by SQL, in memory that does not grow with the rows. `rows` has `fold`, `x_<input>`,
 * `g` and `loss`, and `w` if `weighted`. Categories that have no levels yet are given those that are found.
 */
export async function gather(
  engine: Engine,
  rows: string,
  screened: Screened,
  folds: number,
  weighted: boolean,
): Promise<Statistics[]> {
  const { inputs, bounds } = screened;
  const numbers = ["", ...inputs.filter(({ category }) => !category).map(({ name }) => name)];
  const categories = inputs.filter(({ category }) => category);
  // A sum of doubles depends on their order unless each is a multiple of a step that keeps the total exact. Adding and
  // taking away a large number rounds to such a step, so that any threads and either engine give the same model.
  const total = (lead: string, bound: number, ...names: string[]): string => {
    const factors = names.filter(Boolean);
    const term = [...(lead ? [lead] : []), ...factors.map((name) => `x_${name}`)].join(" * ") || "1e0";
    if (!weighted && !factors.some((name) => FEATURES[name].fractional)) return `sum(${term})`;
    const most = factors.reduce((product, name) => product * bounds[name], bound * Math.max(screened.rows, 4));
    const large = double(1.5 * 2 ** Math.ceil(Math.log2(most)));
    return `sum(${term} + ${large} - ${large})`;
  };
  const w = weighted ? "w" : "";
  const g = weighted ? 1 : bounds._y;
  const products = numbers.flatMap((a, i) => [
    `${total("g", g, a)} AS g${i}`,
    ...numbers.slice(i).map((b, j) => `${total(w, 1, a, b)} AS s${i}_${i + j}`),
  ]);
  const overall = await engine.rows<Sums>(
    `SELECT fold, count(*) AS n, ${total("loss", 40)} AS loss, ${products} FROM (${rows}) t GROUP BY fold`,
  );
  if (overall.length === 0) {
    throw new FlightlakeError("model", "no training flight has all of the features.", "Choose fewer with --features.");
  }
  // A level's sums and the counts of pairs of levels all come from grouping by each pair of categories.
  const keys = categories.map(({ name }) => `x_${name}` as const);
  const sets = keys.length === 1 ? [keys] : keys.flatMap((a, at) => keys.slice(at + 1).map((b) => [a, b]));
  const firsts = [`${total("g", g)} AS g0`, ...numbers.map((name, at) => `${total(w, 1, name)} AS s0_${at}`)];
  const groups =
    keys.length === 0
      ? []
      : await engine.rows<Sums>(
          `SELECT fold, ${keys}, ${firsts} FROM (${rows}) t GROUP BY GROUPING SETS (${sets.map((set) => `(fold, ${set})`)})`,
        );
  for (const input of categories)
    input.levels ??= sortLevels([...new Set(groups.flatMap((group) => group[`x_${input.name}`] ?? []))]);
  return assemble(inputs, numbers, overall, groups, folds);
}

function sortLevels(levels: string[]): string[] {
  return levels.every((level) => /^-?\d+$/.test(level)) ? levels.sort((a, b) => Number(a) - Number(b)) : levels.sort();
}

function assemble(inputs: Input[], numbers: string[], overall: Sums[], groups: Sums[], folds: number): Statistics[] {
  const terms = new Map(termNames(inputs).map((term, at) => [term, at]));
  const { size } = terms;
  if (size > MAX_TERMS) {
    throw new FlightlakeError(
      "model",
      `these features make ${size} terms, and a linear model can have ${MAX_TERMS}.`,
      "Leave out the category with the most levels, or give --learner boost.",
    );
  }
  const parts = Array.from({ length: folds }, () => new Statistics(size));
  const add = ({ gram }: Statistics, a: number, b: number, value: number): void => {
    gram[a * size + b] += value;
    if (a !== b) gram[b * size + a] += value;
  };
  const places = numbers.map((name) => terms.get(name) ?? 0);
  for (const sums of overall) {
    const part = Object.assign(parts[sums.fold], { rows: sums.n, loss: sums.loss });
    for (const [i, a] of places.entries()) {
      part.moment[a] = sums[`g${i}`];
      for (let j = i; j < places.length; j++) add(part, a, places[j], sums[`s${i}_${j}`]);
    }
  }
  const names = inputs.filter(({ category }) => category).map(({ name }) => name);
  for (const sums of groups) {
    const part = parts[sums.fold];
    const present = names.filter((name) => sums[`x_${name}`] !== null);
    const levels = present.map((name) => terms.get(`${name}=${sums[`x_${name}`]}`));
    if (levels[0] !== undefined && levels[1] !== undefined) add(part, levels[0], levels[1], sums.s0_0);
    for (const [at, level] of levels.entries()) {
      // A category is in several pairs, and its own sums are taken from the first of them.
      const partner = names.find((name) => name !== present[at]);
      if (level === undefined || partner !== present[1 - at]) continue;
      add(part, level, level, sums.s0_0);
      part.moment[level] += sums.g0;
      for (const [index, place] of places.entries()) add(part, level, place, sums[`s0_${index}`]);
    }
  }
  return parts;
}
