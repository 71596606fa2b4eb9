import { expect, test } from "vitest";
import { readBoard } from "#dist/live/board/board";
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
