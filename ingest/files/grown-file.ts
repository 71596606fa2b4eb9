import { createHash } from "node:crypto";
import { addSpans, type FileSpan, type SourceState } from "../../lake/ledger/file-spans.js";
import type { LedgerState } from "../../lake/ledger/state.js";
import { bind, type Layout, layoutId } from "../../schemas/layout.js";
import { isNullWord } from "../../schemas/values.js";
import { CR, LF } from "../formats/lines.js";
import type { RecordCursor } from "../formats/record-cursor.js";
import { spanCursor } from "../formats/records.js";
import { Reading, type Source } from "./source.js";

// A file that has grown has another hash, so all of it lands again. Its old records merge with their earlier copies,
// unless they lack a part of their key.

/** A file in the lake. */
interface Earlier {
  hash: string;
  lastLine: number;
}

/** Adds a warning to the source's notes if it has grown from one of the `recent` files, and so makes some rows twice. */
export async function warnIfGrown(
  ledger: LedgerState,
  recent: FileSpan[],
  source: Source,
  records: number,
): Promise<void> {
  const namesakes = new Map<string, SourceState>();
  const spans = recent.filter(({ name }) => name === source.input.name);
  addSpans(namesakes, spans, ledger);
  const shorter = [...namesakes]
    .filter(([, known]) => known.layout === layoutId(source.layout))
    .filter(([, known]) => known.records < records && known.ranges.length > 0)
    .map(([hash, { ranges }]) => ({ hash, lastLine: ranges[ranges.length - 1][1] - 1 }));
  if (shorter.length === 0) return;

  const earlier = await thoseItBeginsWith(source, shorter);
  const repeated = earlier.length > 0 ? await countKeyless(source, earlier[earlier.length - 1].lastLine) : 0;
  if (repeated === 0) return;

  const { key } = source.layout.dataset;
  const remedy = earlier.map(({ hash }) => `flightlake retract ${hash.slice(0, 12)}`).join("; ");
  source.notes.push(
    `it has grown since it landed, and ${repeated} of its old records cannot merge, since they lack a part of the ` +
      `key (${key.join(", ")}). They are now rows more than once. To take the earlier copies out, run: ${remedy}`,
  );
}

/** The candidates whose whole content is the start of the source, the shortest first. */
async function thoseItBeginsWith({ input }: Source, candidates: Earlier[]): Promise<Earlier[]> {
  const lastLines = new Set(candidates.map(({ lastLine }) => lastLine));
  const longest = [...lastLines].reduce((most, line) => Math.max(most, line));
  const hashesOfStarts = new Set<string>();
  const hash = createHash("sha256");

  let line = 1;
  for await (const chunk of input.bytes()) {
    let hashed = 0;
    for (let end = chunk.indexOf(LF); end >= 0; end = chunk.indexOf(LF, end + 1)) {
      if (!lastLines.has(line++)) continue;
      // The earlier file may have lacked its last line break.
      for (const upTo of [chunk[end - 1] === CR ? end - 1 : end, end + 1]) {
        hash.update(chunk.subarray(hashed, upTo));
        hashed = upTo;
        hashesOfStarts.add(hash.copy().digest("hex"));
      }
    }
    if (line > longest) break;
    hash.update(chunk.subarray(hashed));
  }
  return candidates.filter((it) => hashesOfStarts.has(it.hash)).sort((a, b) => a.lastLine - b.lastLine);
}

async function countKeyless(source: Source, lastLine: number): Promise<number> {
  let count = 0;
  for await (const { bytes, first } of new Reading(source).blocks()) {
    if (first > lastLine) break;
    const record = spanCursor(bytes, source.layout);
    while (record.advance() && first + record.line <= lastLine) {
      if (!record.fault && lacksKey(record, source.layout)) count++;
    }
  }
  return count;
}

function lacksKey(record: RecordCursor, layout: Layout): boolean {
  const { key, columns } = layout.dataset;
  const { fields, present } = bind(layout);
  return key.some((name) => {
    // A date can be derived from its parts, and a record with neither is rejected.
    if (["date", "timestamp"].includes(columns[name].type)) return false;
    const field = fields.get(name);
    return field === undefined ? !present.has(name) : isNullWord(columns[name], record.field(field).trim());
  });
}
