import { cpSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { collect } from "#dist/engine/engine";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { FirstRun } from "#dist/live/first-run";
import { eventText } from "#dist/live/replay/flight-events";
import { replay } from "#dist/live/replay/replay";
import { Scorer } from "#dist/live/scorer";
import { predict } from "#dist/model/prediction/predict";
import { train } from "#dist/model/train";
import { copyBuiltOnce } from "./built-once.js";
import { makeFlights, toCsv } from "./flights.js";
import { file, folder, load, rows } from "./lakes.js";
import { eventually, start } from "./program.js";

// A month of flights that are over, and the two days after it as a feed.

const PER_DAY = 120;
const ALL = makeFlights(33 * PER_DAY, { perDay: PER_DAY });
export const JANUARY = ALL.slice(0, 31 * PER_DAY);
export const TWO_DAYS = ALL.slice(31 * PER_DAY);

/** One for each moment. */
export const MODELS = ["late", "late-boost", "gain-boost", "delay-boost"];

/** The lake of January, with its models. */
export async function januaryLake() {
  const place = folder();
  await copyBuiltOnce("january", place, async () => fillJanuary(await Lake.open(place)));
  return Lake.open(place);
}

export async function fillJanuary(lake) {
  await load(toCsv(JANUARY), {}, lake);
  for (const name of MODELS) await train(lake, name, { trees: name === "late" ? undefined : 10 });
}

export function copyOf(lake) {
  const place = folder();
  cpSync(lake.store.location, place, { recursive: true });
  return Lake.open(place);
}

/** Each with its `key`, its `time` in minutes and its `text`. */
export async function eventsOf(flights, columns = undefined) {
  const events = [];
  await replay([file(toCsv(flights, columns))], {}, async (batches) => {
    for await (const batch of batches) events.push(...batch.map((event) => ({ ...event, text: eventText(event) })));
  });
  return events;
}

export function inPieces(items, count) {
  const size = Math.ceil(items.length / count);
  return Array.from({ length: count }, (_, piece) => items.slice(piece * size, (piece + 1) * size));
}

let dropped = 0;

/** Puts events, or any text or bytes, into a watched folder. Gives the file's path. */
export function drop(incoming, content, ending = "jsonl") {
  const text = Array.isArray(content) ? content.map((event) => `${event.text}\n`).join("") : content;
  const path = join(incoming, `${String(dropped++).padStart(4, "0")}.${ending}`);
  writeFileSync(`${path}.part`, text);
  renameSync(`${path}.part`, path);
  return path;
}

/** Starts `serve`, and waits until it answers. */
export async function startServer(lake, flags = [], options = {}) {
  const server = start(["serve", "--lake", lake.store.location, "--port", "0", "--settle", "50ms", ...flags], options);
  const { url } = await server.logged("started");
  const post = async (body, headers = {}) => {
    const response = await fetch(`${url}/api/predict`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    return { status: response.status, body: await response.json() };
  };
  const metric = async (name) => {
    const line = (await (await server.get("/metrics")).text())
      .split("\n")
      .find((it) => it.startsWith(`flightlake_${name} `));
    return line && Number(line.split(" ")[1]);
  };
  const reaches = (minute) =>
    eventually(async () => expect(await metric('feed_clock_seconds{clock="feed"}')).toBe(60 * minute));
  return Object.assign(server, { url, post, metric, reaches });
}

/** How many predictions each of `MODELS` owes for these flights. */
export function owed(flights) {
  const flown = flights.filter(({ cancelled }) => !cancelled).length;
  return { late: flights.length, "late-boost": flights.length, "gain-boost": flown, "delay-boost": flown };
}

export async function countPredictions(lake) {
  const found = await rows(lake, "SELECT model, count(*) AS n FROM predictions GROUP BY 1");
  return Object.fromEntries(found.map(({ model, n }) => [model, n]));
}

/** Waits until all the flights that have landed are promoted. A prediction can exist before its row. */
export function untilPromoted(lake) {
  return eventually(async () => {
    const { changed } = await lake.ledger("flights").read();
    expect((await lake.table("flights").read()).mark("entries")).toBeGreaterThan(changed);
  });
}

/** Each flight of the two days has one prediction by each model, which is what `predict` says of it now. */
export async function expectScoredOnce(lake, models = MODELS) {
  expect(await countPredictions(lake)).toEqual(Object.fromEntries(models.map((name) => [name, owed(TWO_DAYS)[name]])));
  await untilPromoted(lake);
  for (const model of models) {
    const afterwards = await predict(lake, model, { where: "month = 2" }, collect);
    const expected = afterwards.filter(({ prediction }) => prediction !== null);
    const stored = await rows(lake, `FROM predictions WHERE model = '${model}' ORDER BY uuid`);
    const near = (value) => (value === undefined ? null : expect.closeTo(value, 8));
    expect(stored).toMatchObject(
      expected.map(({ uuid, flightnum, prediction, low, high, note }) => ({
        uuid,
        flightnum,
        note,
        prediction: near(prediction),
        low: near(low),
        high: near(high),
      })),
    );
  }
}

/** A scorer in this process, which takes the lake as it is for its first run unless it has had one. */
export async function openScorer(lake, options = {}) {
  const firstRun = (await FirstRun.find(lake)) ?? (await FirstRun.record(lake));
  return Scorer.open(lake, firstRun, { quietMs: 5000, ...options });
}

export function landEvents(lake, events) {
  return ingest(lake, [file(events.map(({ text }) => `${text}\n`).join(""))]);
}
