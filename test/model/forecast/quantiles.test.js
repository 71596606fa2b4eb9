import fc from "fast-check";
import { expect, test } from "vitest";
import { chanceOver, factorToHold, lossOf, widened } from "#dist/model/forecast/quantiles";

const minutes = fc.integer({ min: -60, max: 600 });
const spread = fc.integer({ min: 1, max: 200 });
const quantiles = fc
  .tuple(minutes, spread, spread)
  .map(([median, below, above]) => [median - below, median, median + above]);

test("the chance of being over each quantile is what its level leaves", () => {
  fc.assert(
    fc.property(quantiles, (whole) => {
      const between = whole.map((value) => value + 0.5);
      const chances = whole.map((threshold) => chanceOver(between, threshold));
      expect(chances).toEqual([0.9, 0.5, 0.1].map((chance) => expect.closeTo(chance, 6)));
    }),
  );
});

test("the chance falls as the threshold rises, even where the quantiles are alike", () => {
  fc.assert(
    fc.property(fc.oneof(quantiles, fc.constant([5, 5, 5])), minutes, (given, threshold) => {
      const chances = [1, chanceOver(given, threshold), chanceOver(given, threshold + 1), 0];
      expect(chances).toEqual(chances.toSorted((a, b) => b - a));
    }),
  );
});

test("the loss is the mean of the three pinball losses", () => {
  expect(lossOf([-10, 0, 30], 10)).toBeCloseTo((0.1 * 20 + 0.5 * 10 + 0.1 * 20) / 3, 12);
});

test("widening uncrosses the quantiles, and by its factor reaches a value", () => {
  expect(widened([0, -10, 30], factorToHold([0, -10, 30], 60))).toEqual([-20, 0, 60]);
});
