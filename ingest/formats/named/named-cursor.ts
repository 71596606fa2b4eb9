import type { ColumnType } from "../../../schemas/column.js";
import { DATE_PARTS } from "../../../schemas/flights.js";
import { fieldsOf, type Layout, readingKey } from "../../../schemas/layout.js";
import { formatNamed } from "../formats.js";
import type { RecordCursor } from "../record-cursor.js";
import { BrokenRecord, type Fields, type RecordFormat, UnknownType } from "../record-format.js";
import { FieldRanges, ValueKind } from "./field-ranges.js";
import { type FlatRecord, flatten, NameMatcher, textOf } from "./named-fields.js";
import { NamedLines } from "./named-lines.js";

/** What is worked out once for a layout. */
interface Rules {
  read(record: string): Fields;
  findFields: RecordFormat["findFields"];
  matcher: NameMatcher;
  types: (ColumnType | undefined)[];
  isDate: boolean[];
  timestampField: number;
  keyField: number;
  /** The fields that say which flight a record is of. */
  identity: { column: string; field: number }[];
}

const known = new Map<string, Rules>();

function rulesOf(layout: Layout): Rules {
  const id = readingKey(layout);
  const fields = fieldsOf(layout);
  const { columns, key, name: dataset } = layout.dataset;
  const identity = dataset === "flights" ? [...key, ...DATE_PARTS] : [];
  const rules = known.get(id) ?? {
    read: formatNamed(layout.format).reader(layout.schemas ?? []),
    findFields: formatNamed(layout.format).findFields,
    matcher: new NameMatcher(layout),
    types: fields.map((name) => (name === "event_time" ? "timestamp" : columns[name]?.type)),
    isDate: fields.map((name) => columns[name]?.type === "date"),
    timestampField: fields.indexOf("message_timestamp"),
    keyField: fields.indexOf("message_key"),
    identity: identity.map((column) => ({ column, field: fields.indexOf(column) })),
  };
  known.set(id, rules);
  return rules;
}

/** The field ranges that all cursors share. Their content is used up before any cursor moves on. */
const ranges = new FieldRanges();
const MOST_BYTES_A_CHARACTER = 3;

/** Steps through the raw lines of records that name their fields. */
export class NamedCursor extends NamedLines implements RecordCursor {
  size = 0;
  fault: string | undefined;
  readonly count: number;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly escaped: Uint8Array;

  private readonly rules: Rules;
  /** The texts of the `escaped` fields. */
  private readonly texts: string[];

  constructor(bytes: Buffer, layout: Layout) {
    super(bytes);
    this.rules = rulesOf(layout);
    this.count = this.rules.types.length;
    this.starts = new Int32Array(this.count);
    this.ends = new Int32Array(this.count);
    this.escaped = new Uint8Array(this.count);
    this.texts = Array(this.count).fill("");
  }

  override advance(): boolean {
    if (!super.advance()) return false;
    this.size = this.end - this.start;
    this.fault = undefined;

    if (!this.splitInPlace()) this.splitByReading();
    this.place(this.rules.timestampField, this.start, this.timestampEnd);
    this.place(this.rules.keyField, this.keyStart, this.keyEnd);
    return true;
  }

  field(index: number): string {
    return this.escaped[index] ? this.texts[index] : this.bytes.toString("utf8", this.starts[index], this.ends[index]);
  }

  /** The current record under its own names. It has none if it cannot be read. */
  flat(): FlatRecord & { fault?: string } {
    try {
      return flatten(this.rules.read(this.text()));
    } catch (error) {
      if (!(error instanceof BrokenRecord)) throw error;
      return { names: [], values: [], fault: error.message };
    }
  }

  private splitInPlace(): boolean {
    const { bytes, rules } = this;
    const match =
      rules.findFields?.(bytes, this.textStart, this.end, ranges) && rules.matcher.matchRanges(bytes, ranges);
    if (!match) return false;

    for (let field = 0; field < this.count; field++) {
      const source = match.sources[field];
      if (source < 0) this.place(field, 0, 0);
      else if (isOwnText(ranges.kinds[source], rules.isDate[field]))
        this.place(field, ranges.starts[source], ranges.ends[source]);
      else {
        const number = Number(bytes.toString("latin1", ranges.starts[source], ranges.ends[source]));
        this.setText(field, textOf(number, rules.types[field]));
      }
    }
    for (const [field, text] of match.constants) this.setText(field, text);
    return true;
  }

  private splitByReading(): void {
    const { names, values, fault, before } = this.flat();
    const match = this.rules.matcher.match(names);
    this.fault = fault ?? match.fault;
    for (const [field, source] of match.sources.entries()) {
      const type = this.rules.types[field];
      if (type && typeof source === "number") this.fault ??= whyNoValue(names[source], values[source]);
      this.setText(field, typeof source === "string" ? source : textOf(values[source], type));
    }
    if (before) this.fault ??= this.changeOfIdentity(before);
  }

  /** Why an update is rejected, if it makes its row another flight. That would leave the old flight standing. */
  private changeOfIdentity({ names, values }: FlatRecord): string | undefined {
    const { matcher, identity, types } = this.rules;
    const { sources } = matcher.match(names);
    const asCode = (text: string): string => text.trim().toUpperCase();
    const changed = identity.find(({ field }) => {
      const source = sources[field];
      return typeof source === "number" && asCode(textOf(values[source], types[field])) !== asCode(this.field(field));
    });
    return (
      changed &&
      `the update changes ${changed.column}, a part of the flight's identity, and only \`flightlake retract\` takes the old row away`
    );
  }

  private place(field: number, start: number, end: number): void {
    this.starts[field] = start;
    this.ends[field] = end;
    this.escaped[field] = 0;
  }

  private setText(field: number, text: string): void {
    this.place(field, 0, text.length);
    if (text.length === 0) return;
    this.escaped[field] = 1;
    this.texts[field] = text;
    this.size += MOST_BYTES_A_CHARACTER * text.length;
  }
}

function whyNoValue(name: string, value: unknown): string | undefined {
  if (value instanceof UnknownType) return `${name} has the type ${value.name}, which flightlake cannot read`;
  return Array.isArray(value) ? `${name} is a list` : undefined;
}

/** Whether `textOf` would give a value just as it is written. */
function isOwnText(kind: ValueKind, isDate: boolean): boolean {
  return kind === ValueKind.Text || (kind === ValueKind.SmallWhole && !isDate);
}
