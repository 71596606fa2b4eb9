import type { Statistics } from "./statistics.js";

export interface Penalty {
  lambda: number;
  alpha: number;
}

const MAX_SWEEPS = 20_000;

/** The standard deviation of each term, from statistics without weights. */
export function deviations({ gram, size, rows }: Statistics): Float64Array {
  return Float64Array.from({ length: size }, (_, at) =>
    Math.sqrt(Math.max(0, gram[at * size + at] / rows - (gram[at] / rows) ** 2)),
  );
}

/** Minimises (β'X'WXβ − 2β'X'g) / 2n + `lasso` ‖sβ‖₁ + `ridge` ‖sβ‖² / 2 by coordinate descent, where s are the `scales`. */
export class ElasticNet {
  /** X'WX and X'g over n, for terms that are centred and divided by their scale. */
  private readonly covariance: Float64Array;
  private readonly target: Float64Array;

  constructor(
    private readonly statistics: Statistics,
    private readonly scales: Float64Array,
  ) {
    const { gram, moment, size, rows } = statistics;
    this.covariance = new Float64Array(size * size);
    this.target = new Float64Array(size);
    for (let a = 1; a < size; a++) {
      if (!(scales[a] > 0)) continue;
      const mean = gram[a] / gram[0];
      this.target[a] = (moment[a] - mean * moment[0]) / (rows * scales[a]);
      for (let b = 1; b < size; b++) {
        if (scales[b] > 0)
          this.covariance[a * size + b] = (gram[a * size + b] - mean * gram[b]) / (rows * scales[a] * scales[b]);
      }
    }
  }

  /** Starts from `start`, and stops once no standardised coefficient moves by more than `tolerance`. */
  fit(lasso: number, ridge: number, start: Float64Array, tolerance: number): Float64Array {
    const { covariance, scales } = this;
    const { gram, moment, size } = this.statistics;
    const weights = new Float64Array(size);
    const gradient = this.target.slice();
    const move = (term: number, to: number): number => {
      const change = to - weights[term];
      weights[term] = to;
      if (change !== 0) subtract(gradient, covariance.subarray(term * size, (term + 1) * size), change);
      return Math.abs(change);
    };
    for (let term = 1; term < size; term++) move(term, start[term] * scales[term] || 0);
    let moved = Infinity;
    for (let sweep = 0; moved > tolerance && sweep < MAX_SWEEPS; sweep++) {
      moved = 0;
      for (let term = 1; term < size; term++) {
        const own = covariance[term * size + term];
        const pull = gradient[term] + own * weights[term];
        const to = own > 1e-12 ? (Math.sign(pull) * Math.max(0, Math.abs(pull) - lasso)) / (own + ridge) : 0;
        moved = Math.max(moved, move(term, to));
      }
    }
    const beta = weights.map((weight, term) => weight / scales[term] || 0);
    beta[0] = beta.reduce((rest, value, term) => rest - value * gram[term], moment[0]) / gram[0];
    return beta;
  }
}

function subtract(from: Float64Array, row: Float64Array, times: number): void {
  for (let at = 0; at < from.length; at++) from[at] -= times * row[at];
}

/** Every pair of the values, in an order in which each fit is a good start for the next. */
export function penaltyGrid(lambdas: number[], alphas: number[]): Penalty[] {
  return alphas.flatMap((alpha) => lambdas.toSorted((a, b) => b - a).map((lambda) => ({ lambda, alpha })));
}
