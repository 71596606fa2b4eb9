import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { EmbeddedEngine } from "#dist/engine/embedded/embedded-engine";
import { Lake } from "#dist/lake/lake";
import { trace } from "#dist/operations/trace";
import { verify } from "#dist/operations/verify";
import { promote } from "#dist/transform/promote";
import { hooked } from "../support/faulty-store.js";
import { folder, rows } from "../support/lakes.js";
import { eventually } from "../support/program.js";
import {
  copyOf,
  countPredictions,
  drop,
  eventsOf,
  expectScoredOnce,
  inPieces,
  januaryLake,
  landEvents,
  openScorer,
  owed,
  startServer,
  TWO_DAYS,
} from "../support/serving.js";

let january;
let events;
beforeAll(async () => {
  january = await januaryLake();
  events = await eventsOf(TWO_DAYS);
});

test("a round takes one file and one commit, and no SQL unless the day changes or a value is odd", async () => {
  const lake = await copyOf(january);
  const writes = [];
  const watched = hooked(lake.store, (when, operation, key) => {
    if (when === "before" && ["put", "create", "upload", "move", "delete"].includes(operation)) writes.push(key);
  });
  const scorer = await openScorer(await Lake.open(watched));
  const statements = vi.spyOn(EmbeddedEngine.prototype, "execute");
  onTestFinished(() => statements.mockRestore());
  const costOf = async (piece) => {
    await landEvents(lake, piece);
    writes.length = 0;
    statements.mockClear();
    const { commit } = await scorer.round();
    expect(commit.rows.length).toBeGreaterThan(0);
    expect(writes).toEqual([expect.stringMatching(/\.parquet$/), expect.stringMatching(/_delta_log\/\d+\.json$/)]);
    return statements.mock.calls.length;
  };

  const isOn =
    (day) =>
    ({ time }) =>
      new Date(time * 60_000).getUTCDate() === day;
  const [first, odd, ...ordinary] = inPieces(events.filter(isOn(1)), 6);
  await costOf([...events.filter(isOn(31)), ...first]);
  const withExponent = ({ text }) => ({ text: text.replace(/"depdelay":(-?\d+)/, '"depdelay":"$1e0"') });
  expect(await costOf(odd.map(withExponent))).toBe(1);
  for (const piece of ordinary) expect(await costOf(piece)).toBe(0);
  expect(await costOf(events.filter(isOn(2)))).toBeLessThanOrEqual(1);
});

test("predictions are made, shown and kept over a restart before anything is promoted", async () => {
  const [lake, incoming] = [await copyOf(january), folder()];
  const flags = ["--watch", incoming, "--promote", "off", "--maintain", "off"];
  const [early, late] = inPieces(events, 2);
  const first = await startServer(lake, flags);
  drop(incoming, early);
  await first.reaches(early.at(-1).time);
  await first.stop();

  const second = await startServer(lake, flags);
  drop(incoming, late);
  await eventually(async () => expect(await countPredictions(lake)).toEqual(owed(TWO_DAYS)));
  expect(await rows(lake, "FROM flights WHERE month = 2")).toEqual([]);
  expect((await verify(lake)).problems).toEqual([]);
  await eventually(async () => {
    const manifest = String(await lake.store.get("modelled/predictions/_symlink_format_manifest/manifest"));
    expect(manifest.trim().split("\n")).toHaveLength((await lake.table("predictions").read()).files.length);
  });

  const [{ uuid }] = await rows(lake, "SELECT uuid FROM predictions WHERE model = 'delay-boost' ORDER BY 1 LIMIT 1");
  expect(await trace(lake, uuid)).toMatchObject({ fate: "pending" });
  const { records } = await (await second.get(`/api/live/${uuid}`)).json();
  await lake.ledger("flights").commit({ rebuild: true }, 0);
  await second.logged("scoring waits for a promotion");
  expect((await second.stop()).stderr).not.toMatch("passed over");

  await promote(lake);
  expect(records.map(({ eventMinute, news, ...traced }) => traced)).toEqual((await trace(lake, uuid)).records);
  expect(records[0].news).toMatchObject({ flightdate: "2008-02-01", origin: "JFK" });
  await expectScoredOnce(lake);
});

test("after the ledger is restored to behind the predictions, the feed is followed again from there", async () => {
  const lake = await copyOf(january);
  const [early, middle, late] = inPieces(events, 3);
  const scorer = await openScorer(lake);
  for (const piece of [early, middle]) await landEvents(lake, piece);
  await scorer.round();
  await scorer.saveHistory();

  await lake.store.delete(lake.ledger("flights").log.key(2));
  const restored = await Lake.open(lake.store.location);
  const heir = await openScorer(restored);
  await landEvents(restored, [...middle, ...late]);
  await heir.round();
  expect(await countPredictions(restored)).toEqual(owed(TWO_DAYS));
});
