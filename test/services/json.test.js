import { expect, test } from "vitest";
import { makeFlights } from "../support/flights.js";
import { pipeline } from "../support/kafka.js";
import { counts, expectExactly, file, rows } from "../support/lakes.js";
import { eventually, succeed } from "../support/program.js";

const FLIGHT = { flightdate: "2024-03-04", carrier: "AA", flight: 1, origin: "JFK", dest: "LAX" };
const texts = (records) => records.map((record) => JSON.stringify(record));

test("JSON lands from messages of one object, of an array, of lines, and from our own producer", async () => {
  const { lake, send, drain, run } = await pipeline();
  const flights = makeFlights(500);
  const part = (index) => flights.slice(100 * index, 100 * index + 100);
  await send(0, [
    ...texts(part(0)),
    null,
    '{"origin":',
    ...part(1).map((flight) => JSON.stringify(flight, null, "\t")),
  ]);
  await send(1, [JSON.stringify(part(2)), "ERROR 500", texts(part(3)).join("\r\n")]);
  await succeed(run("produce", file(JSON.stringify(part(4)))));

  await drain();

  await expectExactly(lake, flights, { rejected: 2 });
  expect((await lake.store.list("raw/")).map(({ key }) => key.slice(-3)).sort()).toEqual(["csv", "tsv"]);
});

test("the raw zone keeps each message's key and timestamp, and the later message wins across partitions", async () => {
  const { lake, topic, producer, drain } = await pipeline();
  const now = Date.now();
  const message = (partition, age, record) => ({
    partition,
    key: "é\t1",
    timestamp: now - age,
    value: JSON.stringify(record),
  });
  const first = { ...FLIGHT, depdelay: 5 };
  const messages = [
    message(1, 30, first),
    message(0, 20, { DEP_DELAY: 7, ...FLIGHT, flightdate: 20240304 }),
    message(1, 10, { ...FLIGHT, flight: 2 }),
  ];
  await (await producer()).send({ topic, messages });

  await drain();

  expect(await rows(lake, "SELECT depdelay FROM flights WHERE flightnum = 1")).toEqual([{ depdelay: 7 }]);
  expect(await rows(lake, "SELECT message_timestamp, message_key, text FROM raw.flights WHERE depdelay = '5'")).toEqual(
    [{ message_timestamp: String(now - 30), message_key: "%c3%a9%091", text: JSON.stringify(first) }],
  );
});

test("a lookup's topic of JSON is read only if its records have the lookup's key", async () => {
  const { lake, options, producer, drain } = await pipeline();
  const sender = await producer();
  await sender.send({
    topic: `${options.topicPrefix}airports`,
    messages: [{ value: '{"iata":"JFK","name":"Kennedy"}' }],
  });
  await sender.send({ topic: `${options.topicPrefix}weather`, messages: [{ value: '{"city":"Oslo","temp":3}' }] });

  await drain();

  expect([(await counts(lake, "airports")).modelled, (await counts(lake, "weather")).raw]).toEqual([1, 0]);
});

test("when most records are rejected, the summary and /healthz say so, until good ones come", async () => {
  const { send, run, consumer } = await pipeline();
  const misnamed = makeFlights(20).map(({ origin, ...rest }) => ({ ...rest, from: origin }));
  await send(0, texts(misnamed));
  expect(await succeed(run("consume", "--until-end"))).toMatch(/Most .* rejected \(20 of 20\).*--column origin=/);

  const daemon = consumer("--promote");
  const health = async () => (await daemon.get("/healthz")).json();
  await eventually(async () => expect((await health()).problems.rejects).toContain("origin is missing"));
  await send(0, texts(makeFlights(30)));
  await eventually(async () => expect(await health()).toMatchObject({ ok: true }));
});

const AN_HOUR_AGO = Date.now() - 3_600_000;

test.each([
  ["latest", [4]],
  [new Date(AN_HOUR_AGO).toISOString().replace("Z", ""), [2, 3, 4]],
])("--from %s holds for a topic's first reading only", async (from, expected) => {
  const { lake, topic, producer, drain } = await pipeline();
  const sender = await producer();
  const send = (flight, partition, time) =>
    sender.send({
      topic,
      messages: [{ partition, timestamp: AN_HOUR_AGO + time, value: JSON.stringify({ ...FLIGHT, flight }) }],
    });
  await send(1, 1, -1);
  await send(2, 0, 0);
  await send(3, 0, 1);

  await drain("--from", from);
  await send(4, 1, 2);
  await drain("--from", "latest");

  expect((await rows(lake, "SELECT flightnum FROM flights ORDER BY 1")).map(({ flightnum }) => flightnum)).toEqual(
    expected,
  );
});
