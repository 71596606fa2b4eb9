import { join } from "node:path";
import { sparkEnvironment } from "../tools/services/spark.js";
import { ROOT } from "../tools/services/tools.js";
import { measure } from "./measure.js";
import type { Finish } from "./race.js";

/** Runs one of the jobs in `peers/spark_jobs.py` on all local cores or on the `cluster` that some settings name. */
export async function sparkJob(args: string[], cluster: Record<string, string> = {}): Promise<Finish> {
  const env = { ...(await sparkEnvironment()), ...cluster };
  const measured = await measure(env.PYSPARK_PYTHON, [join(ROOT, "bench", "peers", "spark_jobs.py"), ...args], env);
  return { ...measured, ...JSON.parse(measured.stdout?.trim().split("\n").at(-1) ?? "") };
}
