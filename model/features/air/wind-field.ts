import { GRID, type Path, UNKNOWNS } from "./paths.js";

/** The field is fitted again whenever so many minutes have ended. */
export const REFIT_MINUTES = 30;

/** A flight counts half as much after so many minutes. */
const HALF_LIFE = 80;

/** The penalties on the difference between neighbouring nodes, and on the field itself. */
const SMOOTHNESS = 0.25;
const SHRINKAGE = 0.1;

/** A path of this length counts half as much as a very short one, since more that is not wind can happen on it. */
const NOISY_LENGTH = 3;

/** A weight below this changes nothing, and would soon be too small for the processor to multiply quickly. */
const NEGLIGIBLE = 1e-30;

/**
 * How the wind differs from the usual one: a ridge regression of the excess air time of flights that have landed on
 * their paths. It keeps only the normal equations, so it takes one flight at a time. Time must not go back.
 */
export class WindField {
  /** The lower triangle of a square, row by row. */
  private readonly products = new Float64Array(UNKNOWNS * UNKNOWNS);
  private readonly moments = new Float64Array(UNKNOWNS);

  private readonly field = new Float64Array(UNKNOWNS);
  private period = -Infinity;

  /** A flight that arrived at `time` was in the air `excess` minutes longer than usual. */
  add(time: number, { unknowns, lengths, length }: Path, excess: number): void {
    this.advance(time);
    const { products, moments } = this;
    const weight = 1 / (1 + length / NOISY_LENGTH);
    for (let a = 0; a < unknowns.length; a++) {
      const weighted = weight * lengths[a];
      const row = unknowns[a] * UNKNOWNS;
      moments[unknowns[a]] += weighted * excess;
      for (let b = 0; b <= a; b++) products[row + unknowns[b]] += weighted * lengths[b];
    }
  }

  /** The minutes that the wind adds to a path, by the last fit before `time`. */
  along(time: number, path: Path): number {
    return windAlong(this.fitBefore(time), path);
  }

  /** The value of each unknown. It changes with the next fit. */
  fitBefore(time: number): Float64Array {
    this.advance(time);
    return this.field;
  }

  copy(): WindField {
    const copy = new WindField();
    copy.products.set(this.products);
    copy.moments.set(this.moments);
    copy.field.set(this.field);
    copy.period = this.period;
    return copy;
  }

  private advance(time: number): void {
    const period = periodOf(time);
    if (period <= this.period) return;
    const kept = 0.5 ** (((period - this.period) * REFIT_MINUTES) / HALF_LIFE);
    this.period = period;
    fade(this.products, kept);
    fade(this.moments, kept);

    const factor = this.products.slice();
    addPenalties(factor);
    this.field.set(this.moments);
    solve(factor, this.field);
  }
}

/** All times of one period have the same fit. */
export function periodOf(time: number): number {
  return Math.floor(time / REFIT_MINUTES);
}

export function windAlong(field: Float64Array, { unknowns, lengths }: Path): number {
  let minutes = 0;
  for (let at = 0; at < unknowns.length; at++) minutes += field[unknowns[at]] * lengths[at];
  return minutes;
}

function fade(sums: Float64Array, kept: number): void {
  for (let at = 0; at < sums.length; at++) sums[at] = Math.abs(sums[at]) < NEGLIGIBLE ? 0 : sums[at] * kept;
}

function addPenalties(matrix: Float64Array): void {
  const tie = (later: number, earlier: number): void => {
    matrix[later * UNKNOWNS + later] += SMOOTHNESS;
    matrix[earlier * UNKNOWNS + earlier] += SMOOTHNESS;
    matrix[later * UNKNOWNS + earlier] -= SMOOTHNESS;
  };
  for (let unknown = 0; unknown < UNKNOWNS; unknown++) {
    const node = unknown >> 1;
    matrix[unknown * UNKNOWNS + unknown] += SHRINKAGE;
    if (node % GRID.columns > 0) tie(unknown, unknown - 2);
    if (node >= GRID.columns) tie(unknown, unknown - 2 * GRID.columns);
  }
}

/** By Cholesky's method, in place: the lower triangle becomes its factor, and `values` the solution. */
function solve(matrix: Float64Array, values: Float64Array): void {
  const size = values.length;
  for (let row = 0; row < size; row++) {
    const own = row * size;
    for (let column = 0; column <= row; column++) {
      const other = column * size;
      let rest = matrix[own + column];
      for (let at = 0; at < column; at++) rest -= matrix[own + at] * matrix[other + at];
      matrix[own + column] = column === row ? Math.sqrt(rest) : rest / matrix[other + column];
    }
    for (let at = 0; at < row; at++) values[row] -= matrix[own + at] * values[at];
    values[row] /= matrix[own + row];
  }
  for (let row = size - 1; row >= 0; row--) {
    values[row] /= matrix[row * size + row];
    for (let at = 0; at < row; at++) values[at] -= matrix[row * size + at] * values[row];
  }
}
