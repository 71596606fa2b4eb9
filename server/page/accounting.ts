import { withLocalEngine } from "../../engine/open.js";
import { exposeTable } from "../../engine/tables/table-files.js";
import type { Snapshot } from "../../lake/delta/snapshot.js";
import type { Lake } from "../../lake/lake.js";
import { type Status, status } from "../../operations/status.js";
import { type Report, runReport } from "../../query/reports/report.js";
import { REPORTS } from "../../query/reports/report-list.js";
import type { Snapshots } from "../../query/tables.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { LatestValue } from "../../runtime/async/latest-value.js";
import { pause } from "../../runtime/async/retry.js";
import { tablesOrNone } from "./flight-findings.js";

/** The counts of records, and the rejects among those very records. */
export interface Accounting {
  status: Status;
  rejects: Report;
}

/** How often, and how far apart, the tables are read while a promotion is between its two commits. */
const READS = { most: 10, pauseMs: 100 };

export class CurrentAccounting {
  private readonly rejects = new LatestValue<Report>();

  constructor(
    private readonly lake: Lake,
    private readonly queries: Gate,
  ) {}

  async read(): Promise<Accounting> {
    const { lake, queries } = this;
    const tables = await tablesInStep(lake);
    const rejects = await this.rejects.get(String(tables.rejects.version), () =>
      queries.run(() => reportRejects(lake, tables.rejects)),
    );
    return { status: await status(lake, tables), rejects };
  }
}

/** The tables, if possible at a moment when `rejects` has just the records that the others count as rejected. */
export async function tablesInStep(lake: Lake): Promise<Snapshots> {
  for (let reads = 1; ; reads++) {
    const tables = await tablesOrNone(lake);
    const counted = Object.values(tables).reduce((sum, table) => sum + table.mark("rejected"), 0);
    if (counted === tables.rejects.rows || reads === READS.most) return tables;
    await pause(READS.pauseMs);
  }
}

function reportRejects(lake: Lake, { files }: Snapshot): Promise<Report> {
  return withLocalEngine(lake, "bounded", async (engine) => {
    const rejects = await exposeTable(engine, "rejects", files);
    return runReport({ lake, engine, tables: { rejects } }, REPORTS.rejects);
  });
}
