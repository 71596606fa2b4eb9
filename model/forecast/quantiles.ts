import { pinballLoss } from "../learners/trees/growing/pinball.js";

/** The quantiles that a forecast gives. */
export const LEVELS = [0.1, 0.5, 0.9] as const;

/** A delay's value at each of `LEVELS`, in minutes. */
export type Quantiles = [p10: number, p50: number, p90: number];

export function eachQuantile(quantiles: readonly number[], change: (value: number, at: number) => number): Quantiles {
  return [change(quantiles[0], 0), change(quantiles[1], 1), change(quantiles[2], 2)];
}

/** The pinball loss, averaged over the three. */
export function lossOf(quantiles: Quantiles, actual: number): number {
  return LEVELS.reduce((sum, level, at) => sum + pinballLoss(level, quantiles[at], actual), 0) / LEVELS.length;
}

/** Puts quantiles in order, and stretches their distances from the median by a factor. */
export function widened(quantiles: Quantiles, factor: number): Quantiles {
  const sorted = quantiles.toSorted((a, b) => a - b);
  return eachQuantile(sorted, (value) => sorted[1] + factor * (value - sorted[1]));
}

/** The factor by which quantiles must be widened for their interval just to hold a value. */
export function factorToHold(quantiles: Quantiles, actual: number): number {
  const [low, median, high] = widened(quantiles, 1);
  if (actual === median) return 0;
  return Math.abs(actual - median) / (actual > median ? high - median : median - low);
}

/** The least minutes that are taken to lie between two quantiles. */
const LEAST_SPREAD = 0.25;

/** The minutes from the median to the highest quantile at which the right tail is no longer long. It was measured on March 2008. */
const UNSKEWED_SPREAD = 130;

/** The log odds of the highest level. */
const LOG_ODDS = Math.log(0.9 / 0.1);

/**
 * The chance that a delay is over a threshold, by the shifted log-logistic distribution that has these quantiles.
 * Like delays, that has a short tail on the left and a long one on the right, but for a flight that is already expected to be hours late.
 */
export function chanceOver([low, median, high]: Quantiles, threshold: number): number {
  const below = Math.max(LEAST_SPREAD, median - low);
  const above = Math.max(LEAST_SPREAD, high - median);
  // Delays are whole minutes, so one that is over 15 is at least 16.
  const distance = Math.floor(threshold) + 0.5 - median;

  const skew = Math.min(above / below, distance > 0 ? UNSKEWED_SPREAD / above : Infinity);
  let logOdds = (LOG_ODDS * distance) / (distance > 0 ? above : below);
  if (skew > 1.001) {
    const growth = 1 + (distance * (skew - 1)) / above;
    if (growth <= 0) return 1;
    logOdds = (LOG_ODDS * Math.log(growth)) / Math.log(skew);
  }
  return 1 / (1 + Math.exp(logOdds));
}

/** The values at `LEVELS` of a sample, which is not empty. */
export function quantilesOf(sample: ArrayLike<number>): Quantiles {
  const sorted = Float64Array.from(sample).sort();
  return eachQuantile(LEVELS, (level) => sorted[Math.floor(level * sorted.length)]);
}
