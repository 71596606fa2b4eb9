import { mkdir, readdir, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { withLocalEngine } from "../engine/open.js";
import { ingest } from "../ingest/files/ingest.js";
import { SAMPLE } from "../ingest/sample.js";
import { Lake } from "../lake/lake.js";
import { type TrainOptions, train } from "../model/train.js";
import { pause } from "../runtime/async/retry.js";
import { duckText } from "../runtime/duckdb.js";
import type { Scratch } from "../runtime/files/scratch.js";
import type { Progress } from "../runtime/progress.js";
import { flights } from "../schemas/flights.js";
import { promote } from "../transform/promote.js";
import { eventText, type FlightEvent } from "./replay/flight-events.js";
import { replay } from "./replay/replay.js";

/** The first of the sample's days to be replayed. The demo begins at 11:00 in New York, when the sky is full. */
const FIRST_DAY = "2013-12-29";
const START_MINUTE = Date.parse(`${FIRST_DAY}T16:00Z`) / 60_000;

/** A training period of two months, which is enough to learn from and keeps the wait short. */
const RECENT: TrainOptions = {
  train: "month >= 11 AND flightdate < DATE '2013-12-22'",
  test: "flightdate >= DATE '2013-12-22'",
};

const MODELS: [recipe: string, options: TrainOptions][] = [
  ["gain", {}],
  ["late", RECENT],
  ["delay-boost", { ...RECENT, at: "boarding", name: "delay-boarding" }],
  ["delay-boost", RECENT],
  ["forecast", RECENT],
];

/** The models that score the replay. */
export const DEMO_MODELS = ["late", "delay-boarding", "delay-boost", "forecast"];

export interface Demo {
  lake: Lake;
  /** The folder that `play` puts the feed into. */
  incoming: string;
  events: FlightEvent[];
}

/** Makes a lake of the sample less its last days, with models, and the feed of those days. */
export async function prepareDemo(scratch: Scratch, progress: Progress): Promise<Demo> {
  const { past, lastDays } = await splitSample(scratch, progress);
  const lookups = ["airlines", "airports", "planes", "weather"].map((name) => join(SAMPLE, `${name}.csv.gz`));
  const lake = await Lake.open(scratch.path());
  await ingest(lake, [past, ...lookups], {}, progress);
  await promote(lake, {}, progress);
  for (const [recipe, options] of MODELS) await train(lake, recipe, options, progress);

  const events: FlightEvent[] = [];
  await replay([lastDays], { lake }, async (batches) => {
    for await (const batch of batches) events.push(...batch);
  });
  const incoming = scratch.path();
  await mkdir(incoming);
  return { lake, incoming, events };
}

/** Splits the sample into two CSV files at `FIRST_DAY`. It goes through a lake of its own, which parses its dates. */
async function splitSample(scratch: Scratch, progress: Progress): Promise<{ past: string; lastDays: string }> {
  const lake = await Lake.open(scratch.path());
  await ingest(lake, [join(SAMPLE, "flights.csv.zip")], {}, progress);
  await promote(lake, {}, progress);

  const folder = scratch.path();
  await mkdir(folder);
  const paths = { past: join(folder, "sample.csv"), lastDays: join(folder, "last-days.csv") };
  await withLocalEngine(lake, "bounded", async (engine) => {
    const rows = (await engine.tables.read("flights", (await lake.table("flights").read()).files)).pick(
      ...Object.keys(flights.columns),
    );
    await engine.rows(`COPY (FROM ${rows.where(`flightdate < DATE '${FIRST_DAY}'`)}) TO ${duckText(paths.past)}`);
    await engine.rows(`COPY (FROM ${rows.where(`flightdate >= DATE '${FIRST_DAY}'`)}) TO ${duckText(paths.lastDays)}`);
  });
  return paths;
}

const PIECE_MS = 2000;

/** How many of the feed's files stay in the folder: enough that each is deleted long after it has landed. */
const KEPT_PIECES = 300;

/** Puts the feed into the folder, `speed` times faster than life. Events before `START_MINUTE` go in at once. */
export async function play({ incoming, events }: Demo, speed: number, signal: AbortSignal): Promise<void> {
  const started = Date.now();
  let sent = 0;
  while (sent < events.length && !signal.aborted) {
    const minute = START_MINUTE + (speed * (Date.now() - started)) / 60_000;
    const until = events.findLastIndex(({ time }) => time <= minute) + 1;
    if (until > sent) {
      const path = join(incoming, `replay-${String(sent).padStart(5, "0")}.jsonl`);
      await writeFile(
        `${path}.part`,
        events.slice(sent, until).map((event) => `${eventText(event)}\n`),
      );
      await rename(`${path}.part`, path);
      sent = until;
    }
    for (const name of (await readdir(incoming)).sort().slice(0, -KEPT_PIECES)) await rm(join(incoming, name));
    await pause(PIECE_MS, signal);
  }
}
