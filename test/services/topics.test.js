import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { SASL_USERS } from "#dist/tools/services/kafka";
import { AIRPORTS, makeFlights, toLines } from "../support/flights.js";
import { pipeline, secureEnvironment } from "../support/kafka.js";
import { counts, expectExactly } from "../support/lakes.js";
import { cli, eventually } from "../support/program.js";

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = createRequire(
  import.meta.url,
)("kafkajs");
const flights = makeFlights(20);

test("a mistyped topic fails a run and makes a daemon unhealthy, until it exists", async () => {
  const { run, consumer, cluster, topic } = await pipeline();
  const mistyped = ["--topic", `${topic}z=flights`];
  expect(await run("consume", "--until-end", ...mistyped)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(`no topic ${topic}z.\n +The cluster has: ${topic}\\b`),
  });

  const daemon = consumer(...mistyped);
  const health = async () => (await daemon.get("/healthz")).json();
  await daemon.logged("there is no topic");
  await eventually(async () => expect((await health()).problems.topic).toContain(`${topic}z`));
  await cluster.ensureTopic(`${topic}z`);
  await eventually(async () => expect(await health()).toMatchObject({ ok: true }));
});

test("someone else's topic with a lookup's name is left alone, and one that holds that lookup is read", async () => {
  const { run, send, cluster, lake, options } = await pipeline();
  const fill = (name, values) =>
    cluster.produce(
      options.topicPrefix + name,
      0,
      values.map((value) => ({ value })),
    );
  await fill("weather", ["station,temp,humid", ...Array(10).fill("KSE,12.5,80")]);
  await fill("airports", AIRPORTS.trim().split("\n"));
  await send(0, toLines(flights));

  const { code, stderr } = await run("consume", "--until-end", "--promote");
  expect([code, stderr]).toEqual([0, expect.stringMatching(/weather does not seem to hold weather.*--topic/)]);
  await expectExactly(lake, flights);
  expect([(await counts(lake, "airports")).modelled, (await counts(lake, "weather")).raw]).toEqual([6, 0]);
});

test.each(["ALL", "READ"])("so is one on which this user is denied %s", async (operation) => {
  const { admin, cluster, options, env } = await pipeline();
  const topic = `${options.topicPrefix}weather`;
  await cluster.produce(topic, 0, [{ value: "sunny" }]);
  const rule = (name, permissionType) => ({
    resourceType: AclResourceTypes.TOPIC,
    resourceName: topic,
    resourcePatternType: ResourcePatternTypes.LITERAL,
    principal: `User:${SASL_USERS[0]}`,
    host: "*",
    operation: AclOperationTypes[name],
    permissionType,
  });
  await admin.createAcls({
    acl: [rule("DESCRIBE", AclPermissionTypes.ALLOW), rule(operation, AclPermissionTypes.DENY)],
  });
  expect(await cli(["consume", "--until-end"], { env: { ...env, ...secureEnvironment() } })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("is left alone"),
  });
});
