import { CsvCursor } from "../formats/csv/cursor.js";
import { LF } from "../formats/lines.js";

// A few rows that stand for a text in which every line is a record.

/** Some forty rows from all through the text. */
export function spread(bytes: Buffer, separator: string): string[][] {
  const rows: string[][] = [];
  for (let at = 0; at < bytes.length; ) {
    const cursor = new CsvCursor(bytes, { separator, singleLine: true }, at);
    if (!cursor.advance()) break;
    rows.push(cursor.fields());
    at = bytes.indexOf(LF, Math.min(cursor.end + Math.floor(bytes.length / 40), bytes.length - 1)) + 1;
  }
  return rows;
}

/** The first row of each pattern of fields that start with a letter, so that no layout among them is missed. */
export function oneOfEachShape(bytes: Buffer, separator: string): string[][] {
  const rows = new Map<number, string[]>();
  for (const cursor = new CsvCursor(bytes, { separator, singleLine: true }); cursor.advance() && rows.size < 500; ) {
    let shape = cursor.count;
    for (let at = 0; at < Math.min(cursor.count, 200); at++)
      shape = (Math.imul(shape, 31) + (bytes[cursor.starts[at]] >> 6)) | 0;
    if (!rows.has(shape)) rows.set(shape, cursor.fields());
  }
  return [...rows.values()];
}
