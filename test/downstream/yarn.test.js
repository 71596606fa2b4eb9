import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { train } from "#dist/model/train";
import { stop } from "#dist/tools/services/process";
import { startYarn } from "#dist/tools/services/yarn";
import { makeFlights, toCsv } from "../support/flights.js";
import { expectExactly, file, s3Place } from "../support/lakes.js";
import { json } from "../support/program.js";

test("promote and train run with --master yarn", { timeout: 900_000 }, async () => {
  const place = mkdtempSync(join(tmpdir(), "flightlake-yarn-"));
  onTestFinished(() => rmSync(place, { recursive: true, force: true }));
  const { env, servers } = await startYarn(place);
  onTestFinished(() => Promise.all(servers.map((server) => stop(server, 2000))));

  const flights = makeFlights(2400);
  const lake = await Lake.open(s3Place());
  await ingest(lake, [file(toCsv(flights))]);
  const onYarn = (...args) =>
    json([...args, "--lake", lake.store.location, "--engine", "spark", "--master", "yarn"], { env });

  await onYarn("promote");
  await expectExactly(lake, flights);
  expect((await onYarn("train", "gain")).test.rmse).toBeCloseTo((await train(lake, "gain")).test.rmse, 6);

  // The node manager keeps a folder of logs for each application that it has run.
  const applications = readdirSync(place, { recursive: true }).flatMap(
    (path) => /logDir.*\/(application_\w+)$/.exec(path)?.[1] ?? [],
  );
  expect(new Set(applications).size).toBe(2);
});
