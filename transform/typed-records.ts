import type { Engine } from "../engine/engine.js";
import { byLayout, type Segment } from "../lake/raw/segment.js";
import type { Progress } from "../runtime/progress.js";
import { isCheapToType, typingQuery } from "./rules/typing.js";

/** Defines `name` as the typed records of decomposed segments, rejected ones too, that meet a condition on `uuid`. */
export async function defineTyped(
  engine: Engine,
  name: string,
  segments: Segment[],
  progress: Progress,
  condition = "true",
): Promise<void> {
  const queries: string[] = [];
  let cheap = true;
  for (const group of byLayout(segments)) {
    const records = await engine.decomposed(group, progress);
    queries.push(typingQuery(engine.sql, group[0].layout, records));
    cheap &&= isCheapToType(records);
  }
  await engine[cheap ? "view" : "table"](name, `SELECT * FROM (${queries.join(" UNION ALL ")}) t WHERE ${condition}`);
}
