import { cp } from "node:fs/promises";
import { join } from "node:path";
import { flightlake, MAIN, median, percentile, runRelease, verdict } from "../measure.js";
import { lakeFiles, type Workload, writeCsv } from "../workload.js";
import { type DayFile, type Wait, writeDays } from "./feed.js";
import { forecastRoute, forecastTable } from "./forecasting.js";
import { ASKED, type BusyDay, REQUESTS_A_SECOND, ReplayedServer, SPEED } from "./replayed.js";
import { ask } from "./requests.js";
import { startLightGbm } from "./servers.js";

const MODELS = [ASKED, "gain-boost", "late-boost"];

/** How many days come as whole files before the busy one. By then memory holds as many days as it ever does. */
const DAYS_BEFORE = 7;

export interface Setting {
  /** A lake with models, and the events of the month after it. */
  lake: string;
  days: DayFile[];
  brokers: string;
}

/** What a release's `serve` does with the first days. */
interface Figures extends BusyDay {
  /** The median seconds for a whole day. */
  day: number;
  start: number;
  restart: number;
}

/**
 * Measures `serve` beside an earlier release's, and then on S3. That release makes the lake and three boosted models
 * from all but the file's last month, which is then replayed.
 */
export async function* serving(
  load: Workload,
  brokers: string,
  release: string,
  s3Lake: string,
): AsyncGenerator<string[]> {
  const all = await lakeFiles(load.lake);
  const isLast = `(year, month) = (SELECT (year, month) FROM ${all} ORDER BY flightdate DESC LIMIT 1)`;
  const lake = load.scratch.path();
  const earlier = join(release, "dist", "cli", "main.js");
  const before = await writeCsv(load, `FROM ${all} WHERE NOT (${isLast})`);
  await runRelease(earlier, lake, [
    ["ingest", before, ...load.lookups],
    ["promote"],
    ...MODELS.map((name) => ["train", name]),
  ]);
  const days = await writeDays(await writeCsv(load, `FROM ${all} WHERE ${isLast}`), load.scratch.path());

  yield* besideRelease(load, { lake, days, brokers }, earlier);
  yield* onS3({ lake, days, brokers }, s3Lake);
}

async function* besideRelease(load: Workload, setting: Setting, earlier: string): AsyncGenerator<string[]> {
  const copyOfLake = async (): Promise<string> => {
    const copy = load.scratch.path();
    await cp(setting.lake, copy, { recursive: true });
    return copy;
  };
  const serverOf = async (main: string): Promise<ReplayedServer> =>
    new ReplayedServer(main, await copyOfLake(), setting.brokers);
  const peer = await serverOf(earlier);
  const theirs = await firstDays(peer, setting.days, { hasWebhook: false }).finally(() => peer.close());

  const server = await serverOf(MAIN);
  try {
    yield* compare(await firstDays(server, setting.days, { hasWebhook: true }), theirs);
    yield await againstLightGbm(load, setting.lake, server);
  } finally {
    await server.close();
  }

  const monthly = await serverOf(MAIN);
  yield await memoryOverMonth(monthly, setting.days).finally(() => monthly.close());

  const withForecasts = await copyOfLake();
  await flightlake(withForecasts, ["train", "forecast"]);
  for await (const [what, ...cells] of forecasting({ ...setting, lake: withForecasts }, theirs))
    yield [`With forecasts: ${what}`, ...cells];
}

/** The same first days on a lake that has a forecast model too, and then its route and its table. */
export async function* forecasting({ lake, days, brokers }: Setting, theirs: Figures): AsyncGenerator<string[]> {
  const server = new ReplayedServer(MAIN, lake, brokers);
  try {
    yield* compare(await firstDays(server, days, { hasWebhook: true }), theirs);
    yield* forecastRoute(server.url);
  } finally {
    await server.close();
  }
  yield* forecastTable(lake);
}

async function* onS3({ lake, days, brokers }: Setting, s3Lake: string): AsyncGenerator<string[]> {
  await flightlake(lake, ["backup", s3Lake]);
  const server = new ReplayedServer(MAIN, s3Lake, brokers);
  const figures = await firstDays(server, days, { hasWebhook: true }).finally(() => server.close());
  for (const { what, of, unit } of MEASURES) yield [`On S3: ${what}`, `${digits(of(figures))} ${unit}`, ""];
}

export async function firstDays(
  server: ReplayedServer,
  days: DayFile[],
  options: { hasWebhook: boolean },
): Promise<Figures> {
  const start = await server.start();
  const seconds: number[] = [];
  for (const day of days.slice(0, DAYS_BEFORE)) seconds.push(await server.wholeDay(day));
  const busy = await server.busyDay(days[DAYS_BEFORE], options);
  // The first day has only the timetable of the second.
  return { ...busy, day: median(seconds.slice(1)), start, restart: await server.start() };
}

interface Measure {
  what: string;
  unit: string;
  of(figures: Figures): number;
  /** The most that it may be, as a share of the earlier release's. */
  most?: number;
}

/** The measures of one way in: from a prediction's own event, and from the later one that made it due. */
function waitMeasures(way: string, waitsOf: (figures: Figures) => Wait[], most: number): Measure[] {
  const at =
    (since: keyof Wait, share: number) =>
    (figures: Figures): number =>
      percentile(
        waitsOf(figures).map((wait) => wait[since]),
        share,
      );
  return [
    { what: `From ${way} to a prediction, at ${SPEED} times life: median`, unit: "s", of: at("sinceMoment", 0.5) },
    { what: "Its 99th percentile", unit: "s", of: at("sinceMoment", 0.99), most },
    { what: "The same from the event that made it due", unit: "s", of: at("sinceDue", 0.99), most },
  ];
}

const MEASURES: Measure[] = [
  ...waitMeasures("Kafka", ({ waits }) => waits.kafka, 1 / 10),
  // Release 1.1.0 has no webhook, so its Kafka stands in.
  ...waitMeasures(
    "a webhook's request",
    ({ waits }) => (waits.webhook.length > 0 ? waits.webhook : waits.kafka),
    1 / 10,
  ),
  ...waitMeasures("a file's renaming", ({ waits }) => waits.files, 1 / 5),
  { what: `A request, at ${REQUESTS_A_SECOND} a second meanwhile: median`, unit: "ms", of: (it) => it.requests.median },
  { what: "Its 99th percentile", unit: "ms", of: (it) => it.requests.tail, most: 1 / 4 },
  { what: "The first start, until it answers", unit: "s", of: (it) => it.start },
  { what: "A restart", unit: "s", of: (it) => it.restart, most: 1 / 5 },
  { what: "A whole day as one file", unit: "s", of: (it) => it.day, most: 1 / 2 },
];

function* compare(ours: Figures, theirs: Figures): Generator<string[]> {
  for (const { what, unit, of, most } of MEASURES) {
    const share = of(ours) / of(theirs);
    const bar = most ? `${most}×: ${verdict(share <= most)}` : "";
    yield [what, `${digits(of(ours))} ${unit} against ${digits(of(theirs))}: ${share.toFixed(3)}×`, bar];
  }
}

function digits(value: number): number {
  return Number(value.toPrecision(3));
}

async function againstLightGbm(load: Workload, lake: string, server: ReplayedServer): Promise<string[]> {
  const lightGbm = await startLightGbm(load, lake, ASKED);
  const rates: Record<"ours" | "peer", number[]> = { ours: [], peer: [] };
  try {
    for (let round = 0; round < 3; round++) {
      rates.ours.push((await ask(server.url, server.bodies, 10)).aSecond);
      rates.peer.push((await ask(lightGbm.url, lightGbm.bodies, 10)).aSecond);
    }
  } finally {
    await lightGbm.stop();
  }
  const [ours, peer] = [median(rates.ours), median(rates.peer)];
  const figure = `${ours.toFixed(0)} against ${peer.toFixed(0)}: ${(ours / peer).toFixed(1)}×`;
  return ["Requests a second, against LightGBM behind FastAPI", figure, `2×: ${verdict(ours >= 2 * peer)}`];
}

async function memoryOverMonth(server: ReplayedServer, days: DayFile[]): Promise<string[]> {
  await server.start();
  const megabytes: number[] = [];
  for (const day of days) {
    await server.wholeDay(day);
    megabytes.push(server.megabytes("VmRSS"));
  }
  const weeks = [1, 2, 3, 4].map((week) => Math.round(median(megabytes.slice(7 * week - 6, 7 * week + 1))));
  const peak = server.megabytes("VmHWM");
  const figure = `${weeks.join(", ")} MiB, and ${peak.toFixed(0)} at its peak`;
  return ["Memory over the whole month, as each week's median", figure, `800 MiB: ${verdict(peak <= 800)}`];
}
