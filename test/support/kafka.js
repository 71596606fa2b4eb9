import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, inject, onTestFinished } from "vitest";
import { KafkaCluster } from "#dist/ingest/kafka/client/cluster";
import { Lake } from "#dist/lake/lake";
import { kafkaCommand, SASL_PASSWORD, SASL_USERS, startKafka } from "#dist/tools/services/kafka";
import { stop } from "#dist/tools/services/process";
import { counts, s3Place } from "./lakes.js";
import { cli, eventually, launch, start, succeed } from "./program.js";

// kafkajs's own client stands for another team's producer, and for the operator.
const { Kafka, Partitioners, logLevel } = createRequire(import.meta.url)("kafkajs");

/** Runs one of Kafka's own command-line tools. */
export async function kafkaTool(main, args, input) {
  const command = await kafkaCommand(inject("services").folder, main);
  return succeed(
    launch("java", [...command, "--bootstrap-server", inject("services").brokers, ...args], { input }).ended,
  );
}

/** The settings for the listener with TLS and SASL. */
export function secureEnvironment(user = SASL_USERS[0]) {
  const { broker, ca } = inject("services").secure;
  return {
    FLIGHTLAKE_BROKERS: broker,
    FLIGHTLAKE_KAFKA_CA: ca,
    FLIGHTLAKE_KAFKA_USERNAME: user,
    FLIGHTLAKE_KAFKA_PASSWORD: SASL_PASSWORD,
  };
}

/** A new topic of two partitions and a new lake in S3, with the commands that join them. */
export async function pipeline(brokers = inject("services").brokers) {
  const [prefix, place] = [`${randomUUID().slice(0, 8)}.`, s3Place()];
  const topic = `${prefix}flights`;
  const env = { FLIGHTLAKE_BROKERS: brokers, FLIGHTLAKE_LAKE: place, FLIGHTLAKE_TOPIC_PREFIX: prefix };
  const client = new Kafka({
    brokers: brokers.split(","),
    logLevel: logLevel.NOTHING,
    retry: { retries: 20, maxRetryTime: 1000 },
  });
  const connect = async (made) => {
    await made.connect();
    onTestFinished(() => made.disconnect());
    return made;
  };
  const producer = (options) =>
    connect(client.producer({ createPartitioner: Partitioners.DefaultPartitioner, ...options }));
  const cluster = new KafkaCluster({ brokers });
  onTestFinished(() => cluster.close());
  await cluster.ensureTopic(topic);
  const [lake, plain] = [await Lake.open(place), await producer()];
  const messages = (values, partition) => values.map((value) => ({ value, partition }));
  return {
    topic,
    lake,
    env,
    cluster,
    producer,
    messages,
    options: { brokers, topicPrefix: prefix },
    admin: await connect(client.admin()),
    send: (partition, values) => plain.send({ topic, messages: messages(values, partition) }),
    run: (...args) => cli(args, { env }),
    start: (...args) => start(args, { env }),
    consumer: (...flags) =>
      start(["consume", "--port", "0", "--roll-age", "200ms", "--session-timeout", "3s", ...flags], { env }),
    drain: (...flags) => succeed(cli(["consume", "--until-end", "--promote", ...flags], { env })),
    landed: (raw) => eventually(async () => expect(await counts(lake)).toMatchObject({ raw })),
  };
}

/** A cluster for one test, which may set it up or harm it as it likes. */
export async function ownKafka(setup) {
  const home = mkdtempSync(join(tmpdir(), "flightlake-brokers-"));
  const kafka = await startKafka(home, setup);
  onTestFinished(async () => {
    await Promise.all(kafka.servers.map((server) => stop(server)));
    rmSync(home, { recursive: true });
  });
  return { ...kafka, home };
}
