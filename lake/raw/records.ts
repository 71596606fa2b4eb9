import type { Layout } from "../../schemas/layout.js";
import { CsvCursor, type CsvRules, LF } from "./csv-cursor.js";
import { csvLine } from "./csv-line.js";
import type { Segment, Span } from "./segment.js";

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

export function spanCursor(
  bytes: Buffer,
  layout: Layout,
  span: Pick<Span, "message" | "fault">,
  from = 0,
  limit = bytes.length,
): CsvCursor {
  const singleLine = span.message === "each" || span.fault !== undefined;
  return new CsvCursor(bytes, { ...csvRules(layout), singleLine }, from, limit);
}

/** Calls `visit` with the cursor on each record of a segment, and the record's position. */
export function forEachRecord(
  bytes: Buffer,
  segment: Pick<Segment, "layout" | "spans">,
  visit: (record: CsvCursor, position: number) => void,
): void {
  let from = skipLines(bytes, 0, 1);
  let position = 0;
  for (const span of segment.spans) {
    const limit = span === segment.spans.at(-1) ? bytes.length : skipLines(bytes, from, span.lines);
    const cursor = spanCursor(bytes, segment.layout, span, from, limit);
    while (cursor.advance()) {
      if (span.fault) cursor.fault = span.fault;
      visit(cursor, position + cursor.line);
    }
    from = limit;
    position += span.lines;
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
