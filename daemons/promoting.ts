import type { EngineOptions } from "../engine/engine.js";
import type { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import type { CoalescingTask } from "../runtime/async/coalescing-task.js";
import { pause } from "../runtime/async/retry.js";
import { type Promotion, promote, promoteLookups } from "../transform/promote.js";
import type { Daemon } from "./daemon.js";

/** How long `serve` rests after a promotion: twice what it took, so that scoring has most of the machine, up to a limit. */
const REST = { share: 2, longestMs: 5000 };

/** How long it rests after it has held flights back, since asking again takes a dozen requests. */
const HELD_BACK_MS = 1000;

export interface PromotingOptions {
  onPromoted?(): void;
  rests?: boolean;
  /** Says whether flights may be promoted now. Without it, they always may. */
  budget?: { allows(landedBytes: number, table: Snapshot): boolean };
}

/** Promotes beside landing, one promotion at a time. Landings during one are all taken by the next. */
export class Promoting {
  private readonly coalescing: CoalescingTask;
  private restsUntil = 0;
  /** How many urgent promotions have been requested, and how many of those requests have been met. */
  private readonly urgent = { requested: 0, met: 0 };

  constructor(
    private readonly daemon: Daemon,
    private readonly lake: Lake,
    private readonly engine: EngineOptions,
    private readonly options: PromotingOptions = {},
  ) {
    this.coalescing = daemon.coalescing("promote", async () => {
      await pause(Math.max(0, this.restsUntil - Date.now()), daemon.signal);
      if (daemon.signal.aborted) return;
      await ((await this.takesFlights()) ? this.now() : this.onlyLookups());
    });
  }

  /** An urgent promotion takes flights whatever the budget says. */
  request({ isUrgent = false } = {}): void {
    if (isUrgent) this.urgent.requested++;
    this.coalescing.request();
  }

  /** Waits for the promotions that were requested. */
  done(): Promise<void> {
    return this.coalescing.done();
  }

  async now(): Promise<void> {
    const started = Date.now();
    const { requested } = this.urgent;
    const promotions = await promote(this.lake, this.engine, this.daemon.progress);
    this.urgent.met = requested;
    if (this.options.rests)
      this.restsUntil = Date.now() + Math.min(REST.longestMs, REST.share * (Date.now() - started));
    this.tellOf(promotions);
  }

  /** Promotes what landed last, once the daemon has been stopped, unless that would fail or take long. */
  async finish(): Promise<void> {
    if (!this.daemon.isFailing && this.engine.engine !== "spark") await this.now();
  }

  private async takesFlights(): Promise<boolean> {
    const { lake, options, urgent } = this;
    if (!options.budget) return true;
    const table = await lake.table("flights").read();
    return options.budget.allows((await lake.ledger("flights").read()).bytes, table) || urgent.requested > urgent.met;
  }

  private async onlyLookups(): Promise<void> {
    this.tellOf(await promoteLookups(this.lake, this.engine, this.daemon.progress));
    this.restsUntil = Date.now() + HELD_BACK_MS;
  }

  private tellOf(promotions: Promotion[]): void {
    if (promotions.length > 0) this.options.onPromoted?.();
    for (const promotion of promotions) {
      this.daemon.log.info(promotion, "promoted");
      this.daemon.promoted(promotion);
    }
  }
}
