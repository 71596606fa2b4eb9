import { beforeAll, expect, test } from "vitest";
import { chanceOfLate } from "#dist/model/forecast/flight-forecast";
import { train } from "#dist/model/train";
import { groupBy } from "#dist/runtime/grouping";
import { load2008 } from "../support/shared-data.js";
import { instantsOf, summaryOf, THIN_FEEDS, Truth } from "../support/thin-feeds.js";

// The model learns from January to March, and is judged at instants of April.

const INSTANTS = instantsOf("2008-04");
let truth;
let judged;

beforeAll(async () => {
  const lake = await load2008();
  await train(lake, "forecast", { train: "month <= 3", test: "month = 4" });
  truth = await Truth.of(lake, INSTANTS);
  judged = truth.judge(truth.forecasts);
}, 1_800_000);

function expectCoverage({ coverage }, least, most) {
  expect(coverage).toBeGreaterThanOrEqual(least);
  expect(coverage).toBeLessThanOrEqual(most);
}

test.each([
  ["scheduled", 0.83],
  ["boarding", 0.63],
  ["overdue", 0.73],
  ["taxiing", 0.74],
  ["airborne", 0.69],
])("the loss while %s is at most %f of the rule's, and the interval holds", (phase, most) => {
  const summary = summaryOf(judged.filter((it) => it.phase === phase));
  expect(summary.ratio).toBeLessThanOrEqual(most);
  expectCoverage(summary, 0.76, 0.84);
});

test("the interval holds at each of the ten busiest airports", () => {
  const byOrigin = groupBy(judged, ({ forecast }) => forecast.flight.origin).sort((a, b) => b.length - a.length);
  for (const departures of byOrigin.slice(0, 10)) expectCoverage(summaryOf(departures), 0.72, 0.88);
});

test.each([15, 60, 120])("the chance of %i minutes late is calibrated to within three points", (minutes) => {
  const outcomes = judged.map((it) => ({ chance: chanceOfLate(it.forecast, minutes), isLate: it.actual > minutes }));
  const bands = groupBy(outcomes, ({ chance }) => Math.min(9, Math.floor(10 * chance)));
  const gaps = bands.map((band) => Math.abs(band.reduce((sum, it) => sum + it.chance - it.isLate, 0)));
  expect(gaps.reduce((sum, gap) => sum + gap) / outcomes.length).toBeLessThanOrEqual(0.03);
});

test.each([
  ["one airport's flights", "the feed lacks most other flights"],
  ["one airport's departures", "the feed lacks most other flights"],
  ["polls every 15 minutes", "the feed has had no news for"],
  ["runway times alone", "the feed has no gate times"],
  ["no aircraft", "the aircraft, or where it comes from, is not known"],
  ["a history that ended two months ago", "the lake has no recent history"],
])("with %s, forecasts beat the rule, and say that %s", async (feed, lack) => {
  const summary = summaryOf(truth.judge(await THIN_FEEDS[feed](truth, INSTANTS)));
  expect(summary.ratio).toBeLessThanOrEqual(1);
  expectCoverage(summary, 0.72, 0.88);
  expect(summary.notes).toContainEqual(expect.stringContaining(lack));
});
