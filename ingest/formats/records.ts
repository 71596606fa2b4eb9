import type { Segment, Span } from "../../lake/raw/segment.js";
import type { Layout } from "../../schemas/layout.js";
import { CsvCursor, type CsvRules, LF } from "./csv/cursor.js";
import { csvLine } from "./csv/line.js";

export function csvRules(layout: Layout): CsvRules {
  return { separator: layout.separator, width: layout.header.length, padShort: layout.dataset !== "flights" };
}

/** The first line of every segment. */
export function headerLine(layout: Layout): Buffer {
  return Buffer.from(
    csvLine(
      layout.header.map((name) => name.replace(/[\r\n]+/g, " ")),
      layout.separator,
    ),
  );
}

/** The index just past the next `count` lines. */
export function skipLines(bytes: Buffer, from: number, count: number): number {
  let at = from;
  for (let line = 0; line < count; line++) at = bytes.indexOf(LF, at) + 1;
  return at;
}

export function spanCursor(bytes: Buffer, layout: Layout, span: Pick<Span, "message" | "fault">): CsvCursor {
  const singleLine = span.message === "each" || span.fault !== undefined;
  return new CsvCursor(bytes, { ...csvRules(layout), singleLine });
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
  visit: (record: CsvCursor, position: number) => void,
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
