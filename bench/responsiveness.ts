import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type { Browser, Page } from "playwright-core";
import { produce } from "../ingest/kafka/produce.js";
import { Lake } from "../lake/lake.js";
import { REPORTS } from "../query/reports/report-list.js";
import { SILENT } from "../runtime/progress.js";
import { serveDashboard } from "../server/server.js";
import { ROOT } from "../tools/services/tools.js";
import { flightlake, MAIN, measure, medianOf, verdict } from "./measure.js";
import type { Workload } from "./workload.js";

const RATE = 10_000;

export async function* startUp(load: Workload): AsyncGenerator<string[]> {
  const bare = await medianOf(15, () => measure(process.execPath, ["-e", "0"]));
  const help = await medianOf(15, () => measure(process.execPath, [MAIN, "--help"]));
  yield [
    "`--help`",
    `${(help * 1000).toFixed(0)} ms, ${(help / bare).toFixed(1)}× \`node -e 0\``,
    `3×: ${verdict(help <= 3 * bare)}`,
  ];

  const times: [string, number][] = [];
  for (const name of Object.keys(REPORTS))
    times.push([name, await medianOf(3, () => flightlake(load.lake, ["report", name]))]);
  times.sort((a, b) => a[1] - b[1]);
  const [slowest, most] = times[times.length - 1];
  yield ["A report", `${times[0][1].toFixed(1)} to ${most.toFixed(1)} s (\`${slowest}\`)`, `2 s: ${verdict(most < 2)}`];

  yield* dashboard(load);
}

/** Choices of the filter: a large carrier, a large airport, and a month. */
const FILTERS = ["carrier=WN", "origin=ORD", "from=2008-02-01&to=2008-02-29"];

async function* dashboard(load: Workload): AsyncGenerator<string[]> {
  await flightlake(load.lake, ["train", "gain"]);
  const server = await serveDashboard(await Lake.open(load.lake), { host: "127.0.0.1", port: 0 });
  const browser: Browser = await (
    await import(pathToFileURL(join(ROOT, "test", "support", "chromium.js")).href)
  ).launchChromium();
  const opening: number[] = [];
  const filtering: number[] = [];
  try {
    for (const name of ["routes", "delays", "models", "lake"]) {
      const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
      opening.push(await secondsToFirstScreen(page, `${server.url}/#/${name}`));
      for (const filter of name === "lake" ? [] : FILTERS) {
        await page.waitForSelector(".status-bar[data-state=live]");
        filtering.push(await secondsToFirstScreen(page, `${server.url}/#/${name}?${filter}`));
      }
      await page.close();
    }
  } finally {
    await browser.close();
    await server.close();
  }

  const row = (title: string, seconds: number[], most: number): string[] => [
    title,
    `${Math.min(...seconds).toFixed(1)} to ${Math.max(...seconds).toFixed(1)} s`,
    `${most} s: ${verdict(Math.max(...seconds) < most)}`,
  ];
  yield row("A dashboard page, from an empty cache until its first screen is drawn", opening, 2);
  yield row("A change of the dashboard's filter, until its first screen is drawn", filtering, 1);
}

/** Goes to an address, and waits until a new drawing has no placeholder in the window. */
async function secondsToFirstScreen(page: Page, address: string): Promise<number> {
  await page.evaluate(() => document.querySelector("h1")?.classList.add("old"));
  const started = performance.now();
  await page.goto(address);
  await page.waitForFunction(() => {
    const placeholders = [...document.querySelectorAll("[aria-busy]")];
    return (
      document.querySelector("h1:not(.old)") && placeholders.every((it) => it.getBoundingClientRect().top > innerHeight)
    );
  });
  return (performance.now() - started) / 1000;
}

/** Measures the time from when a record is due to be sent until its commit can be read, over 30 s on Kafka and S3. */
export async function* freshness(load: Workload, brokers: string, place: string): AsyncGenerator<string[]> {
  const topic = crypto.randomUUID();
  const daemon = spawn(
    process.execPath,
    [MAIN, "consume", "--promote", "--port", "0", "--brokers", brokers, "--lake", place, "--topic", `${topic}=flights`],
    { stdio: "ignore" },
  );
  const options = { brokers, topics: { [topic]: "flights" as const } };
  const lake = await Lake.open(place);
  const promoted = async (): Promise<number> => (await lake.table("flights").read()).mark("records");
  const stop = new AbortController();
  try {
    const first = load.scratch.path(".csv");
    writeFileSync(first, "flightdate,origin,dest\n1990-01-01,JFK,LAX\n");
    await produce([first], options);
    while ((await promoted()) === 0) await sleep(100);
    const ticks = (): number =>
      readFileSync(`/proc/${daemon.pid}/stat`, "utf8")
        .split(" ")
        .slice(13, 15)
        .reduce((sum, it) => sum + Number(it), 0);
    await sleep(3000);
    const before = ticks();
    await sleep(10_000);
    yield ["An idle `consume --promote`", `${((ticks() - before) / 10).toFixed(1)}% of a core`, ""];

    let started = Infinity;
    let total = 30 * RATE;
    const start = (step: string, records = 0): void => {
      if (step.startsWith("send")) {
        started = performance.now();
        total = Math.min(total, records);
      }
    };
    const sending = produce([load.csv], { ...options, rate: RATE, signal: stop.signal }, { ...SILENT, start }).catch(
      (error) => stop.signal.aborted || Promise.reject(error),
    );
    const waits: number[] = [];
    while (waits.length < total) {
      const seen = (await promoted()) - 1;
      const now = performance.now();
      while (waits.length < seen) waits.push((now - started) / 1000 - waits.length / RATE);
      await sleep(100);
    }
    stop.abort();
    await sending;
    const [half, worst] = [0.5, 0.99].map((share) => Float64Array.from(waits).sort()[Math.floor(share * waits.length)]);
    yield [
      "From sending a record to its commit, at 10,000 a second",
      `${half.toFixed(1)} s, and ${worst.toFixed(1)} s at the 99th percentile`,
      `5 s: ${verdict(worst <= 5)}`,
    ];
  } finally {
    daemon.kill();
    await Promise.all([once(daemon, "exit"), lake.close()]);
  }
}
