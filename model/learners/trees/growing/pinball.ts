// The pinball loss has no curvature, so Newton's step is not defined. Boosting follows a parabola that touches the loss
// at the present error, as iteratively reweighted least squares does. A leaf then steps in proportion to its rows' errors.

/** The minutes within which the loss's corner is rounded off. Delays are whole minutes, so many errors are alike. */
const CORNER = 1;

/** The least error that sets a row's curvature. Smaller ones would hold their whole leaf still. */
const LEAST_ERROR = 2;

export function pinballLoss(quantile: number, prediction: number, actual: number): number {
  return actual >= prediction ? quantile * (actual - prediction) : (1 - quantile) * (prediction - actual);
}

/** `error` is the prediction less the actual value. */
export function pinballGradient(quantile: number, error: number): number {
  const isAbove = Math.max(0, Math.min(1, (error + CORNER) / (2 * CORNER)));
  return isAbove - quantile;
}

export function pinballCurvature(quantile: number, error: number): number {
  return (2 * quantile * (1 - quantile)) / Math.max(LEAST_ERROR, Math.abs(error));
}
