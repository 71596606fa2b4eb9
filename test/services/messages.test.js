import { expect, test } from "vitest";
import { trace } from "#dist/operations/trace";
import { COLUMNS, HEADER, makeFlights, toCsv, toLines } from "../support/flights.js";
import { pipeline } from "../support/kafka.js";
import { counts, expectExactly, file, rows } from "../support/lakes.js";
import { eventually, succeed } from "../support/program.js";

const flights = makeFlights(200);
const lines = toLines(flights);
/** No published layout has these columns in this order. */
const OWN = COLUMNS.toReversed();
const ownLines = toLines(flights, OWN);

test("tombstones and empty messages are no records, and binary and oversized ones are rejected whole", async () => {
  const { send, drain, lake, topic } = await pipeline();
  const [binary, huge] = [Buffer.from([0, 1, 2, 255]), "x".repeat(600_000)];
  await send(0, [
    HEADER,
    lines[0],
    null,
    "",
    binary,
    `${lines[1]}\r\n`,
    huge,
    lines.slice(2, 100).join("\n"),
    ...lines.slice(100),
    null,
  ]);
  await drain();
  await expectExactly(lake, flights, { rejected: 2 });
  expect(await rows(lake, "SELECT source, line, text FROM rejects ORDER BY line")).toEqual([
    { source: `kafka:${topic}/0`, line: 4, text: binary.toString("base64") },
    { source: `kafka:${topic}/0`, line: 6, text: huge },
  ]);
  const [{ uuid }] = await rows(lake, "SELECT uuid FROM flights WHERE dayofmonth = 1 AND flightnum = 2");
  expect(await trace(lake, uuid)).toMatchObject({ offset: 5, text: lines[1] });
});

test("committed transactions land, aborted ones do not, and their markers leave no lag", async () => {
  const { producer, messages, drain, lake, topic, cluster } = await pipeline();
  const writer = await producer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 });
  for (const [end, values] of [
    ["commit", lines.slice(0, 50)],
    ["abort", lines.slice(100)],
    ["commit", lines.slice(50, 100)],
    ["abort", lines.slice(100)],
  ]) {
    const transaction = await writer.transaction();
    await transaction.send({ topic, messages: messages(values, 0) });
    await transaction[end]();
  }
  await eventually(async () => expect(await cluster.offset(topic, 0, "end")).toBe(304));
  await drain();
  await expectExactly(lake, flights.slice(0, 100));
  expect((await lake.ledger("flights").read()).topics[topic].next[0]).toBe(304);
});

test("a run of only bad records lands as rejects, with or without a header, and stops nothing", async () => {
  const { send, drain, lake } = await pipeline();
  await send(0, ["nonsense", "a,b,c", '{"not": "csv"}']);
  await drain();
  await send(0, [
    HEADER,
    ...lines.slice(0, 5).map((line) => line.replace("2008,1,", "2008,13,")),
    lines[0].slice(0, 70),
    `"${lines[1]}`,
  ]);
  await drain();
  await send(1, lines);
  await drain();
  await expectExactly(lake, flights, { rejected: 10 });
});

test("two layouts that are interleaved land each under its own, in one entry", async () => {
  const { send, drain, lake } = await pipeline();
  await send(0, [HEADER, OWN.join(), ...lines.map((line, at) => (at % 2 ? line : ownLines[at]))]);
  await drain();
  await expectExactly(lake, flights);
  expect(await lake.store.list("raw/")).toHaveLength(2);
});

test("of two headers that fit the same values, each row gets the one that was sent before it", async () => {
  const { send, drain, lake } = await pipeline();
  const swapped = COLUMNS.map((name) => ({ origin: "dest", dest: "origin" })[name] ?? name);
  await send(0, [HEADER, ...lines.slice(0, 50), swapped.join(), ...toLines(flights.slice(50, 100), swapped)]);
  await send(1, toLines(flights.slice(100), swapped));
  await drain();
  await expectExactly(lake, flights);
});

test("twenty years of dates in one batch land in their months", async () => {
  const { run, drain, lake } = await pipeline();
  const years = makeFlights(7305, { perDay: 1, from: "1988-01-01" });
  await succeed(run("produce", file(toCsv(years))));
  await drain();
  await expectExactly(lake, years);
  expect((await lake.table("flights").read()).files).toHaveLength(240);
});

test("a header in another partition is found, and is remembered for later rows", async () => {
  const { send, drain, lake } = await pipeline();
  await send(1, ownLines.slice(0, 100));
  await send(0, [OWN.join()]);
  await drain();
  await send(1, ownLines.slice(100));
  await drain();
  await expectExactly(lake, flights);
});

test("rows whose header comes later wait in Kafka, with an alarm, until it does", async () => {
  const { send, consumer, lake, landed } = await pipeline();
  await send(1, ownLines);
  const daemon = consumer("--promote");
  await daemon.logged("consume --header");
  await eventually(async () => expect((await daemon.get("/healthz")).status).toBe(503));
  expect(await counts(lake)).toMatchObject({ raw: 0 });
  await send(0, [OWN.join()]);
  await landed(200);
  await eventually(async () => expect((await daemon.get("/healthz")).status).toBe(200));
  await succeed(daemon.stop());
  await expectExactly(lake, flights);
});

test("rows whose header never comes land if their layout is a published one, and else wait for --header", async () => {
  const { send, run, drain, lake } = await pipeline();
  await send(0, lines.slice(0, 100));
  await send(1, ownLines.slice(100));
  expect(await run("consume", "--until-end")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/\/1 from offset 0.*stay in Kafka.*--header/s),
  });
  expect(await counts(lake)).toMatchObject({ raw: 100 });
  await drain("--header", OWN.join());
  await expectExactly(lake, flights);
});

test("lookups from another producer land, from a topic of any name", async () => {
  const { send, drain, lake, topic } = await pipeline();
  await send(0, [
    "tailnum,type,manufacturer,issue_date,model,status,aircraft_type,engine_type,year",
    "N1",
    "N2,Corporation,BOEING,02/13/2004,737,Valid,Fixed Wing,Turbo-Fan,1998",
  ]);
  await drain("--topic", `${topic}=planes`);
  expect(await rows(lake, "SELECT tailnum, issue_date FROM planes ORDER BY 1")).toEqual([
    { tailnum: "N1", issue_date: null },
    { tailnum: "N2", issue_date: "2004-02-13" },
  ]);
});

test("a lone row that has lost or gained an early field is rejected, and holds nothing up", async () => {
  const { send, drain, lake } = await pipeline();
  for (const values of [[HEADER, ...lines.slice(0, 100)], [lines[0].slice(5)], [`x,${lines[0]}`], lines.slice(100)]) {
    await send(0, values);
    await drain();
  }
  await expectExactly(lake, flights, { rejected: 2 });
});

test("a header in every message stays with its own rows, however many follow", async () => {
  const { send, drain, lake } = await pipeline();
  const swapped = COLUMNS.map((name) => ({ origin: "dest", dest: "origin" })[name] ?? name);
  await send(
    0,
    flights.map((flight, at) => toCsv([flight], at % 90 ? COLUMNS : swapped)),
  );
  await drain();
  await expectExactly(lake, flights);
});

test("a range of a partition's offsets is retracted once, and what it overwrote comes back", async () => {
  const { send, run, drain, lake, topic } = await pipeline();
  const wrong = toLines(flights.slice(0, 30).map((flight) => ({ ...flight, distance: 999 })));
  await send(0, [...lines.slice(0, 100), ...wrong.slice(0, 10), null, wrong.slice(10).join("\n"), ...lines.slice(100)]);
  await drain();
  const retract = (offsets) => run("retract", `kafka:${topic}/0`, "--offsets", offsets);
  expect(await succeed(retract("105-110"))).toContain("5 records");
  expect(await succeed(retract("100-111"))).toContain("25 records");
  expect((await retract("100-111")).stderr).toContain("no record from offsets 100 to 111");
  await expectExactly(lake, flights, { raw: 230, retracted: 30, duplicates: 0 });
  const [{ uuid }] = await rows(lake, "SELECT uuid FROM raw.flights WHERE line = 100");
  expect(await trace(lake, uuid)).toMatchObject({ fate: "retracted" });
});
