import type { ColumnType } from "../../schemas/column.js";
import { DATASETS } from "../../schemas/datasets.js";
import type { Layout } from "../../schemas/layout.js";
import { fieldsOf, layoutId } from "../../schemas/layout.js";
import { formatNamed } from "./formats.js";
import { LF } from "./lines.js";
import type { FlatRecord, NameMatch } from "./named-fields.js";
import { flatten, NameMatcher, textOf } from "./named-fields.js";
import { recordStart } from "./named-lines.js";
import type { RecordCursor } from "./record-cursor.js";
import type { Fields } from "./record-format.js";
import { BrokenRecord } from "./record-format.js";

/** What is worked out once for a layout. */
interface Rules {
  read(record: string): Fields;
  matcher: NameMatcher;
  types: (ColumnType | undefined)[];
  timestampField: number;
  keyField: number;
}

const known = new Map<string, Rules>();

function rulesOf(layout: Layout): Rules {
  const id = layoutId(layout);
  const fields = fieldsOf(layout);
  const { columns } = DATASETS[layout.dataset];
  const rules = known.get(id) ?? {
    read: formatNamed(layout.format).reader(layout.schemas ?? []),
    matcher: new NameMatcher(layout),
    types: fields.map((name) => (name === "event_time" ? "timestamp" : columns[name]?.type)),
    timestampField: fields.indexOf("message_timestamp"),
    keyField: fields.indexOf("message_key"),
  };
  known.set(id, rules);
  return rules;
}

/** Steps through the raw lines of records that name their fields. */
export class NamedCursor implements RecordCursor {
  line = 0;
  lines = 0;
  start = 0;
  end = -1;
  fault: string | undefined;
  readonly count: number;
  /** The current record under its own names. */
  flat: FlatRecord = { names: [], values: [] };

  private readonly rules: Rules;
  private sources: NameMatch["sources"] = [];

  constructor(
    readonly bytes: Buffer,
    layout: Layout,
  ) {
    this.rules = rulesOf(layout);
    this.count = this.rules.types.length;
  }

  advance(): boolean {
    const { bytes } = this;
    this.line += this.lines;
    this.lines = 0;
    for (this.start = this.end + 1; bytes[this.start] === LF; this.start++) this.line++;
    if (this.start >= bytes.length) return false;

    this.end = bytes.indexOf(LF, this.start);
    this.lines = 1;
    this.split();
    return true;
  }

  field(index: number): string {
    const { types, timestampField, keyField } = this.rules;
    if (index === timestampField) return this.ofMessage()[0];
    if (index === keyField) return this.ofMessage()[1];
    const source = this.sources[index] ?? "";
    return typeof source === "string" ? source : textOf(this.flat.values[source], types[index]);
  }

  text(): string {
    return this.bytes.toString("utf8", recordStart(this.bytes, this.start), this.end);
  }

  private ofMessage(): string[] {
    return this.bytes.toString("latin1", this.start, recordStart(this.bytes, this.start)).split("\t");
  }

  private split(): void {
    try {
      this.flat = flatten(this.rules.read(this.text()));
      const { sources, fault } = this.rules.matcher.match(this.flat.names);
      this.sources = sources;
      this.fault = fault;
    } catch (error) {
      if (!(error instanceof BrokenRecord)) throw error;
      this.flat = { names: [], values: [] };
      this.sources = [];
      this.fault = error.message;
    }
  }
}
