import { dirname, join } from "node:path";
import { Kafka, logLevel } from "kafkajs";
import { expect, inject, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { tidyOutput } from "#dist/live/output-table";
import { Publisher } from "#dist/live/publisher";
import { train } from "#dist/model/train";
import { promote } from "#dist/transform/promote";
import { hooked } from "../support/faulty-store.js";
import { kafkaTool, pipeline } from "../support/kafka.js";
import { folder, rows } from "../support/lakes.js";
import { eventually, launch, succeed } from "../support/program.js";
import {
  copyOf,
  countPredictions,
  eventsOf,
  expectScoredOnce,
  fillJanuary,
  inPieces,
  januaryLake,
  landEvents,
  MODELS,
  openScorer,
  owed,
  startServer,
  TWO_DAYS,
} from "../support/serving.js";

test("two days through two partitions into S3 are scored once, though one partition lags and the server is killed", async () => {
  const { lake, env, send, topic } = await pipeline();
  await fillJanuary(lake);
  await train(lake, "forecast", { trees: 3 });
  const [first, ...later] = inPieces(await eventsOf(TWO_DAYS), 4);
  const partitionOf = ({ key }) => (Number(key.split("/")[2]) % 5 === 0 ? 0 : 1);
  const sendAll = (events) =>
    Promise.all(
      [0, 1].map((partition) =>
        send(
          partition,
          events.filter((it) => partitionOf(it) === partition).map(({ text }) => text),
        ),
      ),
    );
  // Small segments let the partition with fewer records run ahead of the other.
  const serve = () => startServer(lake, ["--roll-rows", "40", "--session-timeout", "3s"], { env });

  const doomed = await serve();
  await sendAll(first);
  await doomed.logged("scored");
  await doomed.stop("SIGKILL");
  for (const piece of later) await sendAll(piece);

  const heir = await serve();
  await eventually(async () => expect(await countPredictions(lake)).toEqual(owed(TWO_DAYS)));
  expect(await heir.stop()).toMatchObject({ code: 0 });
  await expectScoredOnce(lake);

  for (const table of ["predictions", "forecasts"]) {
    const flags = ["--topic", topic.replace("flights", table), "--from-beginning", "--timeout-ms", "5000"];
    const sent = new Set(
      (await kafkaTool("org.apache.kafka.tools.consumer.ConsoleConsumer", flags)).trim().split("\n"),
    );
    expect([...sent].sort()).toEqual((await rows(lake, `FROM ${table}`)).map((row) => JSON.stringify(row)).sort());
  }
});

test("schemathesis finds the routes true to their description", async () => {
  const lake = await januaryLake();
  await train(lake, "forecast", { trees: 3 });
  const server = await startServer(lake, ["--token", "s3cret"], {
    env: { FLIGHTLAKE_INGEST_TOKEN: "s3cret" },
  });
  const args = [
    ...["run", `${server.url}/api/openapi.json`, "--header", "Authorization: Bearer s3cret"],
    ...["--seed", "1", "--max-examples", "40", "--generation-database", "none"],
    // That stream does not end.
    ...["--exclude-path", "/api/events"],
    // A request can fit the description and still name a model or a day that does not exist.
    ...["--checks", "all", "--exclude-checks", "positive_data_acceptance"],
  ];
  const schemathesis = join(dirname(inject("services").python), "schemathesis");
  expect(await succeed(launch(schemathesis, args, { cwd: folder() }).ended)).toMatch(/Tested: 9/);
});

test("scoring, publishing and the history checkpoint can crash at any store operation", async () => {
  const template = await januaryLake();
  const [early, late] = inPieces(await eventsOf(TWO_DAYS), 2);
  const models = ["gain-boost"];
  for (const name of MODELS.filter((it) => !models.includes(it))) await template.store.deleteFolder(`models/${name}/`);
  await openScorer(template);
  await landEvents(template, early);
  const { cluster, options, admin } = await pipeline();

  /** Does all that a server does with the records that have landed, and then stops. */
  const serveOnce = async (lake, topicPrefix) => {
    const scorer = await openScorer(lake);
    const publisher = new Publisher(lake, { cluster, options: { ...options, topicPrefix } }, "predictions");
    const { commit } = await scorer.round();
    if (commit) publisher.offer(commit);
    await publisher.publish({ isLast: true });
    await scorer.saveHistory({ isLast: true });
    await tidyOutput(lake);
  };

  // A crash at a read leaves what one before the next write does.
  let point = 0;
  for (let hasCrashed = true; hasCrashed; point++) {
    const lake = await copyOf(template);
    const topicPrefix = `${options.topicPrefix}${point}.`;
    let passed = 0;
    const doomed = hooked(lake.store, (_, operation) => {
      if (["put", "create", "upload", "move", "delete"].includes(operation)) passed++;
      if (passed > point) throw new Error("crashed");
    });
    await serveOnce(await Lake.open(doomed), topicPrefix).catch((error) =>
      expect(passed, error.stack).toBeGreaterThan(point),
    );
    hasCrashed = passed > point;

    await landEvents(lake, late);
    await serveOnce(lake, topicPrefix);
    await promote(lake);
    await expectScoredOnce(lake, models);
    const stored = (await rows(lake, "FROM predictions")).map((row) => JSON.stringify(row));
    expect(new Set(await messagesOf(admin, options.brokers, `${topicPrefix}predictions`))).toEqual(new Set(stored));
  }
  expect(point).toBeGreaterThan(12);
});

/** All that a topic holds, as kafkajs reads it. */
async function messagesOf(admin, brokers, topic) {
  const count = (await admin.fetchTopicOffsets(topic)).reduce((sum, { high }) => sum + Number(high), 0);
  const client = new Kafka({ brokers: brokers.split(","), logLevel: logLevel.NOTHING });
  const consumer = client.consumer({ groupId: topic, maxWaitTimeInMs: 50 });
  const values = [];
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({ eachMessage: ({ message }) => void values.push(String(message.value)) });
  await eventually(() => expect(values).toHaveLength(count));
  await consumer.disconnect();
  return values;
}
