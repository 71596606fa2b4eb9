import type { LocalEngine } from "../../engine/engine.js";
import {
  type Argument,
  compileRow,
  type RowFunction,
  rowOfList,
  type Scalars,
} from "../../engine/row-functions/compile.js";
import type { Scalar } from "../../engine/row-functions/expressions.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { Savable } from "../../model/features/history/savable.js";
import { inParts } from "../../model/features/history/savable.js";
import { inSlices } from "../../runtime/async/concurrency.js";
import type { Dataset } from "../../schemas/column.js";
import { addRecord } from "../../transform/merge/flight-life.js";
import { asHeldRows, PRESUMED } from "./table-rows.js";

const ROWS_A_PART = 500;

/** Rows of flights in memory, into which records merge as they do in the table. A row that changes is a new object. */
export class HeldFlights implements Savable<string> {
  private readonly byUuid = new Map<string, LakeFlight>();
  /** The rows by day and flight number, in the order of their uuids. Few share both, and numbers are the cheapest keys. */
  private readonly byNumber = new Map<number, Map<number, LakeFlight[]>>();
  private fromList?: (values: Scalar[]) => LakeFlight;

  private constructor(
    private readonly dataset: Dataset,
    private readonly asRow: RowFunction<LakeFlight> & Argument,
  ) {}

  static async make(engine: LocalEngine): Promise<HeldFlights> {
    const { flights } = engine.schema;
    const merged = { columns: ["uuid", ...Object.keys(flights.columns), PRESUMED] };
    return new HeldFlights(flights, await compileRow<LakeFlight>(engine, [merged], (it) => asHeldRows(engine, it)));
  }

  private readonly asList = (row: LakeFlight): Scalar[] => this.asRow.columns.map((name) => row[name]);

  /** Another set of rows, which starts empty. */
  another(): HeldFlights {
    return new HeldFlights(this.dataset, this.asRow);
  }

  get(uuid: string): LakeFlight | undefined {
    return this.byUuid.get(uuid);
  }

  values(): Iterable<LakeFlight> {
    return this.byUuid.values();
  }

  /** The rows with a flight's identity: one, or twins. A flight that lacks a part of it has none. */
  withIdentityOf({ flightdate, uniquecarrier, flightnum, origin, dest }: Scalars): LakeFlight[] {
    const alike = this.byNumber.get(flightdate as number)?.get(flightnum as number);
    if (!alike || uniquecarrier === null) return [];
    return alike.filter((row) => row.uniquecarrier === uniquecarrier && row.origin === origin && row.dest === dest);
  }

  /** Merges a typed record, and gives the row that took it. */
  merge(record: LakeFlight): LakeFlight {
    const rows = this.withIdentityOf(record).map((row) => (row[PRESUMED] ? { ...row, cancelled: null } : { ...row }));
    const row = this.asRow(addRecord(this.dataset, rows, record));
    this.put(row);
    return row;
  }

  /** Adds a row, or replaces the one with its uuid. */
  put(row: LakeFlight): void {
    const old = this.byUuid.get(row.uuid);
    this.byUuid.set(row.uuid, row);
    if (row.flightnum === null) return;

    const ofDay = this.byNumber.get(row.flightdate) ?? new Map<number, LakeFlight[]>();
    if (ofDay.size === 0) this.byNumber.set(row.flightdate, ofDay);
    const alike = ofDay.get(row.flightnum as number);
    if (!alike) ofDay.set(row.flightnum as number, [row]);
    else if (old) alike[alike.indexOf(old)] = row;
    else alike.splice(alike.findLastIndex(({ uuid }) => uuid < row.uuid) + 1, 0, row);
  }

  /** Saves each row as a list of its values. JSON is several times quicker for those than V8's serialization. */
  *save(): Generator<string> {
    for (const rows of inParts(this.values(), ROWS_A_PART)) yield JSON.stringify(rows.map(this.asList));
  }

  restore(rows: string): void {
    this.fromList ??= rowOfList<LakeFlight>(this.asRow.columns);
    for (const values of JSON.parse(rows) as Scalar[][]) this.put(this.fromList(values));
  }

  async forget(firstDay: number): Promise<void> {
    for (const day of this.byNumber.keys()) if (day < firstDay) this.byNumber.delete(day);
    await inSlices(this.byUuid, ([uuid, { flightdate }]) => flightdate < firstDay && this.byUuid.delete(uuid));
  }
}
