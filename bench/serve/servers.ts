import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { freePorts } from "../../tools/services/process.js";
import { pythonBin, ROOT } from "../../tools/services/tools.js";
import { flightlake, MAIN, measure } from "../measure.js";
import type { Workload } from "../workload.js";

export interface Running {
  url: string;
  child: ChildProcess;
  stop(): Promise<unknown>;
}

const RELEASE_1_0_0 = "bb8e334";

function running(url: string, child: ChildProcess): Running {
  const ended = once(child, "exit");
  return { url, child, stop: () => Promise.resolve(child.kill()).then(() => ended) };
}

/** Runs `serve` or `dashboard`, which print their address once they answer. */
export async function startServer(args: string[], main = MAIN): Promise<Running> {
  const child = spawn(process.execPath, [main, ...args, "--port", "0", "--quiet"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  for await (const line of createInterface(child.stdout)) return running(/http\S+/.exec(line)?.[0] ?? "", child);
  throw new Error(`${args.join(" ")} did not start`);
}

/** The dashboard of release 1.0.0, built from this repository's history, with a lake and a model of its own making. */
export async function startRelease(load: Workload, model: string): Promise<Running> {
  const home = load.scratch.path();
  await mkdir(home);
  await measure("sh", [
    "-c",
    'git -C "$0" archive "$1" | tar -x -C "$2" && cd "$2" && npm ci',
    ROOT,
    RELEASE_1_0_0,
    home,
  ]);
  const main = join(home, "dist", "cli", "main.js");
  const lake = ["--lake", join(home, "lake")];
  for (const args of [["ingest", load.csv, ...load.lookups], ["promote"], ["train", model]])
    await measure(process.execPath, [main, ...args, ...lake]);
  return startServer(["dashboard", ...lake], main);
}

/** Our own trees in LightGBM behind FastAPI, with the bodies that it is to be sent. */
export async function startLightGbm(
  load: Workload,
  lake: string,
  model: string,
): Promise<Running & { bodies: string[] }> {
  const trees = load.scratch.path(".txt");
  const table = load.scratch.path(".parquet");
  const bodies = load.scratch.path(".jsonl");
  await flightlake(lake, ["models", model, "--export", "--out", trees], ["features", model, "--out", table]);

  const [port] = await freePorts(1);
  const args = [join(ROOT, "bench", "peers", "lightgbm_server.py"), trees, table, bodies, String(port)];
  const child = spawn(join(await pythonBin("peers"), "python"), args, { stdio: "inherit" });
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(url).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error("LightGBM's server did not start");
    await sleep(200);
  }
  return { ...running(url, child), bodies: (await readFile(bodies, "utf8")).trim().split("\n") };
}
