import { cpSync, renameSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { KafkaCluster } from "#dist/ingest/kafka/client/cluster";
import { stop } from "#dist/tools/services/process";
import { makeFlights, toLines } from "../support/flights.js";
import { ownKafka, pipeline } from "../support/kafka.js";
import { expectExactly } from "../support/lakes.js";
import { succeed } from "../support/program.js";

const flights = makeFlights(400);
const lines = toLines(flights);

/** Sends batches of ten, so that the log can be cut between two of them. */
async function sendTens({ cluster, topic }, values) {
  for (let at = 0; at < values.length; at += 10) {
    await cluster.produce(
      topic,
      0,
      values.slice(at, at + 10).map((value) => ({ value })),
    );
  }
}

async function whileDown(kafka, harm) {
  await stop(kafka.servers[0]);
  harm(join(kafka.home, "data-0"));
  await kafka.restart(0);
}

test("records that take the offsets of a log's lost end land, whether or not a consumer was running", async () => {
  const kafka = await ownKafka();
  const pipe = await pipeline(kafka.brokers);
  const { run, drain, landed, consumer, lake, topic } = pipe;
  const log = join(kafka.home, "data-0", `${topic}-0`, `${"0".repeat(20)}.log`);
  await sendTens(pipe, lines.slice(0, 20));
  const size = statSync(log).size;

  await sendTens(pipe, lines.slice(20, 120));
  await drain();
  await whileDown(kafka, () => truncateSync(log, size));
  await sendTens(pipe, lines.slice(120, 270));
  expect((await run("consume", "--until-end")).stderr).toMatch(/cut the log of .*\/0 short at offset 20.* to 120/);
  await landed(270);

  const daemon = consumer();
  await daemon.logged("consuming");
  await whileDown(kafka, () => truncateSync(log, size));
  await sendTens(pipe, lines.slice(270));
  await daemon.logged("short at offset 20");
  await landed(400);
  await succeed(daemon.stop());
  await drain();
  await expectExactly(lake, flights, {
    cuts: [
      { from: 120, to: 20 },
      { from: 170, to: 20 },
    ],
  });
  expect(await succeed(run("status"))).toContain("offsets 20 to 119");
});

test("so do those of a cluster that was restored from a backup, and uses its epochs again", async () => {
  const kafka = await ownKafka();
  const pipe = await pipeline(kafka.brokers);
  const backup = join(kafka.home, "backup");
  await sendTens(pipe, lines.slice(0, 20));
  await whileDown(kafka, (data) => cpSync(data, backup, { recursive: true }));
  await sendTens(pipe, lines.slice(20, 120));
  await pipe.drain();
  await whileDown(kafka, (data) => {
    rmSync(data, { recursive: true });
    renameSync(backup, data);
  });
  await sendTens(pipe, lines.slice(120));
  await pipe.drain();
  await expectExactly(pipe.lake, flights, { cuts: [{ from: 120, to: 20 }] });
});

test("a run against another cluster says so, and the first is then read on from where it was left", async () => {
  const { send, run, drain, consumer, landed, lake, topic } = await pipeline();
  const { brokers } = await ownKafka();
  const other = new KafkaCluster({ brokers });
  onTestFinished(() => other.close());
  const visitOther = async (values) => {
    await sendTens({ cluster: other, topic }, values);
    return (await run("consume", "--until-end", "--brokers", brokers)).stderr;
  };
  await send(0, lines.slice(0, 100));
  await drain();
  expect(await visitOther(lines.slice(100, 150))).toContain("another cluster");
  await send(0, lines.slice(150, 200));

  const daemon = consumer();
  await daemon.logged("from where it was left");
  await landed(200);
  await visitOther(lines.slice(200, 300));
  await send(1, lines.slice(300));
  await landed(400);
  await succeed(daemon.stop());
  await drain();
  await expectExactly(lake, flights);
});
