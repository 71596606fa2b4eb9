import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startKafka } from "#dist/tools/services/kafka";
import { stop } from "#dist/tools/services/process";
import { startMinio, startS3 } from "#dist/tools/services/s3";
import { startSpark } from "#dist/tools/services/spark";
import { pythonBin } from "#dist/tools/services/tools";

/** Starts an S3 and either Kafka or Spark for a suite. If one does not start, the suite fails. */
export default async function start({ name, provide }) {
  const folder = mkdtempSync(join(tmpdir(), "flightlake-services-"));
  const servers = [];
  const stopAll = async () => {
    await Promise.all(servers.map((server) => stop(server)));
    rmSync(folder, { recursive: true, force: true });
  };
  // `stop` sends its signals at once, which is all that there is time for if the run is interrupted.
  process.once("exit", () => servers.map((server) => stop(server)));
  try {
    const python = join(await pythonBin("peers"), "python");
    const s3 = await (name === "downstream" ? startMinio : startS3)(join(folder, "s3"));
    servers.push(...s3.servers);
    const other = await (name === "spark"
      ? startSpark(join(folder, "spark"))
      : startKafka(join(folder, "kafka"), { secure: true }));
    servers.push(...other.servers);
    provide("env", { ...s3.env, ...other.env });
    provide("services", JSON.parse(JSON.stringify({ ...other, python, folder })));
  } catch (error) {
    await stopAll();
    throw error;
  }
  return stopAll;
}
