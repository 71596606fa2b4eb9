import { cp } from "node:fs/promises";
import { join } from "node:path";
import { Lake } from "../../lake/lake.js";
import type { FlightEvent } from "../../live/replay/flight-events.js";
import { maintain } from "../../operations/maintain.js";
import { promote } from "../../transform/promote.js";
import { flightlake, median, medianOf, verdict } from "../measure.js";
import { readEvents, writeDays } from "../serve/feed.js";
import { lakeFiles, type Workload, writeCsv } from "../workload.js";
import { FOLLOWING, startDaemon, withFollowers } from "./daemons.js";
import { type DiskUse, diskUse, megabytesOf } from "./disk.js";
import { landEvents, SimulatedFeed } from "./simulated-feed.js";

// A feed that commits once a second, on a simulated clock, with `serve`'s default schedule and retention.

const COMMITS = 100_000;
const FEW_COMMITS = 100;
const SECONDS = { betweenPromotions: 600, betweenMaintains: 6 * 3600, steady: 18 * 3600, day: 86_400 };

/** For how long the default schedule leaves small files unpacked, and replaced ones undeleted, at the most. */
const LONGEST = {
  unpacked: SECONDS.day + SECONDS.betweenMaintains,
  replaced: 7 * SECONDS.day + SECONDS.betweenMaintains,
};

export interface AgingFeed {
  /** The events of the days before, which make the lake's first entry. */
  before: FlightEvent[];
  /** The events of each second. */
  seconds: FlightEvent[][];
}

/** The events of the file's first days. Those of each day are spread evenly over its seconds. */
export async function agingFeed(load: Workload): Promise<AgingFeed> {
  const all = await lakeFiles(load.lake);
  const firstDays = await writeCsv(load, `FROM ${all} WHERE flightdate < (SELECT min(flightdate) + 6 FROM ${all})`);
  const days = await Promise.all((await writeDays(firstDays, load.scratch.path())).slice(0, 4).map(readEvents));
  const spread = (events: FlightEvent[]): FlightEvent[][] => {
    const placeOf = (second: number): number => Math.floor((second * events.length) / SECONDS.day);
    return Array.from({ length: SECONDS.day }, (_, second) => events.slice(placeOf(second), placeOf(second + 1)));
  };
  const seconds = days.slice(2).flatMap(spread).slice(0, COMMITS);
  if (seconds.some((events) => events.length === 0)) throw new Error("this needs a file with all US flights");
  return { before: days.slice(0, 2).flat(), seconds };
}

export async function* aging(load: Workload, rounds: number): AsyncGenerator<string[]> {
  const feed = await agingFeed(load);
  const [young, old] = [await startLake(load, feed), await startLake(load, feed)];
  yield* await runInBulk(young, feed);
  yield* await runRepeats(await startLake(load, feed), feed);

  const realNow = Date.now;
  let now = realNow();
  Date.now = () => now;
  const pass = (seconds: number): void => {
    now += 1000 * seconds;
  };
  try {
    const atStart = keptIn(old);
    const rawAtStart = (await old.ledger("flights").read()).bytes;
    const run = await runFeed(old, feed, pass);
    const raw = (await old.ledger("flights").read()).bytes - rawAtStart;
    yield* run.memory;

    const unpacked = load.scratch.path();
    await cp(old.store.location, unpacked, { recursive: true });
    const started = performance.now();
    for (let waited = 0; waited < LONGEST.unpacked; waited += SECONDS.betweenMaintains) {
      pass(SECONDS.betweenMaintains);
      await maintain(old);
    }
    pass(LONGEST.replaced);
    await maintain(old);
    yield ["Maintaining until all is packed and expired", `${((performance.now() - started) / 1000).toFixed(0)} s`, ""];
    yield* diskFigures(run, { raw, atStart, atEnd: keptIn(old) });

    Date.now = realNow;
    const lakes = [young.store.location, unpacked, old.store.location];
    yield* timeFigures(lakes, feed.seconds[feed.seconds.length - 1], rounds);
    yield* wholeLakeFigures(old.store.location);
  } finally {
    Date.now = realNow;
  }
}

/** What a lake has on disk, but for the history checkpoint, whose size does not depend on the commits. */
function keptIn({ store }: Lake): DiskUse {
  return diskUse(...["raw", "decomposed", "ledger", "modelled"].map((zone) => join(store.location, zone)));
}

async function startLake(load: Workload, { before }: AgingFeed): Promise<Lake> {
  const lake = await Lake.open(load.scratch.path());
  await lake.prepare();
  await landEvents(lake, before, "before.jsonl");
  await promote(lake);
  return lake;
}

interface FeedRun {
  promotions: number;
  /** The bytes that the feed added to the raw and decomposed zones and the ledger. */
  landings: number;
  /** The bytes that it added to the table of flights in its last 18 hours, by when its budget's reserve was spent. */
  flights: number;
  /** The most bytes that the table of predictions had, which was just before a `maintain`. */
  predictions: number;
  memory: string[][];
}

/** Lands the whole feed in a few commits. Its flights take as much memory as in many, so this is the figure to compare. */
function runInBulk(lake: Lake, { seconds }: AgingFeed): Promise<string[][]> {
  const feed = new SimulatedFeed(lake);
  const share = seconds.length / FEW_COMMITS;
  return withFollowers(lake.store.location, `${FEW_COMMITS} commits`, async (sample) => {
    for (let at = 0; at < FEW_COMMITS; at++) {
      await feed.second(seconds.slice(at * share, (at + 1) * share).flat());
      sample();
    }
    await promote(lake);
  });
}

/** Lands one flight's event again and again. Memory then holds no more flights, so any growth is from the commits. */
function runRepeats(lake: Lake, { seconds }: AgingFeed): Promise<string[][]> {
  return withFollowers(lake.store.location, `${COMMITS} commits of one flight`, async (sample) => {
    for (let commit = 1; commit <= COMMITS; commit++) {
      await landEvents(lake, seconds[0], `part-${commit}.jsonl`);
      if (commit % 100 === 0) sample();
      if (commit % SECONDS.betweenPromotions === 0) await promote(lake);
    }
  });
}

async function runFeed(lake: Lake, { seconds }: AgingFeed, pass: (seconds: number) => void): Promise<FeedRun> {
  const { location } = lake.store;
  const bytesOf = (...folders: string[]): number => diskUse(...folders.map((it) => join(location, it))).bytes;

  const feed = new SimulatedFeed(lake);
  const atStart = { landings: bytesOf("raw", "decomposed", "ledger"), flights: 0 };
  let predictions = 0;
  const memory = await withFollowers(location, `${COMMITS} commits`, async (sample) => {
    for (const events of seconds) {
      pass(1);
      await feed.second(events);
      if (feed.seconds === COMMITS - SECONDS.steady) atStart.flights = bytesOf("modelled/flights");
      if (feed.seconds % 100 === 0) sample();
      if (feed.seconds % SECONDS.betweenMaintains > 0 && feed.seconds < seconds.length) continue;
      predictions = Math.max(predictions, bytesOf("modelled/predictions"));
      if (feed.seconds < seconds.length) await maintain(lake);
    }
    await promote(lake);
  });

  const landings = bytesOf("raw", "decomposed", "ledger") - atStart.landings;
  const flights = bytesOf("modelled/flights") - atStart.flights;
  return { promotions: feed.promotions, landings, flights, predictions, memory };
}

/** The files and bytes that were measured, and the month's peak that follows from them. */
function* diskFigures(
  run: FeedRun,
  { raw, atStart, atEnd }: { raw: number; atStart: DiskUse; atEnd: DiskUse },
): Generator<string[]> {
  const files = atEnd.files - atStart.files;
  yield [
    `Files that ${COMMITS} commits leave, once packed and expired`,
    String(files),
    `100: ${verdict(files <= 100)}`,
  ];
  yield ["Promotions", String(run.promotions), ""];

  const over = (seconds: number, bytes: number): number => (bytes * seconds) / COMMITS;
  const month = 30 * SECONDS.day;
  const parts = {
    "Small files of 30 hours": over(LONGEST.unpacked, run.landings),
    "Replaced flights of 7 days and 6 hours": (run.flights * LONGEST.replaced) / SECONDS.steady,
    "Predictions' replaced files and log": run.predictions,
    "What 30 days keep for good": over(month, atEnd.bytes - atStart.bytes),
  };
  for (const [what, bytes] of Object.entries(parts)) yield [what, megabytesOf(bytes), ""];
  const peak = Object.values(parts).reduce((sum, bytes) => sum + bytes);
  const ratio = peak / over(month, raw);
  const figure = `${megabytesOf(peak)} for ${megabytesOf(over(month, raw))} of records: ${ratio.toFixed(1)}×`;
  yield ["A month's peak, as the sum of those", figure, `5×: ${verdict(ratio <= 5)}`];
}

/** Times three lakes with the same flights: after a few commits, after many, and once those are packed. */
async function* timeFigures(lakes: string[], events: FlightEvent[], rounds: number): AsyncGenerator<string[]> {
  let files = 0;
  const measures: Record<string, (lake: string) => Promise<number>> = {
    async "Opening a lake and committing 30 files, one by one"(place) {
      const started = performance.now();
      const lake = await Lake.open(place);
      for (let file = 0; file < 30; file++) await landEvents(lake, events, `more-${files++}.jsonl`);
      const seconds = (performance.now() - started) / 1000;
      await promote(lake);
      return seconds;
    },
    status: (lake) => medianOf(3, () => flightlake(lake, ["status"])),
    async "A restart of serve"(lake) {
      const { seconds, stop } = await startDaemon(lake, FOLLOWING);
      return stop().then(() => seconds);
    },
  };

  for (const [what, measure] of Object.entries(measures)) {
    const seconds = lakes.map((): number[] => []);
    // The first round is not counted, since a first start writes the history checkpoint.
    for (let round = 0; round <= rounds; round++)
      for (const [at, lake] of lakes.entries()) seconds[at].push(await measure(lake));
    const [few, ...many] = seconds.map((own) => median(own.slice(1)));
    const ratios = many.map((it) => it / few);
    const figure = `${(1000 * few).toFixed(0)} ms after ${FEW_COMMITS} commits; ${ratios[0].toFixed(2)}× after ${COMMITS}, and ${ratios[1].toFixed(2)}× once packed`;
    yield [what, figure, `1.5×: ${verdict(Math.max(...ratios) <= 1.5)}`];
  }
}

/** Times the jobs that read every entry. */
async function* wholeLakeFigures(lake: string): AsyncGenerator<string[]> {
  for (const args of [["verify"], ["retract", "part-5000.jsonl"], ["promote", "--rebuild"]]) {
    const { seconds, megabytes = 0 } = await flightlake(lake, args);
    yield [`${args.join(" ")}, once packed`, `${seconds.toFixed(0)} s, ${megabytes.toFixed(0)} MiB`, ""];
  }
}
