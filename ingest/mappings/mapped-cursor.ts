import type { Span } from "../../lake/raw/segment.js";
import { type Layout, readingKey } from "../../schemas/layout.js";
import type { Mapping } from "../../schemas/mapping.js";
import { csvCursor } from "../formats/csv/cursor.js";
import { formatNamed } from "../formats/formats.js";
import { NamedLines } from "../formats/named/named-lines.js";
import { CursorOver, type RecordCursor } from "../formats/record-cursor.js";
import { BrokenRecord, type Fields } from "../formats/record-format.js";
import { csvFields, nestedFields } from "./field-readers.js";
import { Mapper } from "./mapper.js";

/** What is worked out once for a layout: the mapper of its CSV, or that of its named records with their reader. */
type Rules =
  { mapper: Mapper<RecordCursor>; read?: undefined } | { mapper: Mapper<unknown>; read(record: string): Fields };

const known = new Map<string, Rules>();

function rulesOf(layout: Layout, mapping: Mapping): Rules {
  const key = readingKey(layout);
  const rules = known.get(key) ?? makeRules(layout, mapping);
  known.set(key, rules);
  return rules;
}

function makeRules(layout: Layout, mapping: Mapping): Rules {
  if (!layout.format) return { mapper: new Mapper(layout, mapping, csvFields(layout.header, mapping.nulls)) };
  const read = formatNamed(layout.format).reader(layout.schemas ?? []);
  return { mapper: new Mapper(layout, mapping, nestedFields(mapping.nulls)), read };
}

const MOST_BYTES_A_CHARACTER = 3;

/** Steps through raw records of any format, and gives the fields that their mapping makes of each. */
export class MappedCursor extends CursorOver<RecordCursor | NamedLines> implements RecordCursor {
  fault: string | undefined;
  size = 0;
  readonly count: number;
  /** No field lies in `bytes`, so each is `escaped`, and starts at 0. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly escaped: Uint8Array;
  private readonly rules: Rules;
  private readonly responseTime?: string;
  private texts: string[] = [];

  constructor(
    readonly bytes: Buffer,
    layout: Layout,
    mapping: Mapping,
    span: Pick<Span, "message" | "fault" | "time">,
  ) {
    super(layout.format ? new NamedLines(bytes) : csvCursor(bytes, layout, span));
    this.rules = rulesOf(layout, mapping);
    this.responseTime = span.time === undefined ? undefined : new Date(span.time).toISOString();
    this.count = this.rules.mapper.texts.length;
    this.starts = new Int32Array(this.count);
    this.ends = new Int32Array(this.count);
    this.escaped = new Uint8Array(this.count).fill(1);
  }

  advance(): boolean {
    if (!this.records.advance()) return false;
    const { mapper } = this.rules;
    this.fault = this.records instanceof NamedLines ? this.mapNamed(this.records) : this.mapCsv(this.records);
    mapper.fill("event_time", this.responseTime);

    // Other cursors share the mapper.
    this.texts = mapper.texts.slice();
    this.size = 0;
    for (let field = 0; field < this.count; field++) {
      this.ends[field] = this.texts[field].length;
      this.size += MOST_BYTES_A_CHARACTER * this.ends[field];
    }
    return true;
  }

  field(index: number): string {
    return this.texts[index];
  }

  private mapCsv(record: RecordCursor): string | undefined {
    return record.fault ?? this.rules.mapper.map(record);
  }

  private mapNamed(record: NamedLines): string | undefined {
    const { mapper, read } = this.rules as Extract<Rules, { mapper: Mapper<unknown>; read: object }>;
    try {
      const fault = mapper.map(read(record.text()));
      mapper.fill("message_timestamp", record.timestamp());
      mapper.fill("message_key", record.key());
      return fault;
    } catch (error) {
      if (error instanceof BrokenRecord) return error.message;
      throw error;
    }
  }
}
