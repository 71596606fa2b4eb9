import { expect, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { makeFlights, random, toCsv } from "../support/flights.js";
import { pipeline } from "../support/kafka.js";
import { expectExactly, file, s3Place } from "../support/lakes.js";
import { cli, eventually, start, succeed } from "../support/program.js";
import { raceSuite } from "../support/race-suite.js";
import { s3Proxy } from "../support/s3-proxy.js";
import { storeSuite } from "../support/store-suite.js";

const flights = makeFlights(300);

storeSuite(s3Place);
raceSuite(s3Place);

test.each([500, 503, 409, "hang", "lose"])(
  "when S3's answer to the first try of every write is %s, each record lands once",
  async (fault) => {
    const tried = new Set();
    const proxy = await s3Proxy(({ method, url }) =>
      method === "PUT" && !tried.has(url) && tried.add(url) ? fault : undefined,
    );
    const { env, lake } = await pipeline();
    const run = (...args) => succeed(cli(args, { env: { ...env, ...proxy } }));
    await run("ingest", file(toCsv(flights.slice(0, 100))));
    await run("produce", file(`${toCsv(flights.slice(100))}bad\n`));
    await run("consume", "--until-end", "--promote");
    expect(tried.size).toBeGreaterThan(10);
    await expectExactly(lake, flights, { rejected: 1 });
  },
);

test("the consumer rides out a store that is full and then flaky, and says so meanwhile", async () => {
  const next = random(3);
  let state = "well";
  const proxy = await s3Proxy(({ method }) =>
    state === "full" && method === "PUT" ? 507 : state === "flaky" && next() < 0.15 ? 503 : undefined,
  );
  const { env, lake, run, landed } = await pipeline();
  const daemon = start(["consume", "--promote", "--port", "0"], { env: { ...env, ...proxy } });
  await succeed(run("produce", file(toCsv(flights.slice(0, 100)))));
  await landed(100);
  state = "full";
  await succeed(run("produce", file(toCsv(flights.slice(100)))));
  await eventually(async () => expect((await (await daemon.get("/healthz")).json()).problems.consume).toContain("507"));
  state = "flaky";
  await landed(300);
  await eventually(async () => expect((await daemon.get("/healthz")).status).toBe(200));
  state = "well";
  await succeed(daemon.stop());
  await expectExactly(lake, flights);
});

test.each([
  ["a wrong key", { AWS_SECRET_ACCESS_KEY: "wrong-secret-text" }, /refused the credentials.*AWS_SECRET_ACCESS_KEY/s],
  ["a wrong bucket", { FLIGHTLAKE_LAKE: "s3://no-such-bucket/lake" }, /no bucket "no-such-bucket"/],
  ["a store that is not there", { AWS_ENDPOINT_URL: "http://127.0.0.1:1" }, /did not answer.*AWS_ENDPOINT_URL/s],
])("%s gets a plain message without the secret", async (_, env, message) => {
  const { code, stderr } = await cli(["ingest", file(toCsv(flights)), "--verbose"], {
    env: { FLIGHTLAKE_LAKE: s3Place(), ...env },
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(stderr).not.toContain(env.AWS_SECRET_ACCESS_KEY ?? process.env.AWS_SECRET_ACCESS_KEY);
});

test("a bucket in another region is found once, and takes uploads", async () => {
  const [place, moved] = [s3Place(), { status: 301, headers: { "x-amz-bucket-region": "eu-west-1" } }];
  let redirects = 0;
  const env = await s3Proxy(({ headers }) => !headers.authorization.includes("/eu-west-1/") && ++redirects && moved);
  await succeed(cli(["run", file(toCsv(flights)), "--models", "none", "--lake", place], { env }));
  expect(redirects).toBe(1);
  await expectExactly(await Lake.open(place), flights);
});

test("a store whose clock is ahead gets requests that are signed by its time", async () => {
  const place = s3Place();
  const ahead = new Date(Date.now() + 5 * 60_000).toUTCString();
  const signedAt = (stamp) => Date.parse(stamp.replace(/(....)(..)(..T..)(..)/, "$1-$2-$3:$4:"));
  const skewed = { status: 403, code: "RequestTimeTooSkewed", headers: { date: ahead } };
  const signed = [];
  const env = await s3Proxy(({ headers }) => signed.push(signedAt(headers["x-amz-date"])) === 1 && skewed);
  await succeed(cli(["ingest", file(toCsv(flights)), "--lake", place], { env }));
  expect(signed[1] - signed[0]).toBeGreaterThan(4 * 60_000);
});

test("a store that ignores If-None-Match is refused", async () => {
  const place = s3Place();
  const env = await s3Proxy(({ headers }) => (headers["if-none-match"] ? 200 : undefined));
  expect((await cli(["ingest", file(toCsv(flights)), "--lake", place], { env })).stderr).toContain(
    "ignores If-None-Match",
  );
  expect(await (await Lake.open(place)).store.list("")).toEqual([]);
});
