import type { Span } from "../../../lake/raw/segment.js";
import { type Layout, MAX_COLUMNS, normaliseName } from "../../../schemas/layout.js";
import type { Block } from "../lines.js";
import { LF } from "../lines.js";
import { type CsvCursor, csvCursor, QUOTE, STRAY_QUOTE } from "./cursor.js";

/**
 * Finds the records in lines of text. Unless the text is `final`, a last record whose quote is still open is left
 * out, for the caller to offer again with what follows: `used` is how many bytes were taken.
 */
export function frameCsv(
  text: Buffer,
  layout: Layout,
  { final, ...span }: Pick<Span, "message" | "fault"> & { final: boolean },
): { block: Block; used: number } {
  const quick = span.fault || text.includes(QUOTE) ? undefined : framePlain(text, layout);
  if (quick) return { block: quick, used: text.length };
  const cursor = csvCursor(text, layout, span);
  const isFiller = fillerTest(layout);
  const kept: Buffer[] = [];
  let from = 0;
  let used = text.length;
  let records = 0;
  let clean = !span.fault;
  let open = false;
  while (cursor.advance()) {
    if (cursor.unfinished && !final) {
      used = cursor.start;
      break;
    }
    if (isFiller(cursor)) {
      kept.push(text.subarray(from, cursor.start), Buffer.alloc(cursor.lines - 1, LF));
      from = cursor.end;
      continue;
    }
    records++;
    open ||= cursor.fault === STRAY_QUOTE;
    clean &&= !cursor.fault && !cursor.loose && cursor.count === layout.header.length && text[cursor.start] !== 0;
  }
  const bytes = kept.length > 0 ? Buffer.concat([...kept, text.subarray(from, used)]) : text.subarray(0, used);
  // Taking a line out can change how a stray quote before it reads, and the count must be the reader's.
  if (kept.length > 0 && open) return { block: frameCsv(bytes, layout, { ...span, final: true }).block, used };
  return { block: { bytes, lines: cursor.line, records, clean: clean && records === cursor.line, open }, used };
}

/** The usual case, in one tight loop: no quotes, and every line has the right fields and starts like a record. */
function framePlain(text: Buffer, layout: Layout): Block | undefined {
  const separator = layout.separator.charCodeAt(0);
  const gaps = layout.header.length - 1;
  const initial = (layout.header[0].trim() || " ").toLowerCase().charCodeAt(0);
  const view = new DataView(text.buffer, text.byteOffset, text.length);
  const pattern = Math.imul(separator, 0x01010101);
  let lines = 0;
  for (let at = 0; at < text.length; at++, lines++) {
    const first = text[at];
    if (first <= 32 || first === separator || (first | 32) === initial) return undefined;
    const end = text.indexOf(LF, at);
    let count = 0;
    // Four bytes at a time: `zeros` has the top bit of each byte that is the separator.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true) ^ pattern;
      const zeros = ~(((word & 0x7f7f7f7f) + 0x7f7f7f7f) | word | 0x7f7f7f7f);
      count += Math.imul(zeros >>> 7, 0x01010101) >>> 24;
    }
    for (; at < end; at++) count += ((text[at] ^ separator) - 1) >>> 31;
    if (count !== gaps) return undefined;
  }
  return { bytes: text, lines, records: lines, clean: true, open: false };
}

const BACKTICK = 96;

/** The credit that BTS puts under a table, or the fence that Markdown puts around one. */
export function isFooter(firstField: string): boolean {
  return /^\s*source: \S|^```\w*$/i.test(firstField);
}

/** Tells the lines that are not records: blank rows, the header again, a footer, and DOS's end-of-file mark. */
function fillerTest(layout: Layout): (record: CsvCursor) => boolean {
  const names = layout.header.map(normaliseName);
  const field = Math.max(
    0,
    names.findIndex((name) => /^[a-z]/.test(name)),
  );
  const initial = names[field].charCodeAt(0);
  const named = names.filter(Boolean).join();
  return (record) => {
    const { bytes, starts, ends, count } = record;
    let blank = count > 0;
    for (let index = 0; blank && index < Math.min(count, MAX_COLUMNS); index++) {
      for (let at = starts[index]; blank && at < ends[index]; at++)
        blank = bytes[at] === 32 || bytes[at] === 9 || bytes[at] === 26;
    }
    if (blank || count === 0) return blank;
    const mayBeFooter = ends[0] - starts[0] > 8 || bytes[starts[0]] === BACKTICK;
    if (mayBeFooter && (count === 1 || ends[1] === starts[1]) && isFooter(record.field(0))) return true;
    // R leaves the row names out of the header, so its names can stand one field early.
    const mayBeHeader =
      (bytes[starts[field]] | 32) === initial || (bytes[starts[0]] | 32) === initial || bytes[starts[field]] === 32;
    return mayBeHeader && record.fields().map(normaliseName).filter(Boolean).join() === named;
  };
}
