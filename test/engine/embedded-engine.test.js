import { expect, test } from "vitest";
import { withLocalEngine } from "#dist/engine/open";
import { Lake } from "#dist/lake/lake";
import { folder } from "../support/lakes.js";

test("a statement that has ended holds none of the engine's memory", async () => {
  const query =
    "SELECT max(length(text)) FROM (SELECT string_agg(range) AS text FROM range(2000000) GROUP BY range % 99)";
  const heldMb = await withLocalEngine(await Lake.open(folder()), "features", async (engine) => {
    for (let run = 0; run < 3; run++) await engine.rows(query);
    const [{ mb }] = await engine.rows("SELECT sum(memory_usage_bytes) / 1e6 AS mb FROM duckdb_memory()");
    return mb;
  });
  expect(heldMb).toBeLessThan(1);
});
