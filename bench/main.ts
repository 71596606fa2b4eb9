import { cpus, totalmem } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { list, positive } from "../cli/options.js";
import { Lake } from "../lake/lake.js";
import { startKafka } from "../tools/services/kafka.js";
import { type Server, stop } from "../tools/services/process.js";
import { BUCKET, startS3 } from "../tools/services/s3.js";
import { ROOT } from "../tools/services/tools.js";
import { aging } from "./aging/aging.js";
import { s3Requests } from "./aging/requests.js";
import { clusterRace } from "./cluster.js";
import { forecasts } from "./forecasts.js";
import { growth, growthOfForms } from "./growth.js";
import {
  bz2Race,
  duckDbRace,
  manyFilesRace,
  oneLineRace,
  pySparkRace,
  quotedRace,
  streamRace,
  threeZonesRace,
} from "./landing.js";
import { linearRace } from "./linear.js";
import { eventFreshness, jsonLanding, replayMemory } from "./live.js";
import { mappedLanding } from "./mapped.js";
import { repeatDownload } from "./quoted-rows.js";
import { RACE_HEADING, type Race, runRace } from "./race.js";
import { customColumnsRace, firstRunRace, loadingRace, trainingRace } from "./releases.js";
import { freshness, startUp } from "./responsiveness.js";
import { serving } from "./serve/serving.js";
import { treeRace } from "./trees.js";
import { Workload } from "./workload.js";
import { writing } from "./writing.js";

const PARTS = [
  "duckdb",
  "quoted",
  "files",
  "polars",
  "clickhouse",
  "cluster",
  "pyspark",
  "stream",
  "one-line",
  "gain",
  "delay",
  "trees",
  "bz2",
  "first-run",
  "custom-columns",
  "release-load",
  "release-quoted",
  "release-files",
  "release-train",
  "writing",
  "growth",
  "forms",
  "start-up",
  "freshness",
  "replay",
  "json",
  "mapped",
  "events",
  "serve",
  "forecasts",
  "aging",
  "s3-requests",
];

const NEEDS = {
  bts: ["quoted", "files", "forms", "custom-columns", "release-quoted", "release-files"],
  release: ["first-run", "release-load", "release-quoted", "release-files", "release-train", "serve"],
};

async function bench(
  [given, ...lookups]: string[],
  { only: chosen, rounds, bts, release = "" }: { only?: string[]; rounds: number; bts?: string; release?: string },
): Promise<void> {
  const impossible = [...(bts ? [] : NEEDS.bts), ...(release ? [] : NEEDS.release)];
  const only = chosen ?? PARTS.filter((part) => !impossible.includes(part));
  const lacking = only.find((part) => impossible.includes(part));
  if (lacking) throw new Error(`${lacking} needs ${!bts && NEEDS.bts.includes(lacking) ? "--bts" : "--release"}`);
  const unknown = only.find((part) => !PARTS.includes(part));
  if (unknown) throw new Error(`there is no part "${unknown}"`);
  const load = new Workload();
  const servers: Server[] = [];
  const needs = (...parts: string[]): boolean => parts.some((part) => only.includes(part));
  process.once("SIGINT", () => Promise.all(servers.map((server) => stop(server))).then(() => process.exit(130)));
  try {
    const path = given ?? join(ROOT, "sample", "flights.csv.zip");
    await load.prepare(path, given ? lookups : [join(ROOT, "sample", "airports.csv.gz")]);
    const folder = load.scratch.path();
    const kafka = needs("stream", "one-line", "freshness", "json", "events", "serve")
      ? await startKafka(folder)
      : undefined;
    servers.push(...(kafka?.servers ?? []));
    const s3 = needs("growth", "freshness", "events", "serve", "s3-requests")
      ? await startS3(load.scratch.path())
      : undefined;
    servers.push(...(s3?.servers ?? []));
    Object.assign(process.env, s3?.env, { FLIGHTLAKE_CACHE: load.scratch.path() });
    const brokers = kafka?.brokers ?? "";
    const quoted = bts ? await repeatDownload(bts, load.scratch.path()) : { file: "", folder: "" };

    const races: Record<string, () => Race | Promise<Race>> = {
      duckdb: () => duckDbRace(load),
      quoted: () => quotedRace(load, quoted),
      files: () => manyFilesRace(load, quoted),
      polars: () => threeZonesRace(load, "polars"),
      clickhouse: () => threeZonesRace(load, "clickhouse"),
      cluster: () => clusterRace(load),
      pyspark: () => pySparkRace(load),
      stream: () => streamRace(load, folder, brokers),
      "one-line": () => oneLineRace(load, folder, brokers),
      gain: () => linearRace(load, "gain"),
      delay: () => linearRace(load, "delay"),
      trees: async () => treeRace(await Lake.open(load.lake), "delay-boost", load.scratch.path()),
      bz2: () => bz2Race(load, path),
      "first-run": () => firstRunRace(load, release),
      "release-load": () => loadingRace(load, release),
      "release-quoted": () => loadingRace(load, release, quoted.file, "the quoted rows"),
      "release-files": () => loadingRace(load, release, quoted.folder, "the 400 files"),
      "custom-columns": () => customColumnsRace(load, quoted.file),
      "release-train": () => trainingRace(load, release),
    };
    const others: Record<string, () => AsyncIterable<string[]>> = {
      writing: () => writing(load),
      growth: () => growth(load),
      forms: () => growthOfForms(load, quoted.file),
      "start-up": () => startUp(load),
      freshness: () => freshness(load, brokers, `s3://${BUCKET}/fresh`),
      replay: () => replayMemory(load),
      json: () => jsonLanding(load, brokers, rounds),
      mapped: () => mappedLanding(load, rounds),
      serve: () => serving(load, brokers, release, `s3://${BUCKET}/serve`),
      forecasts: () => forecasts(load, rounds),
      aging: () => aging(load, rounds),
      "s3-requests": () => s3Requests(load, `s3://${BUCKET}/requests`),
      events: () => eventFreshness(load, brokers, `s3://${BUCKET}/events`),
    };
    console.log(
      `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}, ${rounds} rounds.\n\n${RACE_HEADING}`,
    );
    for (const part of only.filter((it) => races[it])) {
      const race = await races[part]();
      console.log(await runRace(race, rounds).finally(() => race.close?.()));
    }
    console.log("\n| Measure | Figure | Bar |\n|---|---|---|");
    for (const part of only.filter((it) => others[it]))
      for await (const row of others[part]()) console.log(`| ${row.join(" | ")} |`);
  } finally {
    await Promise.all(servers.map((server) => stop(server)));
    await load.scratch.close();
  }
}

await new Command("npm run bench --")
  .argument("[files...]", "a flights file, then any lookups (default: the sample)")
  .option("--only <parts>", `what to run, of ${PARTS.join(", ")}`, list)
  .option("--bts <file>", "a small BTS download with all fields, which is repeated 400 times")
  .option("--release <folder>", "a built checkout of an earlier release, to race against")
  .option("--rounds <number>", "of each race", positive, 3)
  .action(bench)
  .parseAsync();
