import type { LocalEngine, Row } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import type { ReadOptions } from "../ingest/detect/read-options.js";
import { readSettings } from "../ingest/detect/read-options.js";
import { columnSources } from "../ingest/files/column-sources.js";
import { eachSource, type Outcomes } from "../ingest/files/each-source.js";
import { Reading, type Source } from "../ingest/files/source.js";
import type { RecordCursor } from "../ingest/formats/record-cursor.js";
import { spanCursor } from "../ingest/formats/records.js";
import type { Lake } from "../lake/lake.js";
import { SILENT } from "../runtime/progress.js";
import type { Layout } from "../schemas/layout.js";
import { bind, hasFieldsByColumn, isReadAsWritten } from "../schemas/layout.js";
import type { RecordTexts } from "../transform/rules/type-texts.js";
import { typeTexts } from "../transform/rules/type-texts.js";
import { fillDerivedColumns } from "../transform/rules/typing.js";

export interface Preview {
  records: number;
  /** The first few records as text, by the columns that their fields were matched to. */
  rows: RecordTexts[];
  /** Each column with where it comes from, and what it would hold for a few records. */
  columns: { column: string; source: string; values: unknown[] }[];
  /** Why records would be rejected, as far as that shows before they are typed. Those few records are typed too. */
  rejects: { reason: string; records: number }[];
}

const RECORDS_SHOWN = 3;
/** How many records are searched for the fullest. A feed's first flights often have not left yet. */
const RECORDS_SEARCHED = 1000;

/** Reads files through as `ingest` would, and writes nothing. */
export async function dryRun(
  lake: Lake,
  paths: string[],
  options: ReadOptions,
  progress = SILENT,
): Promise<Outcomes<Preview>> {
  const settings = await readSettings(options, lake);
  return withLocalEngine(lake, "bounded", (engine) =>
    eachSource(paths, settings, progress, (source) => preview(engine, source)),
  );
}

async function preview(engine: LocalEngine, source: Source): Promise<Preview> {
  const { layout } = source;
  const { records, sample, reasons, start } = await readThrough(source);
  const typed = await typeSample(engine, layout, recordsToShow(sample));
  for (const { _reason } of typed) if (_reason) addOne(reasons, String(_reason));

  const sources = columnSources(source, start);
  const columns = Object.keys(layout.dataset.columns)
    .map((column) => ({ column, source: sources.get(column), values: typed.map((row) => row[column] ?? null) }))
    .filter(({ source, values }) => source || values.some((value) => value !== null))
    .map(({ column, source = "(worked out)", values }) => ({ column, source, values }));
  const rejects = [...reasons].map(([reason, count]) => ({ reason, records: count }));
  return { records, rows: sample.slice(0, RECORDS_SHOWN), columns, rejects };
}

interface Reckoning {
  records: number;
  /** The first records that can be split into fields, and why others cannot. */
  sample: RecordTexts[];
  reasons: Map<string, number>;
  /** The first block of lines. */
  start: Buffer;
}

async function readThrough(source: Source): Promise<Reckoning> {
  const { layout } = source;
  const found: Reckoning = { records: 0, sample: [], reasons: new Map(), start: Buffer.alloc(0) };
  for await (const { bytes, records, clean } of new Reading(source).blocks()) {
    if (found.records === 0) found.start = bytes;
    found.records += records;
    if (clean && isReadAsWritten(layout) && found.sample.length >= RECORDS_SEARCHED) continue;

    for (const record = spanCursor(bytes, layout); record.advance(); ) {
      if (record.fault) addOne(found.reasons, record.fault);
      else if (found.sample.length < RECORDS_SEARCHED) found.sample.push(textsOf(record, layout));
    }
  }
  return found;
}

function addOne(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

function textsOf(record: RecordCursor, layout: Layout): RecordTexts {
  const texts = [...bind(layout).fields].map(([name, at]) => [name, at < record.count ? record.field(at) : ""]);
  return { ...layout.constants, ...Object.fromEntries(texts.filter(([, text]) => text || !hasFieldsByColumn(layout))) };
}

/** The first records, and the fullest of the others. */
function recordsToShow(sample: RecordTexts[]): RecordTexts[] {
  const filled = (texts: RecordTexts): number => Object.values(texts).filter(Boolean).length;
  const [fullest] = sample.slice(RECORDS_SHOWN - 1).sort((a, b) => filled(b) - filled(a));
  return fullest ? [...sample.slice(0, RECORDS_SHOWN - 1), fullest] : sample;
}

/** Types records by the rules of promotion. */
async function typeSample(engine: LocalEngine, layout: Layout, sample: RecordTexts[]): Promise<Row[]> {
  if (sample.length === 0) return [];
  const numbered = sample.map((texts, place): RecordTexts => ({ ...texts, uuid: String(place) }));
  const typed = fillDerivedColumns(layout.dataset.name, typeTexts(engine, layout, numbered));
  return engine.rows(`FROM ${typed} ORDER BY uuid`);
}
