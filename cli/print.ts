/** Text from a file must not be able to move the cursor or break a table's lines. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (it) => ({ "\n": "\\n", "\t": "\\t" })[it] ?? `\\x${it.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

export function print(text: string): void {
  if (text) process.stdout.write(`${text.split("\n").map(printable).join("\n")}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`error: ${message.split("\n").map(printable).join("\n")}\n`);
}

export function count(value: number, noun?: string): string {
  return value.toLocaleString("en-US") + (noun ? ` ${noun}${value === 1 ? "" : "s"}` : "");
}

export function bytes(value: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, value)) / 3));
  return `${(value / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Gives a column's formatter, from its numbers. */
export type NumberStyle = (values: number[]) => (value: number) => string;

/** For reading: whole numbers are grouped, and a column of fractions has the decimals that its size calls for. */
export const ROUNDED: NumberStyle = (values) => {
  if (values.every(Number.isInteger)) return (value) => count(value);
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return (value) => value.toFixed(largest < 0.1 ? 5 : largest < 5 ? 3 : largest < 500 ? 2 : 0);
};

export const EXACT: NumberStyle = () => String;

const NUMERIC = /^[-<]?[\d,]*\.?\d+(e[-+]\d+)?( ?(%|[kMGT]?B))?$/;

/** Lays rows out under their column names, with numbers to the right. */
export function grid(columns: string[], rows: unknown[][], style = ROUNDED): string {
  const cells = columns.map((name, at) => {
    const values = rows.map((row) => row[at] ?? null);
    const format = style(values.filter((value) => typeof value === "number"));
    const text = (value: unknown): string =>
      typeof value === "number" ? format(value) : typeof value === "object" ? JSON.stringify(value) : String(value);
    const texts = [name, ...values.map((value) => (value === null ? "" : text(value)))].map(printable);
    const width = Math.min(
      80,
      texts.reduce((most, it) => Math.max(most, it.length), 0),
    );
    const right = texts.slice(1).every((it) => it === "" || NUMERIC.test(it));
    return [texts[0], "-".repeat(width), ...texts.slice(1)].map((it) =>
      right ? it.padStart(width) : it.padEnd(width),
    );
  });
  return Array.from({ length: rows.length + 2 }, (_, line) =>
    cells
      .map((column) => column[line])
      .join("  ")
      .trimEnd(),
  ).join("\n");
}

export function table(rows: object[], style = ROUNDED): string {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  return rows.length === 0
    ? ""
    : grid(
        columns,
        rows.map((row) => columns.map((column) => (row as Record<string, unknown>)[column])),
        style,
      );
}

/** Joins the parts that have any text, with a blank line between them. */
export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

/** Breaks text at spaces to fit a terminal, and indents the later lines. */
export function wrap(text: string, width = 110): string {
  return text.replace(new RegExp(`(.{1,${width}})(?: +|$)`, "g"), "$1\n  ").trimEnd();
}
