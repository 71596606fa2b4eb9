import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openLake } from "#dist/index";
import { readPolls } from "#dist/ingest/feeds/poll-file";
import { pollStatuses } from "#dist/ingest/feeds/poll-status";
import { Poller } from "#dist/ingest/feeds/poller";
import { Lake } from "#dist/lake/lake";
import { aeroApiFlight, aeroApiPages, LEG, LEGS, pollFile, standIn } from "../../support/feeds.js";
import { file, folder } from "../../support/lakes.js";

const FLIGHTS = [1, 2, 3, 4, 5].map((number) => aeroApiFlight(number));
const slipped = (number, minute) => aeroApiFlight(number, { estimated_out: `2024-07-05T01:${minute}:00Z` });

/** A source and a lake. Each poll opens the lake anew, as a restart does. */
async function polling(answer, more) {
  const service = await standIn(answer);
  const place = folder();
  const path = typeof more === "function" ? more(service) : pollFile(service, more);
  const withLake = async (work) => {
    const lake = await openLake(place);
    return work(lake).finally(() => lake.close());
  };
  return {
    service,
    place,
    path,
    withLake,
    poll: () => withLake(async (lake) => (await lake.poll(path, { once: true, promote: true })).polls[0]),
    query: (sql) => withLake(async (lake) => (await lake.query(sql)).map(Object.values)),
  };
}

describe("a poll", () => {
  test("follows links under the service's base path, and times its records by the response", async () => {
    const { poll, query, withLake } = await polling(aeroApiPages(FLIGHTS, 2));
    const before = new Date().toISOString();
    expect(await poll()).toEqual({ poll: "ord", dataset: "flights", requests: 3, pages: 3, records: 5, landed: 5 });

    const [[first, last]] = await query("SELECT min(event_time), max(event_time) FROM decomposed.flights");
    expect(before <= first && last <= new Date().toISOString()).toBe(true);
    const [[uuid]] = await query("SELECT uuid FROM flights WHERE flightnum = 3");
    const { records } = await withLake((lake) => lake.trace(uuid));
    expect(records).toMatchObject([{ source: "poll:ord", offset: 1, text: JSON.stringify(FLIGHTS[2]) }]);
    expect((await withLake((lake) => lake.verify())).problems).toEqual([]);
  });

  test("pages by a parameter", async () => {
    const flight = (number) => ({
      ...{ flight_status: "scheduled", airline: { iata: "UA" }, flight: { number } },
      ...{ departure: { iata: "ORD", scheduled: "2024-07-04T20:00:00+00:00" }, arrival: { iata: "DEN" } },
    });
    const answer = ({ searchParams }) => {
      const offset = Number(searchParams.get("offset"));
      const data = [1, 2, 3].slice(offset, offset + 2).map(flight);
      return { pagination: { limit: 2, offset, count: data.length, total: 3 }, data };
    };
    const { poll, service } = await polling(answer, ({ url }) =>
      file(`url: ${url}/v1/flights?dep_iata=ORD\nmapping: aviationstack\n`),
    );
    expect(await poll()).toMatchObject({ pages: 2, landed: 3 });
    expect(service.requests.at(-1).url.search).toBe("?dep_iata=ORD&offset=2");
  });

  test("lands no record that is as it was, but one that changes back", async () => {
    const { poll, query, service } = await polling(aeroApiPages([slipped(1, 10), slipped(2, 10)], 1));
    const landed = [(await poll()).landed, (await poll()).landed];
    for (const minute of [20, 10]) {
      service.answer = aeroApiPages([slipped(2, 10), slipped(1, minute)], 1);
      landed.push((await poll()).landed);
    }
    expect(landed).toEqual([2, 0, 1, 1]);
    expect(await query("SELECT estdepdelay FROM flights")).toEqual([[10], [10]]);
  });

  test("that finds nothing new writes no ledger entry", async () => {
    const { poll, place } = await polling(aeroApiPages(FLIGHTS, 2));
    const version = async () => (await (await Lake.open(place)).ledger("flights").read()).version;
    await poll();
    const before = await version();
    await poll();
    expect(await version()).toBe(before);
  });

  test("that stops half way neither loses a change back nor doubles the later pages", async () => {
    const { poll, query, service } = await polling(aeroApiPages([slipped(1, 10), slipped(2, 10)], 1));
    await poll();
    const changed = aeroApiPages([slipped(1, 20), slipped(2, 10)], 1);
    service.answer = (url, response) => (url.search ? response.writeHead(400).end() : changed(url));
    expect(await poll()).toMatchObject({ pages: 1, landed: 1, error: expect.stringContaining("400") });

    service.answer = aeroApiPages([slipped(1, 10), slipped(2, 10)], 1);
    expect(await poll()).toMatchObject({ landed: 1 });
    expect(await query("SELECT estdepdelay FROM flights")).toEqual([[10], [10]]);
  });

  test("is retracted by its responses' numbers, which restores what they overwrote", async () => {
    const { poll, query, service, withLake } = await polling(aeroApiPages([slipped(1, 10)], 1));
    await poll();
    service.answer = aeroApiPages([slipped(1, 59)], 1);
    await poll();
    await withLake((lake) => lake.retract("poll:ord", { offsets: { first: 1, last: 1 } }));
    expect(await query("SELECT estdepdelay FROM flights")).toEqual([[10]]);
  });

  test("in two processes at once lands each record once", async () => {
    const { path, withLake, query } = await polling(aeroApiPages(FLIGHTS, 2));
    await Promise.all([1, 2].map(() => withLake((lake) => lake.poll(path, { once: true }))));
    expect(await query("SELECT count(*) FROM raw.flights")).toEqual([[5]]);
  });

  test("of CSV lands only its new lines", async () => {
    const lines = ["station,valid,tmpf", "JFK,2024-07-04 10:51,70", "JFK,2024-07-04 11:51,72"];
    const { poll, service } = await polling(
      () => lines.slice(0, 2).join("\n"),
      ({ url }) => file(`url: ${url}\nmapping: iem-asos\n`),
    );
    await poll();
    service.answer = () => lines.join("\n");
    expect(await poll()).toMatchObject({ dataset: "weather", records: 2, landed: 1 });
  });

  test("reads by a mapping beside its file, and a rebuild corrects it with nothing fetched again", async () => {
    const { poll, path, query, withLake, service } = await polling(
      () => ({ result: { legs: [{ ...LEG, late: 6240 }] } }),
      ({ url }) => file(`url: ${url}\nmapping: legs.yaml\n`, "own.yaml"),
    );
    const mapping = join(dirname(path), "legs.yaml");
    writeFileSync(mapping, `${LEGS}  depdelay: late\n`);
    await poll();
    writeFileSync(mapping, `${LEGS}  depdelay: late / 60\n`);
    await withLake((lake) => lake.promote({ rebuild: true, mapping }));
    expect([await query("SELECT depdelay FROM flights"), service.requests.length]).toEqual([[[104]], 1]);
  });

  test.each([[(_, response) => response.writeHead(204).end()], [() => []], [() => ({ departures: [] })]])(
    "with no records is no failure (%#)",
    async (answer) => {
      expect(await (await polling(answer)).poll()).toEqual({
        poll: "ord",
        dataset: "flights",
        requests: 1,
        pages: 1,
        records: 0,
        landed: 0,
      });
    },
  );

  test("takes only as many pages as it says", async () => {
    const { poll } = await polling(aeroApiPages(FLIGHTS, 2), "pages: 2\n");
    expect(await poll()).toEqual({ poll: "ord", dataset: "flights", requests: 2, pages: 2, records: 4, landed: 4 });
  });
});

describe("a source that fails lands nothing of that page, and all of it later:", () => {
  const whole = JSON.stringify({ departures: FLIGHTS });
  const cutOff = (_, response) => {
    response.writeHead(200, { "content-length": whole.length }).write(whole.slice(0, -50), () => response.destroy());
  };

  test.each([
    ["a connection that breaks", cutOff, "was cut short", 3],
    ["JSON that is cut short", () => whole.slice(0, -50), "is cut short, or is not valid JSON", 3],
    ["a page of HTML", () => "<html><body>Please log in</body></html>", "is not JSON", 1],
    ["other JSON", () => ({ message: "maintenance" }), "none of the fields.*maintenance", 1],
    [
      "an error with status 200",
      () => ({ status: 400, title: "Bad", detail: "No such airport" }),
      "reports an error: No such airport",
      1,
    ],
    ["a wrong key", (_, response) => response.writeHead(401).end(), "answered 401", 1],
    ["an outage", (_, response) => response.writeHead(503).end(), "answered 503", 3],
    ["silence", () => undefined, "within the timeout of 1 s", 3],
    ["a response with no end", () => " ".repeat(33 * 2 ** 20), "larger than the limit of 32 MiB", 1],
    [
      "a ring of redirects",
      (url, response) => response.writeHead(302, { location: url.pathname }).end(),
      "redirects more than",
      6,
    ],
  ])("%s", async (name, answer, why, requests) => {
    const { poll, service } = await polling(answer, name === "silence" ? "timeout: 1s\n" : "");
    expect(await poll()).toMatchObject({ landed: 0, requests, error: expect.stringMatching(why) });
    service.answer = () => whole;
    expect(await poll()).toMatchObject({ landed: 5 });
  });
});

describe("paging ends", () => {
  test("at a page that links to itself, which lands once", async () => {
    const { poll } = await polling(() => ({ departures: FLIGHTS, links: { next: "/airports/KORD/flights?cursor=1" } }));
    expect(await poll()).toMatchObject({ requests: 2, landed: 5, error: expect.stringContaining("links to itself") });
    expect(await poll()).toMatchObject({ landed: 0 });
  });

  test("at the limit", async () => {
    const { poll } = await polling(({ searchParams }) => ({
      departures: [],
      links: { next: `?cursor=${+searchParams.get("cursor") + 1}` },
    }));
    expect(await poll()).toMatchObject({ requests: 100, error: expect.stringContaining("limit of 100 pages") });
  });
});

describe("Retry-After", () => {
  test("is waited out, if it is short", async () => {
    const { poll, service } = await polling((_, response) =>
      service.requests.length > 1 ? { departures: FLIGHTS } : response.writeHead(429, { "retry-after": "1" }).end(),
    );
    expect(await poll()).toMatchObject({ landed: 5 });
    expect(service.requests[1].time - service.requests[0].time).toBeGreaterThanOrEqual(990);
  });

  test.each(["3600", new Date(Date.now() + 3_600_000).toUTCString()])("holds across restarts (%#)", async (header) => {
    const { poll } = await polling((_, response) => response.writeHead(429, { "retry-after": header }).end());
    expect(await poll()).toMatchObject({ requests: 1, error: expect.stringContaining("429") });
    expect(await poll()).toMatchObject({ requests: 0, error: expect.stringContaining("has said to wait until") });
  });
});

test("the lake keeps when a source last answered, its last error and its budget", async () => {
  const { poll, service, place } = await polling(aeroApiPages(FLIGHTS, 2), "budget: 9\n");
  const status = async () => (await pollStatuses((await Lake.open(place)).store))[0];
  await poll();
  const { answeredAt, ...first } = await status();
  expect(first).toMatchObject({ name: "ord", askedAt: answeredAt, failures: 0, budget: { allowed: 9, spent: 3 } });

  service.answer = (_, response) => response.writeHead(403).end();
  await poll();
  await poll();
  const error = { message: expect.stringContaining("403") };
  expect(await status()).toMatchObject({ answeredAt, failures: 2, error, budget: { spent: 5 } });

  service.answer = aeroApiPages(FLIGHTS, 5);
  await poll();
  expect(await status()).toMatchObject({ failures: 0, error });
});

test("a budget holds across restarts and between processes, until midnight UTC", async () => {
  vi.useFakeTimers({ toFake: ["Date"], now: new Date("2024-07-04T23:00Z") });
  onTestFinished(() => vi.useRealTimers());
  const { poll, service, place } = await polling(aeroApiPages(FLIGHTS, 2), "budget: 5\n");
  await Promise.all([poll(), poll()]);
  expect(await poll()).toMatchObject({ requests: 0, error: expect.stringContaining("budget of 5 requests is spent") });
  expect(service.requests.length).toBe(5);

  vi.setSystemTime(new Date("2024-07-05T00:00Z"));
  expect(await poll()).toMatchObject({ requests: 3, records: 5 });
  expect((await (await Lake.open(place)).store.list("polls/")).length).toBe(3);
});

test.each([
  ["url: ftp://127.0.0.1/\nmapping: aeroapi\n", "line 1: url is not a web address"],
  ["url: http://127.0.0.1/\n", "line 1: mapping is missing"],
  ["url: http://127.0.0.1/\nmapping: aero\n", 'line 2: there is no mapping "aero"'],
  ["url: http://127.0.0.1/\nmapping: aeroapi\nevery: often\n", "line 3: every must be a time"],
  ["url: http://127.0.0.1/\nmapping: aeroapi\nbudget: 0\n", "line 3: budget must be 1 or more"],
  ["url: http://127.0.0.1/\nmapping: aeroapi\nset: { gate: B7 }\n", 'line 3: there is no column "gate"'],
  [
    `url: http://127.0.0.1/\nmapping: aeroapi\nheaders:\n  key: \${FLIGHTLAKE_UNSET}\n`,
    "line 4: the variable FLIGHTLAKE_UNSET is not set",
  ],
])("a poll's file with a mistake is refused with its line (%#)", async (text, why) => {
  const lake = await openLake(folder());
  await expect(lake.poll(file(text, "ord.yaml"), { once: true })).rejects.toThrow(`ord.yaml ${why}`);
});

test.each([
  ["headers: { x-apikey:madeup12345 }", "headers must have names, each with a colon, a space and a value after it"],
  ['headers: ["x-apikey: madeup12345"]', "headers must have names, each with a colon, a space and a value after it"],
  ["headers: { x-apikey: $PATH }", "the variable PATH has no braces"],
  ["every: 5", "every must have a unit"],
])("the slip `%s` is refused, and no key is repeated", async (line, why) => {
  const lake = await openLake(folder());
  const { message } = await lake.poll(pollFile({ url: "http://127.0.0.1:9" }, line), { once: true }).catch((it) => it);
  expect(message).toMatch(`ord.yaml line 3: ${why}`);
  expect(message).not.toMatch("madeup");
});

test("a poll says once that none of its records can become a row", async () => {
  const service = await standIn(() => ({ departures: [aeroApiFlight(1, { origin: null })] }));
  const lake = await Lake.open(folder());
  const notes = [];
  const poller = new Poller(lake, (await readPolls(lake, [pollFile(service)]))[0], { note: (it) => notes.push(it) });
  await poller.once();
  await poller.once();
  expect(notes).toEqual([
    expect.stringMatching(/^the poll ord: none of the first records can become a row: origin is missing/),
  ]);
});
