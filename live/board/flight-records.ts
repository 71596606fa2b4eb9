import { withLocalEngine } from "../../engine/open.js";
import type { Scalars } from "../../engine/row-functions/compile.js";
import type { Lake } from "../../lake/lake.js";
import type { Segment } from "../../lake/raw/segment.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import { recordsOfRow, segmentOf, type TracedRecord } from "../../operations/trace.js";
import { flights } from "../../schemas/flights.js";
import { dateOfDay } from "../../schemas/moments.js";
import { minutesOfTexts } from "../clock/event-times.js";
import { RecordTyper } from "../memory/record-typer.js";
import { readTailRecords } from "../memory/tail-records.js";
import type { BoardSource } from "./board-flight.js";

/** A record of a flight, with what it told. */
export interface FlightRecord extends TracedRecord {
  /** Its `event_time`, in minutes of UTC since 1970, if it has one. */
  eventMinute: number | null;
  /** Its values that no record before it had given, or that differ from the last that was given. */
  news: Scalars;
}

/** Reads the records that made rows in memory. */
export class FlightRecords {
  private readonly typer = new RecordTyper();
  /** A cache by row. A row that gets another record is a new object. */
  private readonly known = new WeakMap<LakeFlight, FlightRecord[]>();

  async of({ lake, recent }: BoardSource, row: LakeFlight): Promise<FlightRecord[]> {
    const records =
      this.known.get(row) ?? (await this.describe(lake, await recordsOfRow(lake, row.uuid, recent.unpromotedOf(row))));
    this.known.set(row, records);
    return records;
  }

  private describe(lake: Lake, records: TracedRecord[]): Promise<FlightRecord[]> {
    return withLocalEngine(lake, "bounded", async (engine) => {
      const told: Scalars = {};
      const described: FlightRecord[] = [];
      for (const record of records) {
        const segment = (await segmentOf(lake, record.uuid)) as Segment;
        const [read] = await readTailRecords(lake, engine, this.typer, [segment], new Set([record.uuid]));
        const [{ typed, eventTime }] = read.records;
        const minutes = await minutesOfTexts(engine, eventTime ? [eventTime] : [], segment.layout);
        const eventMinute = minutes.get(eventTime ?? "") ?? null;

        const news = newsOf(typed, told);
        Object.assign(told, news);
        described.push({ ...record, eventMinute, news });
      }
      return described;
    });
  }
}

/** The values of a typed record that differ from those told so far, with its date in ISO. */
function newsOf(typed: Scalars, told: Scalars): Scalars {
  const values: Scalars = { ...typed, flightdate: dateOfDay(Number(typed.flightdate)) };
  const changed = Object.keys(flights.columns).filter((name) => values[name] !== null && values[name] !== told[name]);
  return Object.fromEntries(changed.map((name) => [name, values[name]]));
}
