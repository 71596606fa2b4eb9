import { csvCell, csvLine } from "../../ingest/formats/csv/line.js";
import { type Format, h, whole } from "./elements.js";

/** A table cell that is a link. */
export class Link {
  constructor(
    readonly text: string,
    readonly href: string,
    readonly isCurrent = false,
  ) {}
}

/** A table's column. It has a format if it holds numbers. */
export type TableColumn<Row> = [title: string, value: (row: Row) => unknown, format?: Format];

/** How a visitor has left a table. It is kept by the table's label, so that a redrawn one looks the same. */
interface Arrangement {
  sortedBy?: string;
  direction: 1 | -1;
  showsAll: boolean;
}

const arrangements = new Map<string, Arrangement>();

const FIRST_ROWS = 12;

/** A table that sorts by any column, shows its first rows or all, and downloads as CSV. Empty columns are left out. */
export function table<Row>(label: string, rows: Row[], all: TableColumn<Row>[]): HTMLElement {
  const columns = all.filter(([, value]) => rows.some((row) => (value(row) ?? null) !== null));
  const arrangement = arrangements.get(label) ?? { direction: 1, showsAll: false };
  arrangements.set(label, arrangement);
  const id = label.toLowerCase().replace(/\W+/g, "-");
  const element = h("div", { class: columns.length > 3 ? "many-columns" : undefined });

  const button = (name: string, text: string, act: () => void, ariaLabel?: string): HTMLElement => {
    const made = h(
      "button",
      {
        type: "button",
        class: name.startsWith("sort") ? undefined : "tool",
        id: `${id}-${name}`,
        "aria-label": ariaLabel,
      },
      text,
    );
    made.addEventListener("click", () => {
      act();
      draw();
      document.getElementById(made.id)?.focus({ preventScroll: true });
    });
    return made;
  };

  const headOf = ([title, , format]: TableColumn<Row>, at: number): HTMLElement => {
    const order = arrangement.direction > 0 ? "ascending" : "descending";
    const sort = (): void => {
      const first = format ? -1 : 1;
      arrangement.direction = arrangement.sortedBy === title ? (-arrangement.direction as 1 | -1) : first;
      arrangement.sortedBy = title;
    };
    const attributes = {
      scope: "col",
      class: format && "number",
      "aria-sort": arrangement.sortedBy === title ? order : undefined,
    };
    return h("th", attributes, button(`sort-${at}`, title, sort));
  };

  function draw(): void {
    const sorted = sortRows(
      rows,
      columns.find(([title]) => title === arrangement.sortedBy),
      arrangement.direction,
    );
    const isLong = rows.length > FIRST_ROWS + 3;
    const shown = isLong && !arrangement.showsAll ? sorted.slice(0, FIRST_ROWS) : sorted;
    const body = shown.map((row) => {
      const rowKey = `${id} ${plain(columns[0][1](row))}`;
      const cells = columns.map(([title, value, format]) => titled(title, cell(rowKey, value(row), format)));
      return h("tr", {}, ...cells);
    });
    const toggle = (): void => {
      arrangement.showsAll = !arrangement.showsAll;
    };
    element.replaceChildren(
      h(
        "div",
        { class: "scroll", id: `${id}-rows`, tabindex: "0", role: "group", "aria-label": label },
        h("table", {}, h("thead", {}, h("tr", {}, ...columns.map(headOf))), h("tbody", {}, ...body)),
      ),
      h(
        "div",
        { class: "tools" },
        isLong && button("all", arrangement.showsAll ? "Show fewer" : `Show all ${whole(rows.length)} rows`, toggle),
        button("csv", "Download CSV", () => download(`${id}.csv`, asCsv(sorted, columns)), `Download CSV: ${label}`),
      ),
    );
  }
  draw();
  return element;
}

/** Gives a cell its column's title, which is shown on a phone, where rows are wrapped. */
function titled(title: string, made: HTMLElement): HTMLElement {
  made.dataset.title = title;
  return made;
}

function cell(rowKey: string, value: unknown, format?: Format): HTMLElement {
  if (value instanceof Link) {
    const { text, href, isCurrent } = value;
    return h(
      "td",
      { class: lengthClass(text) },
      h("a", { href, "data-key": `${rowKey} ${href}`, "aria-current": isCurrent ? "true" : undefined }, text),
    );
  }
  if (format) return h("td", { class: "number" }, typeof value === "number" ? format(value) : "–");
  const text = String(value ?? "–");
  return h("td", { class: lengthClass(text) }, text);
}

/** The CSS class that wraps a cell's text, if it is long. */
function lengthClass(text: string): string | undefined {
  return text.length > 20 ? "long" : undefined;
}

function plain(value: unknown): unknown {
  return value instanceof Link ? value.text : (value ?? null);
}

/** Sorts rows by a column. Rows with no value come last in either direction. */
function sortRows<Row>(rows: Row[], column: TableColumn<Row> | undefined, direction: 1 | -1): Row[] {
  if (!column) return rows;
  const collator = new Intl.Collator("en", { numeric: true });
  return rows.toSorted((first, second) => {
    const a = plain(column[1](first));
    const b = plain(column[1](second));
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return (
      direction * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b)))
    );
  });
}

function asCsv<Row>(rows: Row[], columns: TableColumn<Row>[]): string {
  const lines = [columns.map(([title]) => title), ...rows.map((row) => columns.map(([, value]) => plain(value(row))))];
  return lines.map((values) => csvLine(values.map(csvCell), ",")).join("");
}

function download(name: string, text: string): void {
  // The byte order mark tells Excel that the file is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The labels of the charts whose numbers a visitor has opened. */
const opened = new Set<string>();

/** The numbers behind a chart, made when they are asked for. */
export function numbers(label: string, make: () => Node, invitation = "Show the numbers"): HTMLElement {
  const summary = h("summary", { "data-key": `numbers of ${label}` }, invitation);
  const details = h("details", opened.has(label) ? { open: "" } : {}, summary, opened.has(label) && make());
  details.addEventListener("toggle", () => {
    if (details.open) opened.add(label);
    else opened.delete(label);
    if (details.open && details.lastChild === summary) details.append(make());
  });
  return details;
}
