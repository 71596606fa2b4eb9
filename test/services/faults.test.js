import { expect, test } from "vitest";
import { consumeToEnd } from "#dist/ingest/kafka/consumer/consume";
import { Lake } from "#dist/lake/lake";
import { openStore } from "#dist/lake/store/open";
import { maintain } from "#dist/operations/maintain";
import { stop } from "#dist/tools/services/process";
import { promote } from "#dist/transform/promote";
import { crashing, freezing } from "../support/faulty-store.js";
import { HEADER, makeFlights, random, toCsv, toLines } from "../support/flights.js";
import { ownKafka, pipeline } from "../support/kafka.js";
import { counts, expectExactly, file, folder } from "../support/lakes.js";
import { eventually, start, succeed } from "../support/program.js";
import { s3Proxy } from "../support/s3-proxy.js";

const flights = makeFlights(6000, { perDay: 240 });
const few = flights.slice(0, 100);
const lines = toLines(few);

test("consume can crash before and after any store operation", async () => {
  const { send, run, options } = await pipeline();
  await succeed(run("produce", file(toCsv(few.slice(0, 50)))));
  await send(1, [HEADER, ...lines.slice(50)]);
  let point = 0;
  for (let more = true; more; point++) {
    const place = folder();
    const { store, crashed } = crashing(await openStore(place), point);
    await Lake.open(store)
      .then((lake) => consumeToEnd(lake, { ...options, rollRows: 50 }))
      .catch((error) => expect(crashed(), error.stack).toBe(true));
    const lake = await Lake.open(place);
    await consumeToEnd(lake, options);
    await promote(lake);
    await expectExactly(lake, few);
    more = crashed();
  }
  expect(point).toBeGreaterThan(30);
});

test("kill -9 at seeded moments of ingest, consume, promote and maintain loses and doubles nothing", async () => {
  const { run, send, drain, lake, env } = await pipeline();
  const next = random(9);
  let [left, victim, kills] = [Infinity, undefined, 0];
  // The moment is a seeded number of writes to S3, so that it always falls within the work.
  const proxy = await s3Proxy(({ method }) => void (method !== "GET" && --left === 0 && victim.child.kill("SIGKILL")));
  for (let round = 0; round < 5; round++) {
    const part = flights.slice(round * 1200, (round + 1) * 1200);
    const path = file(toCsv(part.slice(0, 400)));
    await succeed(run("produce", file(toCsv(part.slice(400, 800)))));
    await send(round % 2, toLines(part.slice(800)));
    for (const args of [
      ["ingest", path],
      ["consume", "--until-end", "--roll-rows", "200"],
      ["promote"],
      ["maintain", "--grace", "0"],
    ]) {
      left = 4 + Math.floor(next() * 9);
      victim = start(args, { env: { ...env, ...proxy } });
      kills += (await victim.ended).signal === "SIGKILL";
      await counts(lake);
    }
    await succeed(run("ingest", path));
  }
  await drain();
  await maintain(lake, { graceMs: 0 });
  expect(kills).toBeGreaterThan(10);
  await expectExactly(lake, flights);
});

test("a consumer that wakes between staging and committing, after another has landed some of its records, lands only the rest", async () => {
  const { send, lake, options } = await pipeline();
  await send(0, lines);
  const sleeper = freezing(
    await openStore(lake.store.location),
    (operation, key) => operation === "create" && key.endsWith("01.json"),
  );
  const stale = consumeToEnd(await Lake.open(sleeper.store), options);
  await sleeper.frozen;
  // The other gets as far as half of them.
  const other = freezing(
    await openStore(lake.store.location),
    (operation, key) => operation === "create" && key.endsWith("02.json"),
  );
  const half = consumeToEnd(await Lake.open(other.store), { ...options, rollRows: 50 });
  await other.frozen;
  sleeper.wake();
  expect(await stale).toEqual({ flights: 50 });
  other.wake();
  expect(await half).toEqual({ flights: 50 });
  await promote(lake);
  await expectExactly(lake, few);
});

test("a frozen consumer loses its partitions to another, and wakes without landing what it held", async () => {
  const { send, consumer, drain, lake, landed } = await pipeline();
  await send(0, lines.slice(0, 50));
  const first = consumer("--roll-age", "1h");
  await eventually(async () => expect(await (await first.get("/metrics")).text()).toMatch(/partition="0"\} 50/));
  first.child.kill("SIGSTOP");
  const second = consumer();
  await landed(50);
  await succeed(second.stop());
  first.child.kill("SIGCONT");
  await send(0, lines.slice(50));
  await eventually(async () => expect(await (await first.get("/metrics")).text()).toMatch(/partition="0"\} (50|100)/));
  await succeed(first.stop());
  await drain();
  await expectExactly(lake, few);
});

test("one broker of three dies while records flow, and the producer is killed and run again", async () => {
  const kafka = await ownKafka({ count: 3 });
  const { start, run, consumer, lake, landed, cluster, topic } = await pipeline(kafka.brokers);
  const path = file(toCsv(flights));
  const daemon = consumer("--promote");
  const sending = start("produce", path, "--rate", "150");
  const passed = (raw) => eventually(async () => expect((await counts(lake)).raw).toBeGreaterThan(raw));
  await passed(100);
  // The first broker is also the controller.
  await stop(kafka.servers[(await cluster.ensureTopic(topic)).leaders.find((leader) => leader > 0)]);
  await passed((await counts(lake)).raw + 1000);
  expect((await sending.stop("SIGKILL")).signal).toBe("SIGKILL");
  await succeed(run("produce", path));
  await landed(6000);
  await succeed(daemon.stop());
  await succeed(run("promote"));
  await expectExactly(lake, flights);
});

test("records that retention has deleted stop the consumer with their range, until the gap is accepted", async () => {
  const { send, run, drain, consumer, admin, lake, topic } = await pipeline();
  await send(0, lines.slice(0, 20));
  await drain();
  await send(0, lines.slice(20));
  await admin.fetchTopicOffsets(topic);
  await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "70" }] });
  for (const outcome of [await run("consume", "--until-end"), await consumer().ended]) {
    expect(outcome).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/offsets 20 to 69 of .*\/0.*--accept-gaps/s),
    });
  }
  await drain("--accept-gaps");
  await expectExactly(lake, [...few.slice(0, 20), ...few.slice(70)], {
    gaps: [{ topic, partition: 0, from: 20, to: 70 }],
  });
});

test.each([
  ["shorter", 80, false],
  ["longer", 20, false],
  ["longer, under a running consumer", 20, true],
])("a recreated topic that is %s is read from its start", async (_, before, running) => {
  const { send, drain, consumer, admin, cluster, lake, topic, landed } = await pipeline();
  await send(0, lines.slice(0, before));
  const daemon = running ? consumer() : await drain();
  await landed(before);
  const { id } = await cluster.ensureTopic(topic);
  await admin.deleteTopics({ topics: [topic] });
  await eventually(async () => expect((await cluster.ensureTopic(topic)).id).not.toBe(id));
  await cluster.produce(
    topic,
    0,
    lines.slice(before).map((value) => ({ value })),
  );
  if (running)
    await landed(100)
      .then(() => daemon.logged("recreated"))
      .then(() => daemon.stop());
  await drain();
  await expectExactly(lake, few);
});

test("partitions that are added under a running consumer are read", async () => {
  const { send, consumer, admin, cluster, lake, topic, landed } = await pipeline();
  const daemon = consumer("--promote");
  await send(0, lines.slice(0, 50));
  await landed(50);
  await admin.createPartitions({ topicPartitions: [{ topic, count: 4 }] });
  await cluster.produce(
    topic,
    3,
    lines.slice(50).map((value) => ({ value })),
  );
  await landed(100);
  await succeed(daemon.stop());
  await expectExactly(lake, few);
});

test("what a consumer holds of a topic that is deleted still lands", async () => {
  const { send, consumer, admin, lake, topic, landed } = await pipeline();
  await send(0, [HEADER, ...lines]);
  const daemon = consumer("--roll-age", "1h");
  await eventually(async () => expect(await (await daemon.get("/metrics")).text()).toMatch(/partition="0"\} 101/));
  await admin.deleteTopics({ topics: [topic] });
  await landed(100);
  await succeed(daemon.stop());
  await promote(lake);
  await expectExactly(lake, few);
});

test("a consumer that cannot join its group is unhealthy", async () => {
  const daemon = (await pipeline()).consumer("--session-timeout", "10ms");
  await eventually(async () =>
    expect((await (await daemon.get("/healthz")).json()).problems.group).toContain("cannot join"),
  );
});
