import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { defaultGroup } from "#dist/ingest/kafka/consumer/group";
import { Lake } from "#dist/lake/lake";
import { folder, releasedLake } from "../support/lakes.js";
import { cli, MAIN } from "../support/program.js";

const LOGIN = { FLIGHTLAKE_KAFKA_USERNAME: "pilot", FLIGHTLAKE_KAFKA_PASSWORD: "secret" };

test.each([
  ["127.0.0.1:1", { FLIGHTLAKE_KAFKA_TLS: "required" }, 'FLIGHTLAKE_KAFKA_TLS is "required"'],
  ["127.0.0.1:1", { FLIGHTLAKE_KAFKA_SSL: "true" }, "no setting FLIGHTLAKE_KAFKA_SSL"],
  ["127.0.0.1:1", { FLIGHTLAKE_KAFKA_PASSWORD: "secret" }, "incomplete"],
  ["127.0.0.1:1", { FLIGHTLAKE_KAFKA_KEY: MAIN }, "go together"],
  ["127.0.0.1:1", { FLIGHTLAKE_KAFKA_SASL: "AWS_MSK_IAM" }, "cannot log in to Kafka by AWS_MSK_IAM"],
  ["TLS://127.0.0.1:1", {}, "unknown protocol TLS"],
  ["SSL://127.0.0.1:1,PLAINTEXT://127.0.0.1:2", {}, "mixes SSL and PLAINTEXT"],
  ["SSL://127.0.0.1:1", { FLIGHTLAKE_KAFKA_TLS: "off" }, "both ask for TLS and turn it off"],
  ["SASL_SSL://127.0.0.1:1", {}, "no login is set"],
  ["PLAINTEXT://127.0.0.1:1", LOGIN, "has no login"],
])("--brokers %s with %j is refused", async (brokers, env, message) => {
  const outcome = await cli(["consume", "--until-end", "--brokers", brokers, "--lake", folder()], { env });
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("two new lakes at one path have different groups, and a lake of 1.0.0 keeps its name", async () => {
  const place = folder();
  const groupOfNewLake = async () => {
    rmSync(place, { recursive: true });
    const lake = await Lake.open(place);
    await lake.prepare();
    return defaultGroup(lake);
  };
  expect(await groupOfNewLake()).not.toBe(await groupOfNewLake());

  const released = await releasedLake();
  await released.upgradeFormat();
  const hash = createHash("sha256").update(released.store.location).digest("hex");
  expect(defaultGroup(released)).toBe(`flightlake-${hash.slice(0, 8)}`);
});
