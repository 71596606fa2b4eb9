import { closeSync, openSync, writevSync } from "node:fs";
import type { ScratchColumn, ScratchType } from "./scratch-column.js";
import type { Thrift } from "./thrift.js";
import { binary, i32, i64, listOf, structOf, TRUE, varint } from "./thrift.js";

// The quickest way to hand columns to DuckDB from a worker thread is a scratch file in Parquet's plainest form:
// one row group, one uncompressed page a column. Its appender works only on the thread that owns the database.

// The structs and constants of parquet.thrift, as far as they are used.
const fileMetaData = structOf({ version: 1, schema: 2, rows: 3, rowGroups: 4 });
const schemaElement = structOf({ type: 1, repetition: 3, name: 4, children: 5, convertedType: 6, logicalType: 10 });
const rowGroup = structOf({ columns: 1, bytes: 2, rows: 3 });
const columnChunk = structOf({ offset: 2, metaData: 3 });
const columnMetaData = structOf({
  type: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  size: 6,
  packedSize: 7,
  pageOffset: 9,
});
const pageHeader = structOf({ type: 1, size: 2, packedSize: 3, dataPage: 5 });
const dataPageHeader = structOf({ values: 1, encoding: 2, definitionEncoding: 3, repetitionEncoding: 4 });
const logicalType = structOf({ timestamp: 8 });
const timestampType = structOf({ isUtc: 1, unit: 2 });
const timeUnit = structOf({ micros: 2 });

const PLAIN = i32(0);
const RUN_LENGTHS = i32(3);
const OPTIONAL = i32(1);
const UTF8 = i32(0);
const UNCOMPRESSED = i32(0);
const DATA_PAGE = i32(0);
const UTC_MICROS = logicalType({
  timestamp: timestampType({ isUtc: TRUE, unit: timeUnit({ micros: structOf({})({}) }) }),
});
const MAGIC = Buffer.from("PAR1");

const TYPES: Record<ScratchType, { type: Thrift; convertedType?: Thrift; logicalType?: Thrift }> = {
  int: { type: i32(1) },
  timestamp: { type: i32(2), logicalType: UTC_MICROS },
  double: { type: i32(5) },
  text: { type: i32(6), convertedType: UTF8 },
};

export function writeScratchParquet(path: string, columns: ScratchColumn[]): void {
  const parts: Uint8Array[] = [MAGIC];
  const chunks: Thrift[] = [];
  for (const column of columns) {
    const page = pageOf(column);
    chunks.push(describeChunk(column, sizeOf(parts), sizeOf(page)));
    parts.push(...page);
  }
  const footer = Buffer.from(describeFile(columns, chunks, sizeOf(parts)).bytes);
  parts.push(footer, uint32(footer.length), MAGIC);

  const file = openSync(path, "w");
  try {
    if (writevSync(file, parts) < sizeOf(parts)) throw Object.assign(new Error("no space left"), { code: "ENOSPC" });
  } finally {
    closeSync(file);
  }
}

/** A header, then which rows have a value, then the values. */
function pageOf(column: ScratchColumn): Uint8Array[] {
  const mask = nullMask(column);
  const body = [uint32(sizeOf(mask)), ...mask, column.values];
  const size = i32(sizeOf(body));
  const dataPage = dataPageHeader({
    values: i32(column.rows),
    encoding: PLAIN,
    definitionEncoding: RUN_LENGTHS,
    repetitionEncoding: RUN_LENGTHS,
  });
  return [Buffer.from(pageHeader({ type: DATA_PAGE, size, packedSize: size, dataPage }).bytes), ...body];
}

/** One run, of a repeated value or of packed bits. The lowest bit of its length says which. */
function nullMask({ rows, isEmpty, isComplete, present }: ScratchColumn): Uint8Array[] {
  if (isEmpty || isComplete) return [Buffer.from([...varint(rows * 2), isComplete ? 1 : 0])];
  return [Buffer.from(varint(present.length * 2 + 1)), present];
}

function describeChunk({ name, type, rows }: ScratchColumn, offset: number, bytes: number): Thrift {
  const metaData = columnMetaData({
    type: TYPES[type].type,
    encodings: listOf([PLAIN, RUN_LENGTHS]),
    path: listOf([binary(name)]),
    codec: UNCOMPRESSED,
    values: i64(rows),
    size: i64(bytes),
    packedSize: i64(bytes),
    pageOffset: i64(offset),
  });
  return columnChunk({ offset: i64(offset), metaData });
}

function describeFile(columns: ScratchColumn[], chunks: Thrift[], bytes: number): Thrift {
  const rows = i64(columns[0].rows);
  const root = schemaElement({ name: binary("schema"), children: i32(columns.length) });
  const leaves = columns.map(({ name, type }) =>
    schemaElement({ ...TYPES[type], repetition: OPTIONAL, name: binary(name) }),
  );
  const group = rowGroup({ columns: listOf(chunks), bytes: i64(bytes), rows });
  return fileMetaData({ version: i32(1), schema: listOf([root, ...leaves]), rows, rowGroups: listOf([group]) });
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function sizeOf(parts: Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
