import { expect, test } from "vitest";
import { verify } from "#dist/operations/verify";
import { makeFlights, toCsv } from "../support/flights.js";
import { pipeline } from "../support/kafka.js";
import { counts, file, load, rows } from "../support/lakes.js";
import { succeed } from "../support/program.js";

const TABLE = "SELECT * EXCLUDE (uuid, insert_time) FROM flights ORDER BY ALL";

test("a week that is replayed through Kafka into S3, with a consumer killed on the way, gives the file's table", async () => {
  const { lake, start, consumer, drain } = await pipeline();
  const week = toCsv(makeFlights(7 * 600, { perDay: 600, from: "2008-01-29" }));
  const doomed = consumer("--promote");

  // Eight days take some fifteen seconds.
  const replaying = start("replay", file(week), "--speed", "50000", "--json");
  await doomed.logged("promoted");
  await doomed.stop("SIGKILL");
  const { raw: beforeKill } = await counts(lake);
  const heir = consumer("--promote");
  const { events } = JSON.parse(await succeed(replaying.ended));
  await heir.stop();
  await drain();

  expect(beforeKill).toBeLessThan(events);
  expect(await counts(lake)).toMatchObject({ raw: events, modelled: 4200, rejected: 0 });
  expect(await rows(lake, TABLE)).toEqual(await rows(await load(week), TABLE));
  expect(await rows(lake, "SELECT message_key FROM raw.flights GROUP BY 1 HAVING count(DISTINCT source) > 1")).toEqual(
    [],
  );
  expect((await verify(lake)).problems).toEqual([]);
});
