import { withEngine } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { SILENT } from "../lake/progress.js";
import type { DatasetName } from "../schemas/column.js";
import { retractedPart } from "./retraction.js";

/** How many records of the given sources are in the rejects table, whichever promotion put them there. */
export async function countRejects(lake: Lake, sources: { dataset: DatasetName; source: string }[]): Promise<number> {
  const asked = Object.fromEntries(sources.map(({ source }) => [source, Infinity]));
  const conditions = ["false"];
  for (const dataset of new Set(sources.map((it) => it.dataset))) {
    const segments = await lake.ledger(dataset).segments(0, (await lake.ledger(dataset).read()).version);
    const ranges = segments.flatMap((segment) => retractedPart(segment, asked).ranges);
    conditions.push(...ranges.map(([from, to]) => `(dataset = '${dataset}' AND uuid BETWEEN '${from}' AND '${to}')`));
  }
  return withEngine(lake, {}, "bounded", SILENT, async (engine) => {
    const rejects = await engine.parquet("rejects", (await lake.table("rejects").read()).files);
    return (
      await engine.rows<{ n: number }>(`SELECT count(*) AS n FROM (${rejects}) WHERE ${conditions.join(" OR ")}`)
    )[0].n;
  });
}
