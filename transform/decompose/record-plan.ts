import avro from "avsc";
import type { Segment } from "../../lake/raw/segment.js";
import { type AvroSchema, avroColumnsOf, avroSchemaOf } from "../../schemas/avro-schema.js";
import { bind, type Layout } from "../../schemas/layout.js";

export const TEXT = avro.Type.forSchema(["null", "string"]);
const STRING = avro.Type.forSchema("string");
const LONG = avro.Type.forSchema("long");

/** How the records of one segment are written in Avro. */
export interface RecordPlan {
  schema: AvroSchema;
  /** For each Avro field before `malformed`: the record's field that it copies, or -1 for its bytes in `fixed`. */
  sources: Int32Array;
  fixed: Buffer[];
  /** The `uuid` of position 0, and the `insert_time`. */
  lineage: Buffer;
  /** The most bytes that `records` records take, if their text is `textBytes` long. */
  room(records: number, textBytes: number): number;
}

/** Some encoded records. The bytes are good until the next block is asked for. */
export interface RecordBlock {
  records: number;
  bytes: Buffer;
}

type LayoutPlan = Pick<RecordPlan, "schema" | "sources" | "fixed"> & { fixedBytes: number; copies: number };

/** What each layout's segments have in common. Working it out takes longer than encoding a small segment does. */
const layoutPlans = new WeakMap<Layout, LayoutPlan>();

export function planRecords({ id, insertTime, layout }: Segment): RecordPlan {
  const ofLayout = layoutPlans.get(layout) ?? planLayout(layout);
  layoutPlans.set(layout, ofLayout);

  const { schema, sources, fixed, fixedBytes, copies } = ofLayout;
  const lineage = Buffer.concat([STRING.toBuffer(`${id}00000000`), LONG.toBuffer(insertTime * 1000)]);
  const overhead = sources.length * 4 + fixedBytes + lineage.length + 1;
  return { schema, sources, fixed, lineage, room: (records, textBytes) => records * overhead + textBytes * copies };
}

function planLayout(layout: Layout): LayoutPlan {
  const { fields, extras } = bind(layout);
  const columns = avroColumnsOf(layout);
  const sources = Int32Array.from([
    ...columns.map((column) => fields.get(column) ?? -1),
    ...extras.map((extra) => extra.field),
  ]);
  const fixed = Array.from(sources, (_, slot) => TEXT.toBuffer(layout.constants?.[columns[slot]] || null));
  // Several columns may read one field.
  const copies = new Set(fields.values()).size < fields.size ? columns.length : 1;
  return { schema: avroSchemaOf(layout), sources, fixed, fixedBytes: Buffer.concat(fixed).length, copies };
}
