import { randomUUID } from "node:crypto";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { openLake } from "#dist/index";
import { makeFlights, toCsv } from "../support/flights.js";
import { file, folder, s3Place } from "../support/lakes.js";
import { eventually } from "../support/program.js";

const flights = makeFlights(200);

/** The settings of the suite's S3, which are then made wrong in the environment. */
function s3AsOptions() {
  const { AWS_ENDPOINT_URL, AWS_REGION, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY } = process.env;
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", "wrong");
  vi.stubEnv("FLIGHTLAKE_KAFKA_SASL", "kerberos");
  onTestFinished(() => vi.unstubAllEnvs());
  return {
    endpoint: AWS_ENDPOINT_URL,
    region: AWS_REGION,
    accessKeyId: AWS_ACCESS_KEY_ID,
    secretAccessKey: AWS_SECRET_ACCESS_KEY,
  };
}

async function open(place, s3) {
  const lake = await openLake(place, {
    s3,
    kafka: { brokers: inject("services").brokers, topicPrefix: `${randomUUID()}.` },
  });
  onTestFinished(() => lake.close());
  return lake;
}

const modelled = async (lake) => (await lake.status()).datasets.flights.modelled;

test("one process feeds two lakes, each by its own settings and not by the environment's", async () => {
  const s3 = s3AsOptions();
  const remote = await open(s3Place(), s3);
  const local = await open(folder());
  await expect(openLake(s3Place())).rejects.toMatchObject({ code: "store" });

  await remote.produce(file(toCsv(flights)));
  await local.produce(flights.slice(0, 30));
  const consumed = await Promise.all([remote, local].map((lake) => lake.consume({ untilEnd: true, promote: true })));
  expect(consumed).toMatchObject(
    [200, 30].map((count) => ({ landed: { flights: count }, promotions: [{ modelled: count }] })),
  );
});

test("consume follows a replay until its signal stops it", async () => {
  const lake = await open(folder());
  const { events } = await lake.replay(flights);
  const stop = new AbortController();
  const onProgress = ({ done }) => done === events && stop.abort();

  expect(await lake.consume({ promote: true, signal: stop.signal, onProgress })).toMatchObject({
    landed: { flights: events },
  });
  expect(await modelled(lake)).toBe(200);
});

test("the threads of serve reach S3 and Kafka by the lake's own settings", async () => {
  const lake = await open(s3Place(), s3AsOptions());
  await lake.produce(flights);
  await lake.serve({ port: 0 });
  await eventually(async () => expect(await modelled(lake)).toBe(200));
});
