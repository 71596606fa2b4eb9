import { createHash } from "node:crypto";
import { PromotionBudget } from "../../daemons/serve/promotion-budget.js";
import { withLocalEngine } from "../../engine/open.js";
import { withoutMessages } from "../../ingest/formats/named/named-lines.js";
import { frame } from "../../ingest/formats/records.js";
import { land, SegmentBuilder } from "../../ingest/landing.js";
import type { Lake } from "../../lake/lake.js";
import { tidyOutput } from "../../live/output-table.js";
import { type NewPrediction, PredictionTable } from "../../live/prediction-table.js";
import { eventText, type FlightEvent } from "../../live/replay/flight-events.js";
import { draw } from "../../model/learners/trees/growing/grower.js";
import { type Layout, layoutId, NAMED_HEADER, storedLayout } from "../../schemas/layout.js";
import { dayOfDate, MINUTE_MS } from "../../schemas/moments.js";
import { promote } from "../../transform/promote.js";

/** The seconds between the promotions of `serve`'s default schedule, and between its tidyings of the predictions. */
const EVERY = { promotion: 600, tidying: 2 };

/** The events at which each of three models has its moment. */
const MODELS: Record<string, string[]> = { boarding: ["late-boost"], airborne: ["delay-boost", "gain-boost"] };

/** Lands some events as one small file, by the code that `ingest` calls once it has read a file. */
export async function landEvents(lake: Lake, events: FlightEvent[], name: string): Promise<void> {
  const layout: Layout = { dataset: lake.schema.flights, header: NAMED_HEADER, separator: "\t", format: "json" };
  const lines = Buffer.from(events.map((event) => `${eventText(event)}\n`).join(""));
  const source = createHash("sha256").update(lines).update(name).digest("hex");
  const builder = new SegmentBuilder(layout);
  builder.add(frame(withoutMessages(lines), layout), { source, first: 1 });

  const since = (await lake.ledger("flights").read()).version;
  const segments = [await builder.stage(lake, since)];
  const change = { segments, layouts: { [layoutId(layout)]: storedLayout(layout) }, names: { [source]: name } };
  const conflict = await land(lake, "flights", change, since);
  if (conflict) throw new Error(`${name} did not land: ${conflict}`);
}

/**
 * Writes to a lake what `serve` writes for a feed, a second at a time: a landing, its predictions, and the promotions
 * that the budget and the schedule call for. The predictions' values are random, so no models are needed.
 */
export class SimulatedFeed {
  seconds = 0;
  promotions = 0;
  private readonly budget = new PromotionBudget();
  private readonly predictions: PredictionTable;
  private draws = 0;

  constructor(private readonly lake: Lake) {
    this.predictions = new PredictionTable(lake);
  }

  async second(events: FlightEvent[]): Promise<void> {
    const { lake } = this;
    await landEvents(lake, events, `part-${this.seconds++}.jsonl`);
    await this.store(events.flatMap((event) => this.predictionsFor(event)));
    if (this.seconds % EVERY.tidying === 0) await tidyOutput(lake);

    const isAllowed = this.budget.allows(
      (await lake.ledger("flights").read()).bytes,
      await lake.table("flights").read(),
    );
    if (!isAllowed && this.seconds % EVERY.promotion !== 0) return;
    await promote(lake);
    this.promotions++;
  }

  private async store(predictions: NewPrediction[]): Promise<void> {
    // A `serve` that follows the lake stores its bookmark in this table too. No flight need be remembered as scored.
    while (predictions.length > 0) {
      await withLocalEngine(this.lake, "bounded", (engine) => this.predictions.catchUp(engine, LAST_DAY));
      if (await this.predictions.commit(predictions)) return;
    }
  }

  private predictionsFor({ event, key, time }: FlightEvent): NewPrediction[] {
    const [date, uniquecarrier, flightnum, origin, dest] = key.split("/");
    const uuid = createHash("md5").update(key).digest("hex").padEnd(36, "0");
    const flight = { uuid, flightdate: dayOfDate(date), uniquecarrier, flightnum: Number(flightnum), origin, dest };
    return (MODELS[event] ?? []).map((model) => {
      const prediction = 60 * draw(this.draws++, 0);
      const values = { prediction, low: prediction - 8.1, high: prediction + 9.3, note: null };
      return { ...flight, model, version: 1, moment: event, moment_time: time * MINUTE_MS, made_at: null, ...values };
    });
  }
}

/** A day after that of any flight. */
const LAST_DAY = 100_000;
