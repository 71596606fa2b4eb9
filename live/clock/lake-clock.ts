import type { LocalEngine } from "../../engine/engine.js";
import type { Lake } from "../../lake/lake.js";
import type { Snapshots } from "../../query/tables.js";
import { messageOf } from "../../runtime/error.js";
import type { FirstRun } from "../first-run.js";
import type { Bookmark } from "../prediction-table.js";
import { type Brokers, findBacklog } from "./backlog.js";
import { FeedClock } from "./feed-clock.js";
import { readSightings } from "./sightings.js";

/** A feed that has brought so many records has no lull of a day. */
const BUSY_RECORDS = 500;

/** With nothing to predict, the bookmark is still stored now and then, so that a restart has little to read again. */
const UNSAVED_ENTRIES = 200;

/** The feed's clock, by the records that have been promoted since `serve` first ran. */
export class LakeClock {
  /** In minutes of UTC since 1970. Undefined until a record has told of a time. */
  time?: number;

  /** Why it stands still, if Kafka cannot say whether more is to come. */
  problem?: string;
  /** Records of flights have landed that are not promoted. */
  isPromotionDue = false;
  /** When the last record of a flight landed, as far as this process knows, in milliseconds. */
  lastLanding = Date.now();

  private readonly feed: FeedClock;
  /** How many ledger entries it has seen, and how many the stored bookmark covers. */
  private entries: number;
  private savedEntries: number;

  constructor(
    private readonly lake: Lake,
    private readonly firstRun: FirstRun,
    bookmark: Bookmark | undefined,
    private readonly options: { brokers?: Brokers; quietMs: number },
  ) {
    this.feed = new FeedClock(bookmark?.clock);
    this.entries = bookmark?.entries ?? firstRun.entries;
    this.savedEntries = this.entries;
  }

  /** Undefined while the clock is a first guess, which a restart must make again. */
  get bookmark(): Bookmark | undefined {
    return this.feed.state && { entries: this.entries, clock: this.feed.state };
  }

  get needsSaving(): boolean {
    return this.feed.state !== undefined && this.entries >= this.savedEntries + UNSAVED_ENTRIES;
  }

  saved(): void {
    this.savedEntries = this.entries;
  }

  /** Takes in what has been promoted. Gives the time at which the first of that landed, in milliseconds. */
  async advance(engine: LocalEngine, tables: Snapshots): Promise<number | undefined> {
    const promoted = tables.flights.mark("entries");
    const sightings = promoted > this.entries ? await readSightings(this.lake, engine, tables, this.entries) : [];
    const isBusy = tables.flights.mark("records") - this.firstRun.records >= BUSY_RECORDS;
    this.feed.see(sightings, isBusy ? "busy" : "sparse");
    if (promoted > this.entries) this.lastLanding = Date.now();
    this.entries = Math.max(this.entries, promoted);

    this.isPromotionDue = (await this.lake.ledger("flights").read()).changed >= promoted;
    await this.read(promoted);
    return sightings[0] && sightings[0].landedAt * 60_000;
  }

  private async read(promoted: number): Promise<void> {
    const { brokers, quietMs } = this.options;
    const isQuiet = !this.isPromotionDue && Date.now() - this.lastLanding >= quietMs;
    let backlog: string[] = [];
    try {
      const mayMove = this.feed.isHeldBack || (isQuiet && this.feed.isOfPresent);
      if (mayMove) backlog = await findBacklog(this.lake, promoted, brokers);
      this.problem = undefined;
    } catch (error) {
      this.problem = `the clock waits, since it cannot tell whether records are on their way: ${messageOf(error)}`;
      return;
    }

    this.time = this.feed.read({ now: Date.now() / 60_000, backlog, isQuiet });
  }
}
