import { bind } from "../../schemas/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { CsvCursor } from "../formats/csv/cursor.js";
import { csvRules } from "../formats/records.js";
import { eachSource, type Outcomes } from "./each-source.js";
import { Reading } from "./source.js";

export interface Preview {
  records: number;
  /** The first few records, by the columns that their fields were matched to. */
  rows: Record<string, string>[];
}

/** Reads files through as `ingest` would, and writes nothing. */
export function preview(paths: string[], options: ReadOptions): Promise<Outcomes<Preview>> {
  return eachSource(paths, options, async (source) => {
    const { layout } = source;
    const { fields } = bind(layout);
    const found: Preview = { records: 0, rows: [] };
    for await (const block of new Reading(source).blocks()) {
      found.records += block.records;
      const cursor = new CsvCursor(block.bytes, csvRules(layout));
      while (found.rows.length < 3 && cursor.advance()) {
        const values = cursor.fields();
        if (cursor.fault) continue;
        found.rows.push({
          ...layout.constants,
          ...Object.fromEntries([...fields].map(([name, at]) => [name, values[at] ?? ""])),
        });
      }
    }
    return found;
  });
}
