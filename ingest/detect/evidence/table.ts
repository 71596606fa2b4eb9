import { bind, type Layout } from "../../../schemas/layout.js";
import { isNullWord, wordValues } from "../../../schemas/values.js";

/** How a table is to be read instead, and what to tell the user. */
export interface Finding {
  note: string;
  change?: Pick<Layout, "columns" | "ignored" | "quirks">;
}

/** Some rows under the layout that their header gives them. */
export class Table {
  readonly rows: string[][];
  private readonly fields: ReadonlyMap<string, number>;

  constructor(
    readonly layout: Layout,
    rows: string[][],
  ) {
    this.rows = rows.filter((row) => row.length === layout.header.length);
    this.fields = bind(layout).fields;
  }

  has(column: string): boolean {
    return this.fields.has(column);
  }

  /** The name under which the file has a column. */
  headerOf(column: string): string {
    return this.layout.header[this.fields.get(column) ?? -1] ?? column;
  }

  /** Whether the user has said which header holds a column. */
  isChosen(column: string): boolean {
    return Object.hasOwn(this.layout.columns ?? {}, column);
  }

  /** A row's text for a column, or undefined where it has none. */
  value(row: string[], column: string): string | undefined {
    const field = this.fields.get(column);
    const text = field === undefined ? this.layout.constants?.[column] : row[field]?.trim();
    return text === undefined || isNullWord(this.layout.dataset.columns[column], text) ? undefined : text;
  }

  /** A column's values that are not null, or only the first so many. */
  values(column: string, most = Infinity): string[] {
    const values: string[] = [];
    for (let row = 0; row < this.rows.length && values.length < most; row++) {
      const value = this.value(this.rows[row], column);
      if (value !== undefined) values.push(value);
    }
    return values;
  }

  /** Whether any of a column's fields matches, as it is written. This is much quicker than taking its `values`. */
  hasAny(column: string, pattern: RegExp): boolean {
    const field = this.fields.get(column);
    return field !== undefined && this.rows.some((row) => pattern.test(row[field]));
  }

  /** A row's value for a column as a number, or NaN. */
  number(row: string[], column: string): number {
    const text = this.value(row, column) ?? "";
    return wordValues(this.layout.dataset.columns[column]).get(text.toUpperCase()) ?? Number.parseFloat(text);
  }
}

/** How many of a layout's fields speak for its dataset. An airport's closing is read from `type`, which any table may have. */
export function tellingFields(layout: Layout): number {
  const { fields } = bind(layout);
  return fields.size - Number(fields.has("airport_is_closed"));
}

/** The share of the items that pass a test. One that the test cannot judge is left out. NaN if none is left. */
export function shareOf<T>(items: T[], test: (item: T) => boolean | undefined): number {
  const outcomes = items.map(test).filter((outcome) => outcome !== undefined);
  return outcomes.filter(Boolean).length / outcomes.length;
}
