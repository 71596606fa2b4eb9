import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { KafkaCluster } from "../ingest/kafka/client/cluster.js";
import { duckText } from "../runtime/duckdb.js";
import { kafkaCommand } from "../tools/services/kafka.js";
import { pythonBin, ROOT } from "../tools/services/tools.js";
import { flightlake, inTurn, type Measured, measure } from "./measure.js";
import type { QuotedRows } from "./quoted-rows.js";
import type { Finish, Race } from "./race.js";
import { sparkJob } from "./spark-peer.js";
import { COLUMNS, fingerprint, lakeFiles, type Workload } from "./workload.js";

async function promoted(load: Workload, ...commands: string[][]): Promise<Finish> {
  const lake = await load.fresh();
  return { ...(await flightlake(lake, ...commands)), result: await fingerprint(await lakeFiles(lake)) };
}

function partitionedOutput(out: string): Promise<number[]> {
  return fingerprint(`read_parquet(${duckText(`${out}/parquet/*/*/*.parquet`)})`);
}

export function duckDbRace(load: Workload, csv = load.csv): Race {
  return {
    work: "`ingest` and `promote`",
    peerName: "DuckDB, CSV to one Parquet file",
    most: 2.1,
    ours: () => promoted(load, ["ingest", csv], ["promote"]),
    async peer() {
      const out = await load.fresh();
      const measured = await measure(process.execPath, [
        fileURLToPath(new URL("./duckdb-copy.js", import.meta.url)),
        csv,
        out,
      ]);
      return {
        ...measured,
        result: await fingerprint(csv === load.csv ? `read_parquet(${duckText(out)})` : underOurNames(out)),
      };
    },
  };
}

function underOurNames(btsParquet: string): string {
  return `(SELECT year, month, day_of_month AS dayofmonth, op_unique_carrier AS uniquecarrier, op_carrier_fl_num AS flightnum,
    origin, dest, TRY_CAST(dep_time AS INT) AS deptime, distance FROM read_parquet(${duckText(btsParquet)}))`;
}

export function quotedRace(load: Workload, { file }: QuotedRows): Race {
  return { ...duckDbRace(load, file), work: "The same for quoted BTS rows", most: 1.4 };
}

export function manyFilesRace(load: Workload, { file, folder }: QuotedRows): Race {
  return {
    work: "Those rows as 400 files",
    peerName: "Our own time for one",
    most: 1.3,
    ours: () => promoted(load, ["ingest", folder], ["promote"]),
    peer: () => promoted(load, ["ingest", file], ["promote"]),
  };
}

const ZONE_PEERS = {
  polars: { name: "Polars", most: 1 / 3 },
  clickhouse: { name: "ClickHouse (chdb)", most: 1 / 2.5 },
};

export async function threeZonesRace(load: Workload, tool: keyof typeof ZONE_PEERS): Promise<Race> {
  const python = join(await pythonBin("bench"), "python");
  return {
    ...duckDbRace(load),
    peerName: `${ZONE_PEERS[tool].name}, the same three zones`,
    most: ZONE_PEERS[tool].most,
    async peer() {
      const out = await load.fresh();
      const measured = await measure(python, [join(ROOT, "bench", "peers", "three_zones.py"), tool, load.csv, out]);
      return { ...measured, result: await partitionedOutput(out) };
    },
  };
}

export function pySparkRace(load: Workload): Race {
  return {
    ...duckDbRace(load),
    peerName: "PySpark, the same Avro and Parquet",
    most: 1 / 3,
    async peer() {
      const out = await load.fresh();
      return { ...(await sparkJob(["zones", load.csv, out])), result: await partitionedOutput(out) };
    },
  };
}

async function consoleProducer(load: Workload, folder: string, brokers: string): Promise<[string, Measured]> {
  const topic = randomUUID();
  const cluster = new KafkaCluster({ brokers });
  await cluster.ensureTopic(topic).finally(() => cluster.close());
  const java = (await kafkaCommand(folder, "org.apache.kafka.tools.ConsoleProducer")).filter(
    (flag) => !flag.includes("TieredStop"),
  );
  const tuning = ["--compression-codec", "snappy", "--batch-size", "500000", "--timeout", "20"];
  return [
    topic,
    await measure("java", [...java, "--bootstrap-server", brokers, "--topic", topic, ...tuning], {}, load.csv),
  ];
}

export function streamRace(load: Workload, folder: string, brokers: string): Race {
  return {
    work: "`produce`, `consume` and `promote`",
    peerName: "The console producer and Spark Structured Streaming",
    most: 1 / 3,
    ours() {
      const kafka = ["--brokers", brokers, "--topic", `${randomUUID()}=flights`];
      return promoted(load, ["produce", load.csv, ...kafka], ["consume", "--until-end", "--promote", ...kafka]);
    },
    async peer() {
      const [topic, sending] = await consoleProducer(load, folder, brokers);
      const out = await load.fresh();
      return {
        ...inTurn(sending, await sparkJob(["stream_zones", brokers, topic, out, COLUMNS.join()])),
        result: await partitionedOutput(out),
      };
    },
  };
}

export async function oneLineRace(load: Workload, folder: string, brokers: string): Promise<Race> {
  const [topic] = await consoleProducer(load, folder, brokers);
  return {
    work: "`consume` of one line a message",
    peerName: "Spark Structured Streaming",
    most: 1,
    async ours() {
      const measured = await flightlake(await load.fresh(), [
        "consume",
        "--until-end",
        "--brokers",
        brokers,
        "--topic",
        `${topic}=flights`,
      ]);
      // Spark lands the header line too.
      return { ...measured, result: [JSON.parse(String(measured.stdout)).landed.flights + 1] };
    },
    peer: async () => sparkJob(["land", brokers, topic, await load.fresh()]),
  };
}

export async function bz2Race(load: Workload, given: string): Promise<Race> {
  const packed = given.endsWith(".bz2") ? given : load.scratch.path(".bz2");
  if (packed !== given) await measure("sh", ["-c", 'bzip2 -c "$0" > "$1"', load.csv, packed]);
  const digits = (hash: string): number[] => [Number.parseInt(hash.slice(0, 12), 16)];
  return {
    work: "`ingest` of the bz2",
    peerName: "`bzip2 -d`",
    most: 1.5,
    async ours() {
      const measured = await flightlake(await load.fresh(), ["ingest", packed]);
      return { ...measured, result: digits(JSON.parse(String(measured.stdout)).files[0].source) };
    },
    async peer() {
      const out = await load.fresh();
      const measured = await measure("sh", ["-c", 'bzip2 -dc "$0" > "$1"', packed, out]);
      return { ...measured, result: digits(String((await measure("openssl", ["dgst", "-sha256", "-r", out])).stdout)) };
    },
  };
}
