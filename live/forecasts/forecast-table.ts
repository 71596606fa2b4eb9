import type { LocalEngine } from "../../engine/engine.js";
import { select } from "../../engine/relation.js";
import type { Scalars } from "../../engine/row-functions/compile.js";
import { readRows } from "../../engine/row-functions/read-rows.js";
import type { Snapshot } from "../../lake/delta/snapshot.js";
import type { Lake } from "../../lake/lake.js";
import type { FlightForecast } from "../../model/forecast/flight-forecast.js";
import { forecastValues } from "../../model/forecast/forecast-row.js";
import type { Model } from "../../model/registry/model.js";
import { flights, LATE_MINUTES } from "../../schemas/flights.js";
import { MINUTE_MS } from "../../schemas/moments.js";
import { filesOn, LAST_DAY, onDays } from "../days.js";
import { identityOf } from "../identity.js";
import { commitRows, MADE_AT, madeSince, type OutputCommit } from "../output-table.js";

/** The minutes by which a median must have moved since it was last stored for a forecast to be stored again. */
const MOVED_MINUTES = 5;

/** A flight's last stored forecast. */
interface Last {
  asOf: number;
  phase: string;
  median: number;
}

/** The `forecasts` table, and the last forecast in it of each flight of the last days. */
export class ForecastTable {
  /** By day, and by identity and scheduled departure, which tells twins apart. */
  private readonly last = new Map<number, Map<string, Last>>();
  /** The version of the table that `last` reflects. */
  private known?: Snapshot;
  private firstDay = -Infinity;

  constructor(private readonly lake: Lake) {}

  /** Learns what this server's earlier runs and other servers have stored, for the flights from a day on. */
  async catchUp(engine: LocalEngine, firstDay: number): Promise<void> {
    const snapshot = await this.lake.table("forecasts").read();
    const known = firstDay < this.firstDay ? undefined : this.known;
    for (const day of this.last.keys()) if (day < firstDay) this.last.delete(day);

    const knownUntil = known?.mark(MADE_AT) ?? 0;
    if (snapshot.mark(MADE_AT) !== knownUntil) {
      const days = { first: firstDay, last: LAST_DAY };
      const files = filesOn(snapshot.files, days).filter(({ path }) => !known?.has(path));
      const added = madeSince(await engine.tables.read("forecasts", files), knownUntil).where(onDays(days));
      const ofLast = (value: string): string => `arg_max(${value}, made_at)`;
      const values = {
        uuid: "CASE WHEN uniquecarrier IS NULL OR flightnum IS NULL THEN uuid END",
        scheduled_out: "epoch_ms(scheduled_out)",
        as_of: ofLast("epoch_ms(as_of)"),
        phase: ofLast("phase"),
        arrdelay_p50: ofLast("arrdelay_p50"),
      };
      for await (const run of readRows(engine, select([...flights.key, values], `FROM ${added} GROUP BY ALL`)))
        for (const row of run) this.remember(row);
    }
    this.known = snapshot;
    this.firstDay = firstDay;
  }

  /** Whether a forecast is to be stored: it is the flight's first, or its phase has changed, or its median has moved. */
  isNews({ flight, scheduled, asOf, phase, arrival }: FlightForecast): boolean {
    const last = this.last.get(flight.flightdate as number)?.get(keyOf(flight, scheduled * MINUTE_MS));
    if (!last) return true;
    return asOf >= last.asOf && (phase !== last.phase || Math.abs(arrival[1] - last.median) >= MOVED_MINUTES);
  }

  /** Stores forecasts. Gives undefined if another server has stored any since `catchUp`. */
  async commit(forecasts: FlightForecast[], { name, version }: Model): Promise<OutputCommit | undefined> {
    const rows = forecasts.map((forecast) => ({
      uuid: forecast.flight.uuid,
      ...forecastValues(forecast, LATE_MINUTES),
      rule_arrdelay: forecast.rule,
      scheduled_out: forecast.scheduled * MINUTE_MS,
      model: name,
      version,
      made_at: null,
    }));
    const stored = await commitRows(this.lake, "forecasts", this.known as Snapshot, rows);
    if (!stored) return undefined;

    for (const row of rows) this.remember(row);
    this.known = stored.after;
    return stored.commit;
  }

  private remember(row: Scalars): void {
    const day = row.flightdate as number;
    const ofDay = this.last.get(day) ?? new Map<string, Last>();
    this.last.set(day, ofDay);
    const last = { asOf: Number(row.as_of) / MINUTE_MS, phase: String(row.phase), median: Number(row.arrdelay_p50) };
    ofDay.set(keyOf(row, Number(row.scheduled_out)), last);
  }
}

function keyOf(flight: Scalars, scheduledMs: number): string {
  return `${identityOf(flight)} ${scheduledMs}`;
}
