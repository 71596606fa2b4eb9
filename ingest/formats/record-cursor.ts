/** Steps through the records in lines of the raw zone, whatever their format. */
export interface RecordCursor {
  /** Where the current record lies, without its last LF. */
  readonly start: number;
  readonly end: number;
  /** The number of lines before the current record, and in it. */
  readonly line: number;
  readonly lines: number;
  /** How many fields the current record has. */
  readonly count: number;
  /**
   * Where each field's text lies in `bytes`, so that it can be copied without making a string. It is empty if it ends
   * where it starts. Where `escaped` is not 0, only `field` gives the text.
   */
  readonly bytes: Buffer;
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  readonly escaped: Uint8Array;
  /** The most bytes that the fields' texts take, as long as no two are read from one place. */
  readonly size: number;
  /** Why the current record cannot be split into the layout's fields. */
  fault: string | undefined;

  /** Moves to the next record, past any empty lines. False at the end. */
  advance(): boolean;
  /** One of `fieldsOf(layout)`, as text. */
  field(index: number): string;
  text(): string;
}

type Position = Pick<RecordCursor, "start" | "end" | "line" | "lines" | "text">;

/** The base of a cursor that makes its own fields from another's records. It is always where that one is. */
export abstract class CursorOver<Records extends Position> {
  constructor(protected readonly records: Records) {}

  get start(): number {
    return this.records.start;
  }

  get end(): number {
    return this.records.end;
  }

  get line(): number {
    return this.records.line;
  }

  get lines(): number {
    return this.records.lines;
  }

  text(): string {
    return this.records.text();
  }
}
