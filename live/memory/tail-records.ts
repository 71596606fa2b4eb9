import type { LocalEngine } from "../../engine/engine.js";
import type { RecordCursor } from "../../ingest/formats/record-cursor.js";
import { spanBytes, spanCursor } from "../../ingest/formats/records.js";
import type { Lake } from "../../lake/lake.js";
import { readRaw } from "../../lake/raw/objects.js";
import { recordUuid, type Segment, type Span } from "../../lake/raw/segment.js";
import { inSlices, mapAhead, REQUESTS } from "../../runtime/async/concurrency.js";
import { fieldNames } from "../../schemas/avro-schema.js";
import { bind, fieldsOf, hasFieldsByColumn, type Layout, SNAPSHOT_FIELD } from "../../schemas/layout.js";
import { findTimetables } from "../../transform/rules/timetables.js";
import type { RecordTexts } from "../../transform/rules/type-texts.js";
import type { OddRecord, RecordTyper, TypedRecord } from "./record-typer.js";

/** A well-formed record of a segment. */
export interface TailRecord {
  position: number;
  typed: TypedRecord;
  /** The text of its `event_time`, if it has one. */
  eventTime?: string;
}

export interface TailSegment {
  segment: Segment;
  records: TailRecord[];
}

/**
 * Splits and types the records of raw segments, rejected ones too, or only those with some `uuids`. SQL is needed only
 * for those with odd values.
 */
export async function readTailRecords(
  lake: Lake,
  engine: LocalEngine,
  typer: RecordTyper,
  segments: Segment[],
  uuids?: ReadonlySet<string>,
): Promise<TailSegment[]> {
  const timetables = await findTimetables(lake, segments);
  const read: TailSegment[] = [];
  const odd: (OddRecord & { place: TailRecord })[] = [];

  const withBytes = mapAhead(segments, REQUESTS, async (segment) => ({
    segment,
    bytes: await readRaw(lake, segment),
  }));
  for await (const { segment, bytes } of withBytes) {
    const { layout, insertTime } = segment;
    const typeOrdinary = await typer.ordinary(engine, layout);
    const textsOf = textReader(layout);
    const records: TailRecord[] = [];
    await inSlices(wellFormed(segment, bytes), ({ cursor, position, span }) => {
      const uuid = recordUuid(segment, position);
      if (uuids && !uuids.has(uuid)) return;
      const texts = textsOf(cursor, uuid);
      const typed = typeOrdinary(texts);
      const record = { position, typed: typed as TypedRecord, eventTime: texts[EVENT_TIME] };
      records.push(record);
      if (!typed) odd.push({ texts, layout, insertTime, isInTimetable: timetables.has(span.source), place: record });
    });
    read.push({ segment, records });
  }

  const typed = await typer.odd(engine, odd);
  for (const { place, texts } of odd) place.typed = typed.get(texts.uuid) as TypedRecord;
  return read;
}

/** Each record that can be split into fields. The cursor stays on it only until the next is asked for. */
function* wellFormed(segment: Segment, raw: Buffer): Generator<{ cursor: RecordCursor; position: number; span: Span }> {
  for (const { span, bytes, position } of spanBytes(raw, segment)) {
    if (span.fault) continue;
    for (const cursor = spanCursor(bytes, segment.layout, span); cursor.advance(); )
      if (!cursor.fault) yield { cursor, position: position + cursor.line, span };
  }
}

/** The key of `event_time` among a record's texts. No column can have it. */
const EVENT_TIME = "_event_time";

/** A function that gives a record's texts that are not empty. */
function textReader(layout: Layout): (record: RecordCursor, uuid: string) => RecordTexts {
  const names = fieldNames(fieldsOf(layout), []);
  const extras: [string, number][] = [
    [EVENT_TIME, names.indexOf("event_time")],
    [SNAPSHOT_FIELD, hasFieldsByColumn(layout) ? names.indexOf(SNAPSHOT_FIELD) : -1],
  ];
  const { fields, present } = bind(layout);
  const wanted = [...fields, ...extras].filter(([, field]) => field >= 0);
  const constants = Object.entries(layout.constants ?? {}).filter(([name]) => present.has(name) && !fields.has(name));

  return (record, uuid) => {
    const texts: RecordTexts = { uuid };
    for (const [name, text] of constants) texts[name] = text;
    for (const [name, field] of wanted)
      if (field < record.count && record.ends[field] > record.starts[field]) texts[name] = record.field(field);
    return texts;
  };
}
