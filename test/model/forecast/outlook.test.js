import { expect, test } from "vitest";
import { HIDES } from "#dist/model/forecast/gaps";
import { outlookFinder } from "#dist/model/forecast/outlook";

const DUE = 20_000_000;
const find = outlookFinder({
  typical: { trips: [["JFK", "LAX", 330]], taxis: [["JFK", 30]] },
  traffic: { origin: [["JFK", 600]], dest: [["LAX", 1200]] },
});
const SIGNALS = {
  usual_trip: 320,
  usual_taxi: 25,
  expected_excess: 7,
  inbound_slack: -20,
  inbound_elsewhere: 0,
  origin_traffic: 600,
  dest_traffic: 1200,
};

/** The outlook of a flight that is planned to take 360 minutes. Times are minutes from when it is due. */
function outlookAt(now, events = {}, signals = {}, gaps = []) {
  const told = Object.fromEntries(Object.entries(events).map(([name, minute]) => [name, DUE + minute]));
  const none = { departed: null, tookOff: null, landed: null, arrived: null, ended: null };
  const times = { scheduled: DUE, planned: 360, ...none, ...told };
  return find({ origin: "JFK", dest: "LAX", now: DUE + now, times, gaps }, { ...SIGNALS, ...signals });
}

test.each([
  ["scheduled", -61, {}, -15],
  ["boarding", -60, {}, -15],
  ["boarding", 0, {}, -15],
  ["overdue", 240, {}, 225],
  ["taxiing", 20, { departed: 10 }, -5],
  ["airborne", 100, { departed: 10, tookOff: 50 }, 10],
  ["airborne", 400, { departed: 10, tookOff: 50 }, 40],
  ["landed", 352, { departed: 10, tookOff: 50, landed: 350 }, -4],
])("a flight is %s at minute %i, and the rule gives what arithmetic does", (phase, now, events, rule) => {
  expect(outlookAt(now, events)).toMatchObject({ phase, rule, gaps: [] });
});

test("the wait for the aircraft counts only from boarding, when the aircraft is named", () => {
  expect(outlookAt(-61)).toMatchObject({ departure: 0, arrival: -15 + 7 });
  expect(outlookAt(-60)).toMatchObject({ departure: 45, arrival: -15 + 7 + 45 });
});

test("without recent history, the times of training stand in", () => {
  expect(outlookAt(-90, {}, { usual_trip: Number.NaN })).toMatchObject({ gaps: ["usual"], rule: 0, arrival: 0 });
});

test("an airport with little of its usual traffic is a gap, and the aircraft's legs are then in doubt", () => {
  expect(outlookAt(0, {}, { dest_traffic: 30 }).gaps).toEqual(["dest"]);
  expect(outlookAt(0, {}, { origin_traffic: 30 })).toMatchObject({ gaps: ["origin", "aircraft"], departure: 0 });
});

test("in a feed with no takeoffs, a flight is airborne after the usual taxi, and is not late for that", () => {
  expect(outlookAt(100, { departed: 10 }, {}, ["takeoff"])).toMatchObject({ phase: "airborne", rule: -5 });
});

test.each([
  ["origin", ["origin_overdue", "carrier_queue", "wind_field"], ["dest_queue_20m", "route_12h", "origin_lat"]],
  ["dest", ["dest_1h", "approach_3h", "carrier_depdelay_2h"], ["origin_overdue", "carrier_origin_depdelay_3h"]],
  ["usual", ["origin_queue", "flight_depdelay_28d"], ["origin_depdelay_1h", "inbound_slack"]],
  ["news", ["origin_overdue", "inbound_slack"], ["weather_wind", "distance"]],
])("the gap %s hides the features that it would falsify", (gap, hidden, shown) => {
  expect([...hidden, ...shown].filter(HIDES[gap])).toEqual(hidden);
});
