/** `base` and the features' `shares` add up to a prediction. */
export interface Shares {
  base: number;
  shares: Record<string, number>;
}

export function chanceOf(logOdds: number): number {
  return 1 / (1 + Math.exp(-logOdds));
}

/**
 * Shares of a score, as shares of the prediction that is made from it. Each keeps its sign and its proportion to the
 * others, so those of the log odds become points of chance.
 */
export function rescale({ base, shares }: Shares, toPrediction: (score: number) => number): Shares {
  const sum = Object.values(shares).reduce((total, share) => total + share, 0);
  const span = Math.abs(sum) < 1e-9 ? 1e-9 : sum;
  const slope = (toPrediction(base + span) - toPrediction(base)) / span;
  const scaled = Object.entries(shares).map(([name, share]) => [name, share * slope]);
  return { base: toPrediction(base), shares: Object.fromEntries(scaled) };
}
