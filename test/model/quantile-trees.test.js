import { expect, test } from "vitest";
import { fitTrees, shared } from "#dist/model/learners/trees/growing/fit";
import { SILENT } from "#dist/runtime/progress";
import { random } from "../support/flights.js";

const ROWS = 20_000;

/** The mean of the exponential distribution that each of two groups is drawn from. */
const MEANS = [10, 80];

test.each([0.1, 0.5, 0.9])("boosting finds the quantile %f of each group, however wide it is", async (quantile) => {
  const next = random(1);
  const inShared = (Type, valueAt) => {
    const values = shared(Type, ROWS);
    for (const row of values.keys()) values[row] = valueAt(row);
    return values;
  };
  const matrix = {
    columns: [inShared(Uint8Array, (row) => 1 + (row % 2))],
    categories: [false],
    target: inShared(Float64Array, (row) => -MEANS[row % 2] * Math.log(1 - next())),
    scores: inShared(Float64Array, () => 20),
    splits: shared(Uint8Array, ROWS),
    hashes: inShared(Int32Array, (row) => row),
  };
  const sizes = { trees: 60, patience: 60, leaves: 2, minRows: 10 };
  const rates = { learningRate: 0.3, l2: 1, rowShare: 1, featureShare: 1 };
  await fitTrees(matrix, { kind: "boost", logistic: false, quantile, seed: 1, ...sizes, ...rates }, SILENT);

  for (const [group, mean] of MEANS.entries())
    expect(matrix.scores[group] / (-mean * Math.log(1 - quantile))).toBeCloseTo(1, 0.8);
});
