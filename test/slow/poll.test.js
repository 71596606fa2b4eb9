import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openLake } from "#dist/index";
import { Lake } from "#dist/lake/lake";
import { aeroApiFlight, aeroApiPages, pollFile, standIn } from "../support/feeds.js";
import { counts, file, folder } from "../support/lakes.js";
import { cli, eventually, start, succeed } from "../support/program.js";
import { januaryLake, startServer } from "../support/serving.js";

const FLIGHTS = [1, 2, 3].map((number) => aeroApiFlight(number));

test("the daemon shows a failure in /healthz and the metrics, backs off, and recovers", async () => {
  const service = await standIn(() => ({ status: 402, title: "Quota" }));
  const place = folder();
  const daemon = start(["poll", pollFile(service, "every: 100ms\n"), "--promote", "--port", "0", "--lake", place]);

  await eventually(() => expect(service.requests.length).toBeGreaterThan(4));
  expect(service.requests[4].time - service.requests[0].time).toBeGreaterThan(800);
  const health = await daemon.get("/healthz");
  expect([health.status, (await health.json()).problems]).toEqual([
    503,
    { "poll:ord": expect.stringContaining("Quota") },
  ]);
  expect(await (await daemon.get("/metrics")).text()).toMatch(/poll_failures_total\{poll="ord",reason="error"\} [1-9]/);

  service.answer = aeroApiPages(FLIGHTS, 2);
  await daemon.logged("recovered");
  await daemon.logged("promoted");
  expect((await daemon.get("/healthz")).status).toBe(200);
  expect((await daemon.stop()).code).toBe(0);
  expect(await counts(await Lake.open(place))).toMatchObject({ raw: 3, modelled: 3 });
});

test("a spent budget shows in /healthz and the metrics", async () => {
  const service = await standIn(aeroApiPages(FLIGHTS, 5));
  const daemon = start(["poll", pollFile(service, "every: 50ms\nbudget: 2\n"), "--port", "0", "--lake", folder()]);
  await daemon.logged("budget of 2 requests is spent");
  expect((await daemon.get("/healthz")).status).toBe(503);
  expect(await (await daemon.get("/metrics")).text()).toContain('poll_failures_total{poll="ord",reason="budget"} 1');
});

test("a poll that is killed between its pages lands each record once", async () => {
  const pages = aeroApiPages(FLIGHTS, 2);
  const service = await standIn((url) => (url.search ? undefined : pages(url)));
  const args = ["poll", pollFile(service), "--lake", folder()];
  const daemon = start([...args, "--port", "0"]);
  await eventually(() => expect(service.requests.length).toBe(2));
  await daemon.stop("SIGKILL");

  service.answer = pages;
  expect(await succeed(cli([...args, "--once"]))).toBe("ord: flights, 3 records in 2 pages, 1 new or changed\n");
});

test("the API's poll goes on until its signal, even in the middle of a request", async () => {
  const service = await standIn(() => (service.requests.length > 1 ? undefined : { departures: FLIGHTS }));
  const stop = new AbortController();
  const polling = (await openLake(folder())).poll(pollFile(service, "every: 50ms\n"), { signal: stop.signal });
  await eventually(() => expect(service.requests.length).toBe(2));
  stop.abort();
  expect((await polling).landed).toEqual({ flights: 3 });
});

test("a poll goes through the proxy that the environment names", async () => {
  const [service, proxy] = [await standIn(() => "not this way"), await standIn(aeroApiPages(FLIGHTS, 5))];
  const env = { HTTP_PROXY: proxy.url, http_proxy: proxy.url, NO_PROXY: "", no_proxy: "" };
  await succeed(cli(["poll", pollFile(service), "--once", "--lake", folder()], { env }));
  expect([service.requests.length, proxy.requests[0].url.origin]).toEqual([0, service.url]);
});

describe("a key", () => {
  const env = { FEED_KEY: "made-up/key+1234", OTHER: "made-up-header-5678", AIRPORT: "KORD" };
  const keyed = ({ url }) =>
    file(
      `url: ${url}/aeroapi/airports/\${AIRPORT}?api_key=\${FEED_KEY}\nheaders: { x-apikey: "\${OTHER}" }\nmapping: aeroapi\n`,
      "ord.yaml",
    );
  const contentOf = (place) =>
    readdirSync(place, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name), "latin1"))
      .join();

  test("is sent with every page, and is not stored even if the records repeat it", async () => {
    const echoing = FLIGHTS.map((flight) => ({
      ...flight,
      at: "KORD",
      request: { key: env.FEED_KEY, header: env.OTHER },
    }));
    const service = await standIn(aeroApiPages(echoing, 2));
    const place = folder();
    await succeed(cli(["poll", keyed(service), "--once", "--lake", place], { env }));

    const sent = service.requests.map(({ url, headers }) => [url.searchParams.get("api_key"), headers["x-apikey"]]);
    expect(sent).toEqual(Array(2).fill([env.FEED_KEY, env.OTHER]));
    expect(contentOf(place)).toContain('"at":"KORD","request":{"key":"***","header":"***"}');
    expect(contentOf(place)).not.toContain("made-up");
  });

  test.each([
    ["an error", (url, response) => response.writeHead(403).end(`${url} ${env.OTHER} is not valid`)],
    ["an error with status 200", () => ({ status: 400, detail: `${"x".repeat(190)} ${env.FEED_KEY}` })],
    ["a response that cannot be read", () => ({ [env.FEED_KEY]: env.OTHER })],
  ])("is not in the log or /healthz after %s that repeats it", async (_, answer) => {
    const daemon = start(["poll", keyed(await standIn(answer)), "--port", "0", "--lake", folder()], { env });
    await daemon.logged("the poll ord failed.*\\*\\*\\*");
    expect(daemon.stderr + (await (await daemon.get("/healthz")).text())).not.toContain("made-up");
  });

  test.each([
    ["link", (other) => () => ({ departures: FLIGHTS, links: { next: `${other.url}/more` } })],
    ["redirect", (other) => (_, response) => response.writeHead(307, { location: other.url }).end()],
  ])("follows no %s to another host", async (_, answerFor) => {
    const other = await standIn(() => ({ departures: [] }));
    const { code, stderr } = await cli(["poll", keyed(await standIn(answerFor(other))), "--once", "--lake", folder()], {
      env,
    });
    expect([code, stderr, other.requests]).toEqual([1, expect.stringContaining("points to another host"), []]);
  });
});

const inMinutes = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString();
const due = (number, minutes, changes) =>
  aeroApiFlight(number, {
    scheduled_out: inMinutes(minutes),
    scheduled_in: inMinutes(minutes + 160),
    route_distance: 888,
    ...changes,
  });

test("serve --poll predicts today's flights, and shows them on the Live page", async () => {
  const flights = [due(1, 30), due(2, 45)];
  const service = await standIn(() => ({ departures: flights }));
  const server = await startServer(await januaryLake(), ["--poll", pollFile(service, "every: 200ms\n")]);
  const predicted = async (list) =>
    (await (await server.get("/api/live")).json())[list].map(({ flightnum, predictions }) => [
      flightnum,
      predictions.length,
    ]);

  await eventually(async () =>
    expect(await predicted("departing")).toEqual([
      [1, 2],
      [2, 2],
    ]),
  );
  flights.push(due(3, -40, { actual_out: inMinutes(-20), actual_off: inMinutes(-5) }));
  await eventually(async () => expect(await predicted("flying")).toEqual([[3, 4]]));
  expect((await server.get("/healthz")).status).toBe(200);
});

test("serve shows the flights of a trial poll, though its own first poll lands nothing new", async () => {
  const flights = [due(1, 30), due(2, 45), due(3, 60)];
  const poll = pollFile(await standIn(() => ({ departures: flights })));
  const lake = await januaryLake();
  await succeed(cli(["poll", poll, "--once", "--promote", "--lake", lake.store.location]));

  const server = await startServer(lake, ["--poll", poll]);

  await eventually(async () => {
    const { departing } = await (await server.get("/api/live")).json();
    expect(departing.map(({ flightnum, predictions }) => [flightnum, predictions.length])).toEqual([
      [1, 2],
      [2, 2],
      [3, 2],
    ]);
  });
});
