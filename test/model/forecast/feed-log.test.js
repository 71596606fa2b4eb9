import { expect, test } from "vitest";
import { FeedLog } from "#dist/model/forecast/feed-log";
import { toldBy } from "#dist/model/forecast/flight-times";

const START = 20_000_000;

/** A flight every ten minutes, each on time. */
function flights(count, changes = {}) {
  return Array.from({ length: count }, (_, at) => {
    const scheduled = START + 10 * at;
    const events = { departed: scheduled, tookOff: scheduled + 10, landed: null, arrived: scheduled + 60 };
    return { scheduled, planned: 60, ...events, ended: events.arrived, ...changes };
  });
}

function stateAt(minute, all) {
  const log = new FeedLog();
  for (const times of all) log.add(times, 1);
  return log.stateAt(START + minute);
}

const stoppedAt = (minute) => flights(400).map((times) => toldBy(times, START + minute));

test("a whole feed has told all, whatever the lake knows of later", () => {
  const whole = { toldUntil: START + 505, hasGateTimes: true, hasTakeoffs: true };
  expect(stateAt(505, flights(400))).toEqual(whole);
  expect(stateAt(505, stoppedAt(505))).toEqual(whole);
});

test("a lull is silence once five flights have come due in it", () => {
  expect(stateAt(549, stoppedAt(505)).toldUntil).toBe(START + 549);
  expect(stateAt(550, stoppedAt(505)).toldUntil).toBe(START + 500);
});

test("a lull of two minutes is no silence, however many flights come due in it", () => {
  const waiting = { scheduled: START + 501, departed: null, tookOff: null, arrived: null, ended: null };
  const withBank = [...stoppedAt(505), ...flights(20, waiting)];
  expect(stateAt(502, withBank).toldUntil).toBe(START + 502);
  expect(stateAt(503, withBank).toldUntil).toBe(START + 500);
});

test("after a day with no event, the feed has told nothing", () => {
  expect(stateAt(500 + 1440, stoppedAt(505)).toldUntil).toBe(-Infinity);
});

test("a feed is seen to lack gate times, or takeoffs", () => {
  const runwayOnly = flights(400, { departed: null, arrived: null, ended: null });
  expect(stateAt(505, runwayOnly)).toMatchObject({ hasGateTimes: false, hasTakeoffs: true });
  expect(stateAt(505, flights(400, { tookOff: null }))).toMatchObject({ hasGateTimes: true, hasTakeoffs: false });
});
