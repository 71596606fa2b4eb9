/** Steps through the records in lines of the raw zone, whatever their format. */
export interface RecordCursor {
  /** Where the current record lies, without its last LF. */
  readonly start: number;
  readonly end: number;
  /** The lines before it, and in it. */
  readonly line: number;
  readonly lines: number;
  /** How many fields it has. */
  readonly count: number;
  /** Why it cannot be split into the layout's fields. */
  fault: string | undefined;

  /** Moves to the next record, past any empty lines. False at the end. */
  advance(): boolean;
  /** One of `fieldsOf(layout)`, as text. */
  field(index: number): string;
  text(): string;
}
