import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { train } from "#dist/model/train";
import { serveDashboard } from "#dist/server/server";
import { makeFlights, toCsv } from "../support/flights.js";
import { folder, load } from "../support/lakes.js";
import { eventually } from "../support/program.js";

let lake;
beforeAll(async () => {
  lake = await load(toCsv(makeFlights(600)));
  await train(lake, "gain");
});

async function serve(options) {
  const server = await serveDashboard(lake, { host: "127.0.0.1", port: 0, ...options });
  onTestFinished(server.close);
  return server.url;
}

test("a request under another site's name is turned away", async () => {
  const url = await serve();
  const status = async (host) =>
    (await once(get(`${url}/data.js`, { headers: { host } }), "response"))[0].resume().statusCode;
  expect([await status("localhost:1"), await status("example.test"), await status("127.0.0.1.example.test")]).toEqual([
    200, 403, 403,
  ]);
});

test("any address but loopback needs a token, and a token is asked of every request", async () => {
  await expect(serve({ host: "0.0.0.0" })).rejects.toThrow("needs a token");
  const url = await serve({ token: "s3cret" });
  const status = async (path, headers) => (await fetch(url + path, { headers })).status;
  expect([
    await status("/data.js"),
    await status("/?token=wrong"),
    await status("/data.js", { authorization: "Bearer s3cret" }),
  ]).toEqual([401, 401, 200]);
  for (const cookie of [await cookieFor(`${url}/?token=s3cret`), "flightlake=s3cret"])
    expect(await status("/data.js", { cookie })).toBe(200);
});

const cookieFor = async (link) => (await fetch(link, { redirect: "manual" })).headers.get("set-cookie")?.split(";")[0];

test.each(["a+b/c=", "a%2Bb%2Fc%3D"])("a token with a plus sign works in a link, as %s", async (written) => {
  const url = await serve({ token: "a+b/c=" });
  const cookie = await cookieFor(`${url}/?token=${written}`);
  expect((await fetch(url, { headers: { cookie } })).status).toBe(200);
});

test("two dashboards on one host keep their own cookies", async () => {
  const urls = { one: await serve({ token: "one" }), two: await serve({ token: "two" }) };
  const jar = new Map();
  for (const [token, url] of Object.entries(urls)) jar.set(...(await cookieFor(`${url}/?token=${token}`)).split("="));

  const cookie = [...jar].map((pair) => pair.join("=")).join("; ");
  for (const url of Object.values(urls)) expect((await fetch(url, { headers: { cookie } })).status).toBe(200);
});

test("a prediction takes values, and never SQL or a path", async () => {
  const url = await serve();
  const post = async (body) => {
    const response = await fetch(`${url}/api/predict`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    return [response.status, await response.json()];
  };
  const flight = { origin: "JFK", dest: "ATL", uniquecarrier: "AA", depdelay: 30 };
  expect(await post({ model: "gain", flight })).toMatchObject([
    200,
    { prediction: expect.any(Number), low: expect.any(Number) },
  ]);
  expect(await post({ model: "gain", flight: { ...flight, depdelay: "1 + 1" } })).toMatchObject([
    200,
    { reason: "depdelay is not a whole number" },
  ]);
  for (const body of [
    { model: "gain", where: "true" },
    { model: "../gain", flight },
    { model: "gain", flight: { ...flight, "1; --": 1 } },
  ]) {
    expect((await post(body))[0]).toBe(400);
  }
});

test("/data.js gives each version's scores", async () => {
  const window = {};
  runInNewContext(await (await fetch(`${await serve()}/data.js`)).text(), { window });

  expect(window.FLIGHTLAKE.versions).toMatchObject([
    { name: "gain", version: 1, split: "test", scores: { rows: expect.any(Number), rmse: expect.any(Number) } },
  ]);
});

test("the data follows the lake", async () => {
  const url = await serve();
  await load("flightdate,origin,dest\n2009-01-01,NEW,LAX\n", {}, lake);
  await eventually(async () => expect(await (await fetch(`${url}/data.js`)).text()).toContain("NEW"));
});

test("/healthz is well on an empty lake, and not on one that cannot be read", async () => {
  const place = folder();
  const server = await serveDashboard(await Lake.open(place), { host: "127.0.0.1", port: 0 });
  onTestFinished(server.close);
  expect(await (await fetch(`${server.url}/healthz`)).json()).toEqual({ ok: true, problems: {} });

  writeFileSync(join(place, "lake.json"), "{");
  const response = await fetch(`${server.url}/healthz`);
  expect([response.status, (await response.json()).problems.lake]).toEqual([503, expect.stringContaining("lake.json")]);
});
