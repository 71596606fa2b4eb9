import { mkdir, readdir, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { freePorts, LOOPBACK, launch, type Server, waitUntil } from "./process.js";
import { jars, pythonBin, QUICK_JVM, run } from "./tools.js";

/** Installs Spark from PyPI, with the jars for Avro, S3, Delta and Kafka among its own. */
export async function sparkEnvironment(): Promise<Record<string, string>> {
  const [bin, extras] = await Promise.all([pythonBin("spark"), jars("spark")]);
  const python = join(bin, "python");
  const home = (await run(python, ["-c", "import pyspark; print(pyspark.__path__[0])"])).trim();
  const present = new Set(await readdir(join(home, "jars")));
  for (const jar of (await readdir(extras)).filter((name) => name.endsWith(".jar") && !present.has(name))) {
    await symlink(join(extras, jar), join(home, "jars", jar));
  }
  return { SPARK_HOME: home, SPARK_LOCAL_IP: LOOPBACK, PYSPARK_PYTHON: python };
}

export interface SparkService {
  env: Record<string, string>;
  /** The master, then the workers. */
  servers: Server[];
  /** The master's status page, which is JSON. */
  statusUrl: string;
}

export const SMALL_CLUSTER = `spark.driver.extraJavaOptions ${QUICK_JVM.join(" ")}
spark.executor.extraJavaOptions ${QUICK_JVM.join(" ")}
spark.executor.memory 3g
spark.sql.shuffle.partitions 4
spark.ui.enabled false
`;

/** Starts a standalone master and two workers of one core each. */
export async function startSpark(folder: string, port = 0): Promise<SparkService> {
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, "spark-defaults.conf"), SMALL_CLUSTER);
  const [free, ...pages] = await freePorts(4);
  const master = `spark://${LOOPBACK}:${port || free}`;
  const env = { ...(await sparkEnvironment()), FLIGHTLAKE_SPARK_MASTER: master, SPARK_CONF_DIR: folder } as Record<
    string,
    string
  >;
  const daemon = {
    ...env,
    AWS_EC2_METADATA_DISABLED: "true",
    SPARK_DAEMON_JAVA_OPTS: QUICK_JVM.join(" "),
    SPARK_MASTER_OPTS: "-Dspark.master.rest.enabled=false",
  };
  const start = (kind: string, index: number, args: string[]): Server =>
    launch(
      join(env.SPARK_HOME, "bin", "spark-class"),
      [`org.apache.spark.deploy.${kind}`, "--host", LOOPBACK, "--webui-port", String(pages[index]), ...args],
      join(folder, `spark-${index}.log`),
      daemon,
    );
  const worker = (index: number): Server =>
    start("worker.Worker", index, [
      "--cores",
      "1",
      "--memory",
      "4g",
      "--work-dir",
      join(folder, `work-${index}`),
      master,
    ]);
  const servers = [start("master.Master", 0, ["--port", String(port || free)]), worker(1), worker(2)];
  const statusUrl = `http://${LOOPBACK}:${pages[0]}/json/`;
  await waitUntil("Spark", servers, async () => (await (await fetch(statusUrl)).json()).aliveworkers === 2);
  return { env, servers, statusUrl };
}
