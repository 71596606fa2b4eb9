import { expect, test } from "vitest";
import { wasInRange } from "#dist/dashboard/pages/live/expectation";
import { inWords, reasonOf } from "#dist/dashboard/pages/live/story/reasons";
import { localTime } from "#dist/dashboard/pages/live/times";
import { findAirports } from "#dist/dashboard/widgets/find-airports";
import { FEATURES } from "#dist/model/features/feature-list";
import { TYPICAL_FEATURES } from "#dist/model/features/typical-features";
import { STATE_INPUTS } from "#dist/model/forecast/outlook";

test("an arrival at an end of the range as it is shown is inside it", () => {
  const expected = { median: 0, low: -7.6, high: 11.6 };
  expect([-9, -8, 12, 13].map((arrdelay) => wasInRange({ arrdelay }, expected))).toEqual([false, true, true, false]);
});

test("a time is on the airport's clocks, even as they change, and by the timetable's where the zone is unknown", () => {
  const due = { minute: Date.parse("2024-03-10T06:50Z") / 60_000, zone: "America/New_York", clock: 150 };
  expect([localTime(due, 0), localTime(due, 20), localTime(due, null)]).toEqual(["01:50", "03:10", undefined]);
  expect(localTime({ minute: null, zone: null, clock: 2350 }, 20)).toBe("00:10");
});

test("every feature that is known before a flight lands has a reason in words", () => {
  const known = Object.keys(FEATURES).filter((name) => FEATURES[name].knownAt !== "arrival");
  const names = [...known, ...Object.keys(TYPICAL_FEATURES), ...STATE_INPUTS];
  expect(names.filter((name) => !reasonOf(name))).toEqual([]);
});

test("features that tell of one thing are added up, and worded by their sign", () => {
  const shares = { wind_field: 5, wind_90m: -1, approach_net: -2, "gates.is_remote": 1 };
  expect(inWords(shares, { origin: "JFK", dest: "LAX" })).toEqual([
    { label: "headwind on this route", value: 4 },
    { label: "quick approaches to LAX", value: -2 },
    { label: "its gates is remote", value: 1 },
  ]);
});

test("an airport is found by its code, name or city, whatever the punctuation", () => {
  const airports = [
    { code: "LGA", name: "La Guardia", city: "New York" },
    { code: "JFK", name: "Kennedy", city: "New York" },
    { code: "ORD", name: "Chicago Ohare Intl", city: null },
  ];
  const found = (text) =>
    findAirports(airports, text)
      .map(({ code }) => code)
      .join();
  expect(["lga", "LaGuardia", "O'Hare", "new york", "??"].map(found)).toEqual(["LGA", "LGA", "ORD", "LGA,JFK", ""]);
});
