import { expect, test } from "vitest";
import { forecastOf } from "#dist/model/forecast/flight-forecast";
import { forecastRow } from "#dist/model/forecast/forecast-row";
import { situationOf } from "#dist/model/forecast/situation";

const DUE = Date.parse("2008-03-11T15:00Z") / 60_000;
const FLIGHT = { flightdate: 13949, origin: "LGA", dest: "ATL", tailnum: "N1", estdepdelay: null, estarrdelay: null };
const ESTIMATE = { departure: [-5, 0, 30], arrival: [-20, -4, 35] };

/** The forecast of a flight of two hours, whose trees give `ESTIMATE`. Times are minutes from when it is due. */
function rowAt(minute, { events = {}, toldUntil = minute, ...columns } = {}) {
  const told = Object.fromEntries(Object.entries(events).map(([name, at]) => [name, DUE + at]));
  const none = { departed: null, tookOff: null, landed: null, arrived: null, ended: null };
  const life = { scheduled: DUE, planned: 120, ...none, ...told };
  const flight = { ...FLIGHT, ...columns };
  const situation = situationOf(
    flight,
    life,
    { toldUntil: DUE + toldUntil, hasGateTimes: true, hasTakeoffs: true },
    DUE + minute,
  );
  if (!situation) return undefined;

  const hasLeft = (events.departed ?? events.tookOff) <= minute;
  const outlook = { phase: "airborne", moment: hasLeft ? "takeoff" : "boarding", gaps: situation.gaps, rule: 0 };
  const estimate = { ...ESTIMATE, outlook, ...(hasLeft && { departure: undefined }) };
  const forecast = forecastOf({ flight, life, asOf: DUE + minute, situation }, estimate, 0.02);
  return forecast && forecastRow(forecast, 15);
}

const departureOf = (row) => [row.depdelay_p10, row.depdelay_p50, row.depdelay_p90];
const arrivalOf = (row) => [row.arrdelay_p10, row.arrdelay_p50, row.arrdelay_p90];

test("the median arrival is also given as a time", () => {
  expect(rowAt(-30)).toMatchObject({ as_of: "2008-03-11T14:30:00.000Z", eta: "2008-03-11T16:56:00.000Z", note: null });
});

test("no flight leaves or arrives in the past", () => {
  expect(departureOf(rowAt(10))).toEqual([11, 11, 30]);
  const holding = rowAt(140, { events: { departed: 0, tookOff: 10 }, depdelay: 0 });
  expect([...arrivalOf(holding), holding.chance]).toEqual([21, 21, 35, 1]);
});

test("a departure that has happened has its real value, and no chance of being cancelled", () => {
  const row = rowAt(50, { events: { departed: 12 }, depdelay: 12 });
  expect([...departureOf(row), row.cancel_chance]).toEqual([12, 12, 12, null]);
  expect(rowAt(0).cancel_chance).toBe(0.02);
});

test("an announced departure holds the whole flight back, and the note says so", () => {
  const row = rowAt(-30, { estdepdelay: 90 });
  expect([departureOf(row), arrivalOf(row)]).toEqual([
    [90, 90, 120],
    [75, 86, 125],
  ]);
  expect(row.note).toBe("the source has announced a departure 90 minutes late");
});

test("an estimate is not used for a time before a departure that has since happened", () => {
  expect(rowAt(-30, { estdepdelay: 90, events: { departed: 95 } })).toEqual(rowAt(-30));
});

test("a silent feed makes no delay, and gives no departure that has probably passed", () => {
  const row = rowAt(60, { toldUntil: -20 });
  expect([departureOf(row), arrivalOf(row)]).toEqual([[null, null, null], ESTIMATE.arrival]);
  expect(row.note).toBe("the feed has had no news for 80 minutes");
});

test.each([
  ["has probably arrived in a silence", 180, { toldUntil: -20 }],
  ["has been at its gate for a day", 1441, {}],
  ["took off long ago", 311, { events: { departed: 0, tookOff: 10 } }],
  ["has landed, in a feed with no gate times", 131, { events: { tookOff: 10, landed: 110 } }],
  ["is over a day ahead", -1441, {}],
])("a flight that %s is not forecast", (_, minute, given) => {
  expect(rowAt(minute, given)).toBeUndefined();
  expect(rowAt(minute > 0 ? minute - 30 : minute + 1, given)).toBeDefined();
});
