import { beforeAll, expect, test } from "vitest";
import { collect } from "#dist/engine/engine";
import { predict } from "#dist/model/prediction/predict";
import { train } from "#dist/model/train";
import { AIRPORTS, COLUMNS, makeFlights, toCsv } from "../support/flights.js";
import { counts, file, load } from "../support/lakes.js";

const flights = makeFlights(2448);
const [past, tomorrow] = [flights.slice(0, 2400), flights.slice(2400)];
const PLANNED = COLUMNS.filter((it) => /^(year|month|day|crs|unique|flightnum|tailnum|origin|dest|distance)/.test(it));
let [lake, gain] = [];
const score = (model, options) => predict(lake, model, options, collect);
beforeAll(async () => {
  lake = await load([toCsv(past), AIRPORTS]);
  gain = await train(lake, "gain");
  await train(lake, "late-boost");
});

test("one flight gets the model's sum, and an unseen carrier the baseline and a note", async () => {
  const [intercept, perMile, perMinute, delta] = gain.coefficients.map(({ estimate }) => estimate);
  const flight = { origin: "jfk", dest: "LAX", distance: 2000, depdelay: 40, flightdate: "2008-02-01" };
  const [known] = await score("gain", { flight: { ...flight, uniquecarrier: "DL" } });
  expect(known).toMatchObject({
    origin: "JFK",
    prediction: expect.closeTo(intercept + 2000 * perMile + 40 * perMinute + delta, 9),
    note: null,
  });
  expect([known.low < known.prediction, known.prediction < known.high]).toEqual([true, true]);
  expect(await score("gain", { flight: { ...flight, uniquecarrier: "'; --" } })).toMatchObject([
    { prediction: expect.closeTo(known.prediction - delta, 9), note: "uniquecarrier '; -- was not seen in training" },
  ]);
});

test("every row of a file keeps its place, with a reason where it cannot be scored", async () => {
  const good = "2008-03-01,AA,1,JFK,LAX,900,30,2400";
  const csv = `date,carrier,flight,origin,dest,deptime,depdelay,distance\n${good}\nbroken\n${good}\n\n${good.replace(",30,", ",,")}\n${good.replace("03-01", "02-31")}\n`;
  expect(
    (await score("gain", { file: file(csv) })).map(({ line, prediction, reason }) => [
      line,
      prediction !== null,
      reason,
    ]),
  ).toEqual([
    [2, true, null],
    [3, false, "wrong number of fields: 1, not 8"],
    [4, true, null],
    [6, false, "depdelay is missing"],
    [7, false, "flightdate is not a date"],
  ]);
  expect(await counts(lake)).toMatchObject({ raw: 2400 });
});

test("a timetable of flights that the lake has is scored as the lake's rows are", async () => {
  const predictions = (found) => found.map(({ prediction }) => prediction);
  const fromFile = await score("late-boost", { file: file(toCsv(past.slice(-48), PLANNED)) });
  expect(predictions(fromFile)).toEqual(predictions(await score("late-boost", { where: "flightdate = '2008-02-19'" })));
  expect(new Set(predictions(fromFile)).size).toBeGreaterThan(20);
});

test("tomorrow's timetable is scored, and a flight unlike any in training says so", async () => {
  const found = await score("late-boost", { file: file(toCsv(tomorrow, PLANNED)) });
  expect(
    found.filter((it) => it.prediction > 0 && it.prediction < 1 && it.history_age > 0 && it.actual === null),
  ).toHaveLength(48);
  const [far] = await score("late-boost", {
    flight: { origin: "JFK", dest: "XXX", crsdeptime: "09:30", flightdate: "2030-01-01" },
  });
  expect(far.note).toMatch(/training had few or no flights on this route; history is 7986 days old/);
});

test("a model or version that is not there is named beside those that are", async () => {
  await expect(score("nope", { where: "true" })).rejects.toThrow("It has gain, late-boost");
  await expect(score("gain@9", { where: "true" })).rejects.toThrow("Its versions are 1");
});

test("a timetable's flights are not taken to be stuck at their gates", async () => {
  const found = await score("late-boost", { file: file(toCsv(tomorrow, PLANNED)) });
  const lastLegs = found.filter(({ flightnum }) => flightnum % 3 === 0);
  const pastLegs = past.filter(({ flightnum, cancelled }) => flightnum % 3 === 0 && !cancelled);
  const usual = pastLegs.filter((it) => it.arrdelay > 15).length / pastLegs.length;
  expect(lastLegs.reduce((sum, it) => sum + it.prediction, 0) / lastLegs.length).toBeCloseTo(usual, 1);
});

test("absurd years and delays stop neither training nor prediction", async () => {
  const odd =
    "year,month,day,origin,dest,crsdeptime,crselapsedtime,depdelay,arrdelay,airtime\n9999,12,31,JFK,LAX,900,300,1,1,1\n2008,1,5,JFK,LAX,900,1999999999,1999999999,1,1999999999\n";
  const own = await load([toCsv(past), AIRPORTS, odd]);
  expect((await train(own, "late-boost", { trees: 2 })).train.rows).toBeGreaterThan(1000);
  const found = await score("late-boost", { file: file(`${odd}20210309,1,1,JFK,LAX,900,1,1,1,1\n`) });
  expect(found.map(({ reason }) => reason)).toEqual([null, null, "the date is impossible"]);
});
