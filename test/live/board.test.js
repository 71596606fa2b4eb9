import { expect, test } from "vitest";
import { readBoard } from "#dist/live/board/board";
import { readAirportBoard, searchFlights } from "#dist/live/board/search";
import { dayOfDate } from "#dist/schemas/moments";
import { following } from "../support/following.js";
import { load } from "../support/lakes.js";

/** The lake's flights at 10:10 in New York. */
async function sourceOf(lake) {
  const recent = await following(lake).advance(dayOfDate("2024-03-04"));
  return { lake, recent, clock: Date.parse("2024-03-04T15:10Z") / 60_000, forecastOf() {} };
}

test("the board knows from the wheels that a flight has left or landed, and not from an estimate", async () => {
  const lake =
    await load(`flightdate,carrier,flight,origin,dest,crsdeptime,crsarrtime,wheelsoff,wheelson,estdepdelay,estarrdelay
2024-03-04,AA,1,JFK,ORD,900,1030,,,5,0
2024-03-04,AA,2,JFK,LAX,900,1200,920,,,
2024-03-04,AA,3,JFK,BOS,900,1015,915,1002,,
`);
  const board = await readBoard(await sourceOf(lake), () => true);

  expect(board).toMatchObject({
    departing: [{ flightnum: 1 }],
    flying: [{ flightnum: 2 }],
    ended: [{ flightnum: 3, wheelson: 1002 }],
    // It has flown 50 of the 345 minutes that its timetable leaves after taxiing.
    positions: [{ dest: "LAX", progress: 0.145 }],
  });
});

test("a flight that is diverted, or cancelled ahead of its time, stays on the board", async () => {
  const lake = await load(`flightdate,carrier,flight,origin,dest,crsdeptime,crsarrtime,depdelay,cancelled,diverted
2024-03-04,AA,1,JFK,LAX,900,1200,5,0,1
2024-03-04,AA,2,JFK,BOS,800,915,5,0,1
2024-03-04,AA,3,JFK,ORD,1100,1230,,1,0
`);
  expect(await readBoard(await sourceOf(lake), () => true)).toMatchObject({
    departing: [{ flightnum: 3, cancelled: 1 }],
    flying: [],
    ended: [1, 2].map((flightnum) => ({ flightnum, diverted: 1 })),
  });
});

const DAY_AT_JFK = `flightdate,carrier,flight,origin,dest,crsdeptime,crsarrtime,depdelay,arrdelay,cancelled,estdepdelay
2024-03-04,AA,1,JFK,LAX,900,1200,5,,0,
2024-03-04,AA,2,JFK,BOS,1030,1145,,,0,60
2024-03-04,DL,2,JFK,ORD,1100,1230,,,0,
2024-03-04,AA,4,BOS,JFK,800,915,0,10,0,
2024-03-04,AA,5,ORD,JFK,800,1100,,,1,
2024-03-04,AA,6,JFK,MIA,600,900,0,0,0,
2024-03-03,AA,2,JFK,BOS,1030,1145,0,0,0,
2024-03-07,AA,2,JFK,BOS,1030,1145,,,0,
`;

test("an airport's board has what is to come in the order that is expected, and then the last two hours", async () => {
  const { code, departures, arrivals } = await readAirportBoard(await sourceOf(await load(DAY_AT_JFK)), "KJFK");
  const names = (flights) => flights.map((it) => `${it.uniquecarrier} ${it.flightnum} ${it.flightdate.slice(8)}`);
  expect([code, names(departures), names(arrivals)]).toEqual([
    "JFK",
    ["DL 2 04", "AA 2 04", "AA 2 07", "AA 1 04"],
    ["AA 5 04", "AA 4 04"],
  ]);
});

test("a flight is found by its number within a day of the clock, today's first", async () => {
  const source = await sourceOf(await load(DAY_AT_JFK));
  const found = async (carrier) =>
    (await searchFlights(source, 2, carrier)).map((it) => it.uniquecarrier + it.flightdate.slice(8));
  expect([await found("AAL"), await found()]).toEqual([
    ["AA04", "AA03"],
    ["AA04", "DL04", "AA03"],
  ]);
});
