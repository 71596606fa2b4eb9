import type { Lake } from "../lake/lake.js";
import { FlightlakeError } from "../runtime/error.js";
import { explainFullScratch } from "../runtime/files/scratch.js";
import type { Progress } from "../runtime/progress.js";
import { cannotConfineSpark, type Engine, type EngineOptions, type LocalEngine } from "./engine.js";

// The one place where an engine is opened. Each is loaded only when it is wanted, since that takes a while.

/**
 * What the embedded engine may hold in memory before it spills to disk, by the kind of job. Training a
 * forecast holds more outside the engine than other work with features does.
 */
const MEMORY_MB = { bounded: 512, features: 1000, forecastTraining: 750, query: undefined };

export type JobKind = keyof typeof MEMORY_MB;

/** Calls `work` with the engine that the user chose. */
export async function withEngine<T>(
  lake: Lake,
  options: EngineOptions,
  job: JobKind,
  progress: Progress,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  checkEngineOptions(options);
  if (options.engine !== "spark") return withLocalEngine(lake, job, work);
  const { SparkEngine } = await import("./spark/spark-engine.js");
  return use(new SparkEngine(lake, await openLocal(lake, job), options.spark ?? {}, progress), work);
}

/** Calls `work` with the embedded engine, whichever the user chose, for work that needs its rows in this process. */
export async function withLocalEngine<T>(
  lake: Lake,
  job: JobKind,
  work: (engine: LocalEngine) => Promise<T>,
): Promise<T> {
  return use(await openLocal(lake, job), work);
}

async function openLocal(lake: Lake, job: JobKind): Promise<LocalEngine> {
  const { EmbeddedEngine } = await import("./embedded/embedded-engine.js");
  return new EmbeddedEngine(lake, await lake.readSchema(), MEMORY_MB[job]);
}

async function use<E extends Engine, T>(engine: E, work: (engine: E) => Promise<T>): Promise<T> {
  try {
    return await work(engine).catch(explainFullScratch);
  } finally {
    await engine.close();
  }
}

function checkEngineOptions({ engine = "embedded", lakeOnly }: EngineOptions): void {
  if (engine !== "embedded" && engine !== "spark") {
    throw new FlightlakeError("usage", `there is no engine "${engine}".`, "Give embedded or spark.");
  }
  if (engine === "spark" && lakeOnly) throw cannotConfineSpark();
}
