import { beforeAll, expect, test } from "vitest";
import { openLake } from "#dist/index";
import { forecast } from "#dist/model/forecast/forecast";
import { train } from "#dist/model/train";
import { toCsv, withWheels } from "../support/flights.js";
import { forecastLake } from "../support/forecasts.js";
import { load } from "../support/lakes.js";
import { cli, json } from "../support/program.js";
import { copyOf, eventsOf, TWO_DAYS } from "../support/serving.js";

const NOW = "2008-02-01T18:20:00.000Z";

/** The two days with their runway times, and with a flight that was diverted. */
const FLIGHTS = TWO_DAYS.map(withWheels).map((it, at) =>
  at === 3 ? { ...it, diverted: 1, arrtime: null, arrdelay: null, wheelson: null, airtime: null, taxiin: null } : it,
);
const COLUMNS = Object.keys(FLIGHTS[0]);

let january;
let finished;
let events;
beforeAll(async () => {
  january = await forecastLake();
  finished = await load(toCsv(FLIGHTS, COLUMNS), {}, await copyOf(january));
  events = await eventsOf(FLIGHTS, COLUMNS);
});

const toldBy = (now) => events.filter(({ time }) => time * 60_000 <= Date.parse(now));
const withEvents = async (told) => load(told.map(({ text }) => `${text}\n`).join(""), {}, await copyOf(january));
const withChanged = (change) =>
  withEvents(toldBy(NOW).map(({ text }) => ({ text: JSON.stringify(change(JSON.parse(text))) })));
const notesOf = (rows) => [...new Set(rows.map(({ note }) => note))];

test.each(["2008-02-01T11:03:00.000Z", NOW, "2008-02-02T07:00:00.000Z"])(
  "a finished lake gives for %s what a lake that was replayed up to then gives",
  async (now) => {
    const afterwards = await forecast(finished, { now });
    expect(afterwards.length).toBeGreaterThan(10);
    expect(await forecast(await withEvents(toldBy(now)), { now })).toEqual(afterwards);
  },
);

test("it has the flights that are unfinished and due within six hours, each in the phase of its last event", async () => {
  const phases = {
    scheduled: "scheduled",
    boarding: "boarding",
    departed: "taxiing",
    airborne: "airborne",
    landed: "landed",
  };
  const last = new Map(toldBy(NOW).map(({ key, event }) => [key, event]));
  const minutesUntilDue = (key) => events.find((it) => it.key === key).time + 1440 - Date.parse(NOW) / 60_000;
  const expected = [...last]
    .filter(([key, event]) => phases[event] && minutesUntilDue(key) <= 360)
    .map(([key, event]) => [key, event === "boarding" && minutesUntilDue(key) < 0 ? "overdue" : phases[event]]);

  const found = (await forecast(finished, { now: NOW })).map((it) => [
    Object.values(it).slice(0, 5).join("/"),
    it.phase,
  ]);
  expect(found.sort()).toEqual(expected.sort());
});

test("without an instant it takes that of the latest news", async () => {
  const { time } = toldBy(NOW).findLast(({ event }) => !["scheduled", "boarding", "cancelled"].includes(event));
  const [{ as_of }] = await forecast(await withEvents(toldBy(NOW)));
  expect(as_of).toBe(new Date(time * 60_000).toISOString());
});

test("a flight that is already known to be cancelled is not forecast", async () => {
  const { flightdate, uniquecarrier, flightnum, origin, dest } = (await forecast(finished, { now: NOW })).at(-1);
  const cancelled = { text: JSON.stringify({ flightdate, uniquecarrier, flightnum, origin, dest, cancelled: 1 }) };
  const rows = await forecast(await withEvents([...toldBy(NOW), cancelled]), { now: NOW });
  expect(rows.map((it) => it.flightnum)).not.toContain(flightnum);
});

test("the command and the API take a condition, a time ahead and a threshold", async () => {
  const flags = ["--now", "2008-02-01T13:20-05:00", "--ahead", "1h", "--where", "origin = 'JFK'", "--over", "60"];
  const rows = await json(["forecast", ...flags, "--lake", finished.store.location]);
  const all = await forecast(finished, { now: NOW, aheadMs: 3_600_000 });
  const lower = (row) => ({ ...row, chance: expect.toSatisfy((chance) => chance < row.chance || chance === 1) });
  expect(rows).toEqual(all.filter(({ origin }) => origin === "JFK").map(lower));

  const opened = await openLake(finished.store.location);
  expect(await opened.forecast({ now: new Date(NOW), aheadMs: 3_600_000, where: "origin = 'JFK'", over: 60 })).toEqual(
    rows,
  );
});

test("the chance of cancellation is there once that model is stored", async () => {
  const lake = await copyOf(finished);
  await train(lake, "cancelled", { trees: 3, train: "month = 1" });
  for (const { phase, cancel_chance } of await forecast(lake, { now: NOW }))
    expect(cancel_chance > 0).toBe(["scheduled", "boarding", "overdue"].includes(phase));
});

test("a feed with runway times and no gate times is forecast from those, and the note says so", async () => {
  const lake = await withChanged(({ deptime, depdelay, taxiout, taxiin, arrtime, arrdelay, ...rest }) => rest);
  const rows = await forecast(lake, { now: NOW });
  expect(notesOf(rows)).toEqual(["the feed has no gate times"]);
  expect(rows.find(({ phase }) => phase === "airborne").depdelay_p50).toBeNull();
});

test("a feed with no aircraft has a note on the flights at their gates", async () => {
  const rows = await forecast(await withChanged(({ tailnum, ...rest }) => rest), { now: NOW });
  expect(notesOf(rows.filter(({ phase }) => phase === "boarding"))).toEqual([expect.stringContaining("aircraft")]);
});

test("in a feed that has stopped, flights are not taken to be late, and in the end are not forecast", async () => {
  const lake = await withEvents(toldBy("2008-02-01T16:00Z"));
  const rows = await forecast(lake, { now: NOW });
  expect(notesOf(rows)[0]).toMatch(/^the feed has had no news for 2 hours/);
  const atLastNews = await forecast(lake);
  const overdue = rows.filter(({ phase }) => phase === "overdue");
  expect(overdue.length).toBeGreaterThan(0);
  for (const { flightnum, arrdelay_p90 } of overdue)
    expect(atLastNews.find((it) => it.flightnum === flightnum)).toMatchObject({ arrdelay_p90 });
  expect(await forecast(lake, { now: "2008-02-03T18:00Z" })).toEqual([]);
});

test.each([
  [["--now", "yesterday"], "is no time to forecast at"],
  [["--model", "nonesuch"], 'no model "nonesuch"'],
  [["--where", "nonesuch = 1"], "nonesuch"],
])("%j is refused", async (flags, message) => {
  const { code, stderr } = await cli(["forecast", ...flags, "--lake", finished.store.location]);
  expect([code > 0, stderr]).toEqual([true, expect.stringContaining(message)]);
});
