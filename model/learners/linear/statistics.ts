import type { Input } from "../../features/feature-list.js";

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

  /** Adds to the entry of X'WX for two terms, on both sides of the diagonal. */
  addProduct(a: number, b: number, value: number): void {
    this.gram[a * this.size + b] += value;
    if (a !== b) this.gram[b * this.size + a] += value;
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
