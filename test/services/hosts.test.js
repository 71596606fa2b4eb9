import { join } from "node:path";
import { expect, test } from "vitest";
import { freePorts } from "#dist/tools/services/process";
import { jars } from "#dist/tools/services/tools";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { ownKafka } from "../support/kafka.js";
import { file, folder } from "../support/lakes.js";
import { cli, launch, ROOT, succeed } from "../support/program.js";

const path = file(toCsv(makeFlights(20)));
const produceTo = (brokers, env) => cli(["produce", path, "--brokers", brokers, "--lake", folder()], { env });

/** One cluster with three faults of set-up, each on a listener of its own. */
test("a host's rule on copies is met, and a wrong listener or a login that we lack is named", async () => {
  const classes = folder();
  const source = `${ROOT}test/services/ThreeCopies.java`;
  await succeed(launch("javac", ["-cp", join(await jars("kafka"), "*"), "-d", classes, source]).ended);
  const [wrong, nowhere, token] = (await freePorts(3)).map((port) => `127.0.0.1:${port}`);
  const module = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule";
  const oddListeners = (usual) => ({
    listeners: `${usual.listeners},WRONG://${wrong},TOKEN://${token}`,
    "advertised.listeners": `${usual["advertised.listeners"]},WRONG://${nowhere},TOKEN://${token}`,
    "listener.security.protocol.map": `${usual["listener.security.protocol.map"]},WRONG:PLAINTEXT,TOKEN:SASL_PLAINTEXT`,
    "sasl.enabled.mechanisms": "OAUTHBEARER",
    "listener.name.token.oauthbearer.sasl.jaas.config": `${module} required unsecuredLoginStringClaim_sub="broker";`,
  });
  const adjust = (usual) => ({
    "create.topic.policy.class.name": "ThreeCopies",
    "default.replication.factor": 3,
    ...(usual["node.id"] === 0 && oddListeners(usual)),
  });
  const { brokers } = await ownKafka({ count: 3, classes, adjust });

  expect(await succeed(produceTo(brokers))).toContain("20 records sent");

  const misled = await cli(["produce", file(AIRPORTS), "--brokers", wrong, "--lake", folder()]);
  expect(misled.stderr).toMatch(new RegExp(`error: .*is at ${nowhere}.*advertised.listeners`, "s"));
  expect(misled.stderr).not.toContain("Still trying");

  for (const env of [{}, { FLIGHTLAKE_KAFKA_USERNAME: "pilot", FLIGHTLAKE_KAFKA_PASSWORD: "secret" }])
    expect((await produceTo(token, env)).stderr).toMatch(/needs a login by OAUTHBEARER.*cannot log in that way/s);
});
