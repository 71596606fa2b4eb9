import type { FieldRanges } from "./named/field-ranges.js";

/** A record's fields by name, as its format gives them. They may be nested. */
export type Fields = Record<string, unknown>;

/** A registry's number for a schema, or its GUID. */
export type SchemaId = number | string;

/**
 * A format whose records name their own fields. In the raw zone, each record is one line of text with no tab in it.
 * What no format recognises is read as CSV.
 */
export interface RecordFormat {
  /** The format's name as layouts store it. */
  name: string;
  /** The format's name as people write it. */
  label: string;
  /** Whether a message, or the start of a file, is in this format. */
  recognises(bytes: Buffer): boolean;
  /** The text of each record in a message. */
  splitMessage(value: Buffer): Buffer[];
  /**
   * A file's records as runs of lines, each ending in LF. An empty line is no record, and keeps the others' numbers.
   * Absent if the format comes only in messages.
   */
  splitFile?(name: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer>;
  /** The id of a record's schema in a registry. Absent if the format needs none. */
  schemaId?(record: string): SchemaId;
  /** Makes the function that reads a record's text, which throws `BrokenRecord` for one that it cannot read. */
  reader(schemas: string[]): (record: string) => Fields;
  /** A short cut for ordinary records: finds their fields without making strings. False leaves it to the reader. */
  findFields?(bytes: Buffer, start: number, end: number, found: FieldRanges): boolean;
}

/** A record that cannot be read. The message is its reason in `rejects`, so it should be equal for like records. */
export class BrokenRecord extends Error {}

/** Stands for a number or bytes whose schema gives them a type that we do not know. It costs its record only if a column needs it. */
export class UnknownType {
  constructor(readonly name: string) {}

  toString(): string {
    return `[${this.name}]`;
  }
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof UnknownType);
}
