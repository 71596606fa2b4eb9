import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { lakeWithChanges } from "../support/changes.js";
import { launch, ROOT, succeed } from "../support/program.js";

function manifestsOf(table) {
  const place = join(table, "_symlink_format_manifest");
  const names = readdirSync(place, { recursive: true }).filter((name) => name.endsWith("/manifest"));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(place, name), "utf8").split("\n").sort()]));
}

test("Spark streams each change once, and Delta writes the same manifests as we do", { timeout: 900_000 }, async () => {
  const place = mkdtempSync(join(tmpdir(), "flightlake-following-"));
  onTestFinished(() => rmSync(place, { recursive: true, force: true }));
  const { lake, changes } = await lakeWithChanges(join(place, "lake"));
  const table = join(lake.store.location, "modelled", "flights");
  const ours = manifestsOf(table);
  rmSync(join(table, "_symlink_format_manifest"), { recursive: true });

  const script = [`${ROOT}test/peers/stream_changes.py`, table, place];
  const printed = await succeed(launch(process.env.PYSPARK_PYTHON, script).ended);

  expect(JSON.parse(printed.trim().split("\n").at(-1)).sort()).toEqual(changes);
  expect(Object.keys(ours)).toHaveLength(2);
  expect(manifestsOf(table)).toEqual(ours);
});
