import avro from "avsc";
import { ScratchColumn, type ScratchType } from "../../lake/parquet/scratch-column.js";
import { Arena } from "../../runtime/threads/arena.js";
import { Kernel } from "../../runtime/threads/kernel.js";
import type { AvroSchema } from "../../schemas/avro-schema.js";
import { type Column, ICAO_LENGTHS, isWhole } from "../../schemas/column.js";
import { isNullWord, NULL_WORDS } from "../../schemas/values.js";
import { CANONICAL_SUFFIX } from "./segment-access.js";

/** Which fields to read, and for those with a column, what a canonical value of it is. */
export interface WantedFields {
  fields: Record<string, Column | undefined>;
  decimalComma: boolean;
}

interface ColumnReader {
  locateFields(block: number, length: number, records: number, fields: number, places: number): number;
  readColumn(
    kind: Kind,
    places: number,
    stride: number,
    records: number,
    firstBit: number,
    nulls: number,
    point: number,
    icaoLength: number,
    canonical: number,
    texts: number,
  ): void;
}

enum Kind {
  Text,
  Whole,
  Flag,
  Code,
}

interface Field {
  kind: Kind;
  nulls: Int32Array;
  /** The length of ICAO's codes, or 0 if the column takes none. */
  icaoLength: number;
  texts: ScratchColumn;
  canonical?: ScratchColumn;
}

const KERNEL = new Kernel<ColumnReader>(new URL("./avro-columns.wasm", import.meta.url));
const MEMORY = new Arena();
const LONG = avro.Type.forSchema("long");
/** A value's start and length. */
const PLACE_BYTES = 8;
const UUID_BYTES = 36;

/**
 * Gathers decomposed records into columns, straight from their bytes. Values that need no rule but the obvious one
 * (digits, a code in upper case, `NA`) go to a typed column; the rest stay text, for the rules in SQL to decide.
 * The columns are valid until the next `AvroColumns` is made on the same thread.
 */
export class AvroColumns {
  /** How many records have been added. */
  records = 0;
  private readonly fields = new Map<string, Field>();
  private readonly time: ScratchColumn;
  private readonly point: number;

  /** `rows` is the number of records that will be added in all. */
  constructor(
    private readonly rows: number,
    { fields, decimalComma }: WantedFields,
  ) {
    MEMORY.clear();
    for (const [name, column] of Object.entries({ ...fields, uuid: undefined })) {
      if (name !== "insert_time") this.fields.set(name, newField(name, column, rows));
    }
    this.time = new ScratchColumn("insert_time", "timestamp", rows, MEMORY.take);
    this.point = (decimalComma ? "," : ".").charCodeAt(0);
  }

  get columns(): ScratchColumn[] {
    const fields = [...this.fields.values()];
    return [...fields.map(({ texts }) => texts), ...fields.flatMap(({ canonical }) => canonical ?? []), this.time];
  }

  /** Adds a block of records of one segment. */
  add(schema: AvroSchema, { records, bytes }: { records: number; bytes: Buffer }): void {
    if (records === 0) return;
    if (this.records + records > this.rows) throw new Error("it has more records than the ledger says");
    // The last field is `insert_time`, and the one before it `uuid`.
    const texts = schema.fields.length - 1;
    const stride = texts * PLACE_BYTES;

    KERNEL.clear();
    const block = KERNEL.copyIn(bytes);
    const places = KERNEL.reserve(records * stride);
    const outputs = [0, 1].map(() => reserveOutput(records, bytes.length));
    const length = KERNEL.functions.locateFields(block, bytes.length, records, texts - 1, places);
    if (length !== bytes.length) throw new Error("a block does not hold its records");

    const firstBit = this.records & 7;
    for (let index = 0; index < texts; index++) {
      const field = this.fields.get(schema.fields[index].name);
      if (!field) continue;
      const first = places + index * PLACE_BYTES;
      const nulls = KERNEL.copyIn(field.nulls);
      KERNEL.functions.readColumn(
        field.kind,
        first,
        stride,
        records,
        firstBit,
        nulls,
        this.point,
        field.icaoLength,
        outputs[0],
        outputs[1],
      );
      if (field.canonical) this.take(outputs[0], records, field.canonical);
      this.take(outputs[1], records, field.texts);
    }

    // All records of a segment entered the lake at once.
    const [firstUuid] = KERNEL.ints(places + stride - PLACE_BYTES, 1);
    const micros = LONG.decode(bytes, firstUuid - block + UUID_BYTES).value;
    for (let row = this.records; row < this.records + records; row++) this.time.timestamp(row, micros);
    this.records += records;
  }

  private take(output: number, records: number, column: ScratchColumn): void {
    const [length, values] = KERNEL.ints(output, 2);
    if (length === 0) return;
    const present = KERNEL.bytes(output + 8, ((this.records & 7) + records + 7) >>> 3);
    column.append(this.records, present, KERNEL.bytes(values, length));
  }
}

/** Room for one column of a block, laid out as `readColumn` wants it. */
function reserveOutput(records: number, blockBytes: number): number {
  const output = KERNEL.reserve(16 + records / 8);
  const values = KERNEL.reserve(4 * records + blockBytes);
  KERNEL.ints(output, 2)[1] = values;
  return output;
}

function newField(name: string, column: Column | undefined, rows: number): Field {
  const kind = kindOf(column);
  const canonicalType = CANONICAL_TYPES[kind];
  return {
    kind,
    nulls: packWords(column ? NULL_WORDS.filter((word) => isNullWord(column, word)) : []),
    icaoLength: column?.icao ? ICAO_LENGTHS[column.icao] : 0,
    texts: new ScratchColumn(name, "text", rows, MEMORY.take),
    canonical: canonicalType && new ScratchColumn(name + CANONICAL_SUFFIX, canonicalType, rows, MEMORY.take),
  };
}

const CANONICAL_TYPES: Partial<Record<Kind, ScratchType>> = {
  [Kind.Whole]: "int",
  [Kind.Flag]: "int",
  [Kind.Code]: "text",
};

function kindOf(column: Column | undefined): Kind {
  if (!column) return Kind.Text;
  if (column.type === "flag") return Kind.Flag;
  if (isWhole(column)) return Kind.Whole;
  // A custom code can have any characters, and few of those are canonical here.
  return column.type === "code" && !column.custom ? Kind.Code : Kind.Text;
}

/** Words packed for the kernel: each word's bytes and then its length, with zeros to end the list. It leaves longer ones to the rules. */
function packWords(words: string[]): Int32Array {
  const short = words.filter((word) => word.length <= 4);
  const packed = short.flatMap((word) => [Buffer.from(word.padEnd(4, "\0")).readInt32LE(), word.length]);
  return Int32Array.from([...packed, 0, 0]);
}
