import type { Engine } from "../engine/engine.js";
import type { DataFile } from "../lake/delta/actions.js";
import type { Lake } from "../lake/lake.js";
import { overlaps } from "../lake/ledger/line-ranges.js";
import { Removals } from "../lake/ledger/removals.js";
import { countRecords, type Segment } from "../lake/raw/segment.js";
import { ignoreDamage } from "../lake/store/damage.js";
import { SILENT } from "../runtime/progress.js";
import { batchRecords, inBatches, type Plan } from "./plan.js";
import { MONTH_NUMBER, monthNumber } from "./separate.js";
import { notRemoved, typeRecords } from "./typed-records.js";

/** How retracted flights are taken out of their months, without making the whole table anew. */
export interface Undo {
  /** The months, as from `monthNumber`; their files; and the promoted segments that they are made from again. */
  months: number[];
  files: DataFile[];
  segments: Segment[];
  /** How many of the retracted records went into rows, and how many were rejected. */
  accepted: number;
  rejected: number;
  /** The condition on `uuid` that leaves them out. */
  keep: string;
}

/** Undefined where the table must be made anew, or nothing is to be taken out. */
export async function planUndo(lake: Lake, engine: Engine, plan: Plan): Promise<Undo | undefined> {
  const { dataset, table, rejects, removals } = plan;
  const done = table.mark("entries");
  const wasCutShort = rejects.mark(`${dataset}.entries`) > done;
  if (dataset !== "flights" || !plan.restart || plan.rebuild || done === 0 || wasCutShort) return undefined;
  if (table.files.some(({ entries }) => !entries)) return undefined;

  const before = new Removals(await lake.ledger(dataset).read(), done);
  const promoted = plan.segments.filter(({ version }) => version < done);
  const newlyRemoved = (segment: Segment): number => removals.of(segment).records - before.of(segment).records;
  const touched = promoted.filter((segment) => newlyRemoved(segment) > 0);
  const keep = notRemoved(touched, removals);

  const byMonth = await countByMonth(engine, touched, `NOT (${keep}) AND ${notRemoved(touched, before)}`).catch(
    ignoreDamage,
  );
  if (!byMonth) return undefined;
  const accepted = countRecords(byMonth);
  const rejected = await countRejects(engine, plan, `NOT (${keep})`);
  // They differ if the rules have changed since these records were promoted.
  if (accepted + rejected !== touched.reduce((sum, segment) => sum + newlyRemoved(segment), 0)) return undefined;

  const months = [...new Set(byMonth.map(({ month }) => month))];
  const files = table.files.filter(({ partition }) => months.includes(monthNumber(partition)));
  const entries = files.flatMap((file) => file.entries ?? []);
  const segments = promoted.filter(
    (segment) => overlaps(entries, [segment.version, segment.version + 1]) && !removals.takesAllOf(segment),
  );
  return { months, files, segments, accepted, rejected, keep };
}

/** The files that hold a dataset's rejects. */
export function rejectFilesOf({ rejects, dataset }: Plan): DataFile[] {
  return rejects.files.filter((file) => file.partition.dataset === dataset);
}

/** The accepted records that meet a condition. A month can come more than once. */
async function countByMonth(
  engine: Engine,
  segments: Segment[],
  condition: string,
): Promise<{ month: number; records: number }[]> {
  const counts: { month: number; records: number }[] = [];
  for (const batch of inBatches(segments, batchRecords(engine))) {
    const typed = await typeRecords(engine, batch, SILENT, { condition });
    const query = `SELECT ${MONTH_NUMBER} AS month, count(*) AS records FROM ${typed} WHERE _reason IS NULL GROUP BY 1`;
    counts.push(...(await engine.rows<(typeof counts)[number]>(query)));
    await engine.reset();
  }
  return counts;
}

async function countRejects(engine: Engine, plan: Plan, condition: string): Promise<number> {
  const rows = (await engine.readTable("rejects", rejectFilesOf(plan))).where(condition);
  const [{ records }] = await engine.rows<{ records: number }>(`SELECT count(*) AS records FROM ${rows}`);
  return records;
}
