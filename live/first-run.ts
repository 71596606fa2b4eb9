import * as v from "valibot";
import { withLocalEngine } from "../engine/open.js";
import { readAllRows } from "../engine/row-functions/read-rows.js";
import type { Lake } from "../lake/lake.js";
import { FIRST_RUN_KEY } from "../lake/own-names.js";
import { firstUuidOfEntry, parseUuid } from "../lake/raw/segment.js";
import { COUNT, getDocument, jsonBytes } from "../lake/store/documents.js";
import type { LakeFlight } from "../model/features/history/recent-history.js";
import { IS_DECIDED } from "../query/reports/report-spec.js";
import { LEFT_COLUMNS } from "../schemas/outcome.js";
import { filesOn, lastDayWithEvents, onDays } from "./days.js";
import { IDENTITY_COLUMNS, identityOf } from "./identity.js";
import { DAYS_BEHIND } from "./memory/recent-lake.js";

const STORED = v.object({
  /** How many ledger entries and records of flights came before the feed. */
  entries: COUNT,
  records: COUNT,
  /** The identities of the flights on these days that had left or finished. */
  days: v.object({ first: v.number(), last: v.number() }),
  left: v.array(v.string()),
});

type Stored = v.InferOutput<typeof STORED>;

/** The lake as it was when `serve` first ran on it. What had happened by then is not predicted. */
export class FirstRun {
  readonly entries: number;
  readonly records: number;
  private readonly days: Stored["days"];
  private readonly left: Set<string>;

  private constructor({ entries, records, days, left }: Stored) {
    this.entries = entries;
    this.records = records;
    this.days = days;
    this.left = new Set(left);
  }

  static async find(lake: Lake): Promise<FirstRun | undefined> {
    const stored = await getDocument(lake.store, FIRST_RUN_KEY, STORED);
    return stored && new FirstRun(stored);
  }

  /** Stores the lake's state as its first run. If another server stores one first, that one is used. */
  static async record(lake: Lake): Promise<FirstRun> {
    await lake.prepare();
    await lake.store.create(FIRST_RUN_KEY, jsonBytes(await describe(lake)));
    return (await FirstRun.find(lake)) as FirstRun;
  }

  hadLeft(flight: LakeFlight): boolean {
    if (flight.flightdate >= this.days.first && flight.flightdate <= this.days.last)
      return this.left.has(identityOf(flight));

    // On other days a row that was there is taken to have been as it is now.
    const wasThere = (parseUuid(flight.uuid)?.version ?? 0) < this.entries;
    const hasLeft = [...LEFT_COLUMNS, "arrtime", "arrdelay"].some((name) => flight[name] !== null);
    return wasThere && flight.flightdate < this.days.first && (hasLeft || flight.cancelled === 1);
  }
}

/** How many of the flights that came from a ledger entry on have left or finished. */
export async function countLeftSince(lake: Lake, entry: number): Promise<number> {
  const table = await lake.table("flights").read();
  if (table.mark("entries") <= entry) return 0;
  return withLocalEngine(lake, "bounded", async (engine) => {
    const rows = await engine.tables.read("flights", table.files);
    const left = rows.where(`uuid >= '${firstUuidOfEntry(entry)}' AND ${IS_DECIDED}`);
    const [{ flights }] = await engine.rows<{ flights: number }>(`SELECT count(*) AS flights FROM ${left}`);
    return flights;
  });
}

/** How many days past the last day with events are searched for flights that left, too few a day to count for it. */
const DAYS_OF_OUTLIERS = 30;

async function describe(lake: Lake): Promise<Stored> {
  const table = await lake.table("flights").read();
  return withLocalEngine(lake, "bounded", async (engine) => {
    const day = await lastDayWithEvents(engine, table);
    const days = { first: day - DAYS_BEHIND, last: day + DAYS_OF_OUTLIERS };
    const rows = await engine.tables.read("flights", filesOn(table.files, days));
    const left = await readAllRows(engine, rows.where(`${onDays(days)} AND ${IS_DECIDED}`).pick(...IDENTITY_COLUMNS));
    const promoted = { entries: table.mark("entries"), records: table.mark("records") };
    return { ...(await beforeLastPoll(lake, promoted)), days, left: left.map(identityOf) };
  });
}

type Place = Pick<Stored, "entries" | "records">;

/**
 * The place before the last entry if a poll landed that, and otherwise the same place. A poll lands only what has
 * changed, so after a trial poll the feed would have nothing to start the clock with.
 */
async function beforeLastPoll(lake: Lake, { entries, records }: Place): Promise<Place> {
  const last = entries > 0 ? await lake.ledger("flights").segments(entries - 1, entries - 1) : [];
  const isPolled = last.some(({ spans }) => spans.some(({ source }) => source.startsWith("poll:")));
  if (!isPolled) return { entries, records };
  return { entries: entries - 1, records: last.reduce((left, segment) => left - segment.records, records) };
}
