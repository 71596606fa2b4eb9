import type { Segment, Span } from "../../lake/raw/segment.js";
import type { Layout } from "../../schemas/layout.js";
import { MappedCursor } from "../mappings/mapped-cursor.js";
import { LocalTimesCursor } from "../times/local-times-cursor.js";
import { csvCursor } from "./csv/cursor.js";
import { frameCsv } from "./csv/framing.js";
import { csvLine } from "./csv/line.js";
import { type Block, skipLines } from "./lines.js";
import { NamedCursor } from "./named/named-cursor.js";
import { frameNamed } from "./named/named-lines.js";
import type { RecordCursor } from "./record-cursor.js";

/** The first line of every segment. */
export function headerLine(layout: Layout): Buffer {
  return Buffer.from(
    csvLine(
      layout.header.map((name) => name.replace(/[\r\n]+/g, " ")),
      layout.separator,
    ),
  );
}

export function spanCursor(
  bytes: Buffer,
  layout: Layout,
  span: Pick<Span, "message" | "fault" | "time"> = {},
): RecordCursor {
  if (layout.mapping) return new MappedCursor(bytes, layout, layout.mapping, span);
  const records = layout.format ? new NamedCursor(bytes, layout) : csvCursor(bytes, layout, span);
  // A topic of named records has one layout whatever they hold, so any of them may have a zone.
  const mayHaveZones = layout.format ? layout.dataset.name === "flights" : layout.quirks?.includes("zoned times");
  return mayHaveZones ? new LocalTimesCursor(records, layout) : records;
}

/** Counts the records in lines that end with a whole one. */
export function frame(text: Buffer, layout: Layout, span: Pick<Span, "message" | "fault"> = {}): Block {
  return layout.format ? frameNamed(text) : frameCsv(text, layout, { ...span, final: true }).block;
}

/** Counts the records in lines that may end in the middle of one, which is then left out. `used` bytes were taken. */
export function frameStart(text: Buffer, layout: Layout): { block: Block; used: number } {
  return layout.format ? { block: frameNamed(text), used: text.length } : frameCsv(text, layout, { final: false });
}

/** Each span of a segment with its lines, and the position of the first of them. */
export function* spanBytes(
  segmentBytes: Buffer,
  { spans }: Pick<Segment, "spans">,
): Generator<{ span: Span; bytes: Buffer; position: number }> {
  let from = skipLines(segmentBytes, 0, 1);
  let position = 0;
  for (const span of spans) {
    const limit = span === spans.at(-1) ? segmentBytes.length : skipLines(segmentBytes, from, span.lines);
    yield { span, bytes: segmentBytes.subarray(from, limit), position };
    from = limit;
    position += span.lines;
  }
}

/** Calls `visit` with the cursor on each record of a segment, and the record's position. */
export function forEachRecord(
  segmentBytes: Buffer,
  segment: Pick<Segment, "layout" | "spans">,
  visit: (record: RecordCursor, position: number) => void,
): void {
  for (const { span, bytes, position } of spanBytes(segmentBytes, segment)) {
    const cursor = spanCursor(bytes, segment.layout, span);
    while (cursor.advance()) {
      if (span.fault) cursor.fault = span.fault;
      visit(cursor, position + cursor.line);
    }
  }
}

/** The text of the records at the given positions. */
export function recordTexts(bytes: Buffer, segment: Segment, positions: ReadonlySet<number>): Map<number, string> {
  const texts = new Map<number, string>();
  forEachRecord(bytes, segment, (record, position) => {
    if (positions.has(position)) texts.set(position, record.text());
  });
  return texts;
}
