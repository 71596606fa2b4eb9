import type { Row, Value } from "../../engine/engine.js";
import type { Report } from "../../query/reports/report.js";
import { rank } from "../charts/ranking.js";
import type { View } from "../view.js";
import { type Child, card, empty, type Format, fixed, percent, whole } from "./elements.js";
import { airportLink, carrierLink } from "./links.js";
import { numbers, type TableColumn, table } from "./table.js";

export interface ReportCard {
  report: string;
  title: string;
  lead: string;
  /** Whether the rows are a ranking, in which case those with few flights go to the end of the table. */
  isRanking?: true;
  draw(rows: Row[], report: Report): Child | Promise<Child>;
}

/** A report's chart with its numbers, or else what the report lacks. */
export function reportCard(view: View, { report: name, title, lead, isRanking, draw }: ReportCard): HTMLElement {
  const content = async (): Promise<HTMLElement> => {
    const report = await view.report(name);
    const { rows, notes } = report;
    if (rows.length === 0) return card(title, "", empty(notes.join(" ")));
    const { ranked, small } = isRanking ? rank(rows, (row) => row.flights) : { ranked: rows, small: [] };
    return card(
      title,
      lead,
      await draw(rows, report),
      numbers(title, () => reportTable(view, title, [...ranked, ...small])),
    );
  };
  return view.later(title, content());
}

function formatOf(column: string, values: Value[]): Format | undefined {
  if (typeof values[0] !== "number") return undefined;
  if (column.endsWith("share")) return percent;
  if (values.every(Number.isInteger)) return whole;
  return fixed(column === "pagerank" ? 5 : 2);
}

function reportTable({ data }: View, title: string, rows: Row[]): HTMLElement {
  const links: Record<string, (row: Row) => unknown> = {
    carrier: (row) => carrierLink(data, row.carrier as string | null),
    airport: (row) => airportLink(data, row.flights ? "origin" : "dest", String(row.airport)),
    dest: (row) => airportLink(data, "dest", String(row.dest)),
  };
  const columns = Object.keys(rows[0]).map((key): TableColumn<Row> => {
    const values = rows.map((row) => row[key]).filter((value) => value !== null);
    const value = Object.hasOwn(links, key) ? links[key] : (row: Row): unknown => row[key];
    return [key.replaceAll("_", " "), value, formatOf(key, values)];
  });
  return table(title, rows, columns);
}
