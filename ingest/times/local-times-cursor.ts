import { bind, type Layout } from "../../schemas/layout.js";
import { CursorOver, type RecordCursor } from "../formats/record-cursor.js";
import { LOCAL_AT, localTimes, SHORTEST_ZONED } from "./local-times.js";

/** Gives another cursor's records of flights, with each time that says its zone put on its airport's clock. */
export class LocalTimesCursor extends CursorOver<RecordCursor> implements RecordCursor {
  fault: string | undefined;
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly escaped: Uint8Array;

  private readonly fields: ReadonlyMap<string, number>;
  private readonly timeFields: number[];
  /** The current record's new texts, by field. */
  private readonly changed = new Map<number, string>();

  constructor(
    records: RecordCursor,
    private readonly layout: Layout,
  ) {
    super(records);
    this.bytes = records.bytes;
    this.starts = records.starts;
    this.ends = records.ends;
    this.escaped = records.escaped;
    this.fields = bind(layout).fields;
    this.timeFields = Object.keys(LOCAL_AT).flatMap((column) => this.fields.get(column) ?? []);
  }

  get count(): number {
    return this.records.count;
  }

  get size(): number {
    return this.records.size + this.changed.size * "2024-03-04 09:30:00".length;
  }

  advance(): boolean {
    if (this.changed.size > 0) this.changed.clear();
    if (!this.records.advance()) return false;
    this.fault = this.records.fault;
    const mayHaveZone = this.timeFields.some((field) => this.ends[field] - this.starts[field] >= SHORTEST_ZONED);
    if (mayHaveZone && !this.fault) this.placeTimes();
    return true;
  }

  field(index: number): string {
    return this.changed.get(index) ?? this.records.field(index);
  }

  private placeTimes(): void {
    const { fields, layout, records } = this;
    const textOf = (column: string): string => {
      const field = fields.get(column);
      return field === undefined ? (layout.constants?.[column] ?? "") : records.field(field);
    };
    const { texts, fault } = localTimes(textOf, layout.quirks?.includes("instant dates") ?? false);
    this.fault = fault;
    for (const [column, text] of texts) {
      const field = fields.get(column);
      if (field === undefined) continue;
      this.changed.set(field, text);
      this.escaped[field] = 1;
    }
  }
}
