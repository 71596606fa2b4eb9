import { expect, test } from "vitest";
import { wasInRange } from "#dist/dashboard/pages/live/expectation";
import { localTime } from "#dist/dashboard/pages/live/times";

test("an arrival at an end of the range as it is shown is inside it", () => {
  const expected = { median: 0, low: -7.6, high: 11.6 };
  expect([-9, -8, 12, 13].map((arrdelay) => wasInRange({ arrdelay }, expected))).toEqual([false, true, true, false]);
});

test("a time is on the airport's clocks, even as they change, and by the timetable's where the zone is unknown", () => {
  const due = { minute: Date.parse("2024-03-10T06:50Z") / 60_000, zone: "America/New_York", clock: 150 };
  expect([localTime(due, 0), localTime(due, 20), localTime(due, null)]).toEqual(["01:50", "03:10", undefined]);
  expect(localTime({ minute: null, zone: null, clock: 2350 }, 20)).toBe("00:10");
});
