import type { Row, Value } from "../../engine/engine.js";
import type { Report } from "../../query/report.js";
import type { DashboardData } from "../data.js";
import { carrierLabel } from "./carrier-label.js";
import { bars, heatmap } from "./chart.js";
import { ageChart, densityChart, hourChart, trendChart } from "./delay-charts.js";
import type { Format } from "./elements.js";
import {
  type Child,
  card,
  empty,
  figures,
  fixed,
  grid,
  heading,
  numbers,
  percent,
  type TableColumn,
  table,
  tenths,
  whole,
  wide,
} from "./elements.js";
import { networkCharts } from "./network.js";

export function delaysPage(data: DashboardData): Node[] {
  const overall = data.reports.punctuality.rows[0] ?? {};
  return [
    ...heading(
      "Where and when flights are delayed",
      "A flight is late when it arrives more than 15 minutes behind schedule.",
    ),
    figures(
      ["Flights", overall.flights, whole],
      ["On time", overall.on_time_share, percent],
      ["Late", overall.late_share, percent],
      ["Cancelled", overall.cancelled_share, percent],
      ["Diverted", overall.diverted_share, percent],
    ),
    grid(
      ...timeCards(data),
      ...blameCards(data),
      ...networkCards(data),
      ...columnCards(data),
      ...lookupCards(data),
      routeCard(data),
    ),
  ];
}

interface ReportCard {
  report: Report;
  title: string;
  lead: string;
  draw(rows: Row[]): Child;
}

/** A report's chart with its numbers, or else what the report lacks. */
function reportCard({ report: { rows, notes }, title, lead, draw }: ReportCard): HTMLElement {
  if (rows.length === 0) return card(title, "", empty(notes.join(" ")));
  return card(
    title,
    lead,
    draw(rows),
    numbers(() => reportTable(title, rows)),
  );
}

interface Bar {
  label: string;
  value: number;
}

function toBars(rows: Row[], column: string, label: (row: Row) => unknown): Bar[] {
  return rows
    .filter((row) => row[column] !== null)
    .map((row) => ({ label: String(label(row)), value: Number(row[column]) }));
}

function longestFirst(all: Bar[]): Bar[] {
  return all.toSorted((a, b) => b.value - a.value);
}

function shareBars(title: string, unit: string, shares: Bar[]): HTMLElement {
  const percents = shares.map(({ label, value }) => ({ label, value: 100 * value }));
  return bars(title, unit, percents, (value) => `${tenths(value)}%`);
}

function timeCards({ reports }: DashboardData): HTMLElement[] {
  const by = (rows: Row[], group: string): Row[] => rows.filter((row) => row.by === group);
  return [
    reportCard({ report: reports.trend, title: "Mean delay over time", lead: "In minutes.", draw: trendChart }),
    reportCard({
      report: reports.punctuality,
      title: "Share late by hour",
      lead: "By the scheduled departure, in local time.",
      draw: (rows) => hourChart(by(rows, "hour")),
    }),
    reportCard({
      report: reports.punctuality,
      title: "Share late by weekday",
      lead: "Of the flights that arrived.",
      draw(rows) {
        const days = toBars(by(rows, "weekday"), "late_share", (row) => row.group);
        return shareBars("Share late by weekday", "Percent late", days);
      },
    }),
  ];
}

function blameCards(data: DashboardData): HTMLElement[] {
  const { reports } = data;
  return [
    reportCard({
      report: reports.causes,
      title: "Delay by cause",
      lead: "As the carriers report it, for late flights.",
      draw(rows) {
        const causes = toBars(rows, "share", (row) => row.cause);
        return shareBars("Delay by cause", "Percent of all minutes", causes);
      },
    }),
    reportCard({
      report: reports.carriers,
      title: "Share late by carrier",
      lead: "Of the flights that arrived.",
      draw(rows) {
        const carriers = toBars(rows, "late_share", (row) => carrierLabel(data, row.carrier as string));
        return shareBars("Share late by carrier", "Percent late", longestFirst(carriers));
      },
    }),
    reportCard({
      report: reports.airports,
      title: "Departure delay at the busiest airports",
      lead: "Up to twenty, by their flights.",
      draw(rows) {
        const busiest = rows.toSorted((a, b) => Number(b.flights) - Number(a.flights)).slice(0, 20);
        const delays = toBars(busiest, "mean_depdelay", (row) => `${row.airport} ${row.name ?? ""}`);
        return bars("Departure delay by airport", "Mean delay, minutes", longestFirst(delays), tenths);
      },
    }),
  ];
}

function networkCards(data: DashboardData): HTMLElement[] {
  const { network, hubs } = data.reports;
  const { map, ranks } = networkCharts(data);
  const mapCard = reportCard({
    report: network,
    title: "The airport network",
    lead: "The 300 busiest routes. A larger airport has a higher PageRank, and a redder one longer departure delays.",
    draw: () => map,
  });
  return [
    wide(mapCard),
    reportCard({
      report: network,
      title: "Importance against delay",
      lead: "Each airport with departures, sized by its number of destinations.",
      draw: () => ranks,
    }),
    reportCard({
      report: hubs,
      title: "Destinations that the top airports share",
      lead: hubs.notes.join(" "),
      draw(rows) {
        const shared = toBars(rows.slice(0, 12), "flights", (row) => `${row.dest} ${row.name ?? ""}`);
        return bars("Shared destinations", "Flights from the top airports", shared, whole);
      },
    }),
  ];
}

/** How the columns of flights go together. */
function columnCards(data: DashboardData): HTMLElement[] {
  const { correlation, pca } = data.reports;
  return [
    card(
      "Departure against arrival delay",
      "Stronger colour is more flights. Those below the line made up time.",
      data.delays.length > 0 ? densityChart(data) : empty("These flights do not have both delays."),
    ),
    reportCard({
      report: correlation,
      title: "Correlations",
      lead: "Blue is positive and orange negative. A star marks a pair above 0.9.",
      draw(rows) {
        const names = rows.map((row) => String(row.column));
        return heatmap(
          "Correlations",
          names,
          names,
          (row, column) => Number(rows[row][names[column]]),
          spellCorrelation,
        );
      },
    }),
    reportCard({
      report: pca,
      title: "Principal components: scree",
      lead: "The share of the variance that each explains.",
      draw(rows) {
        const shares = toBars(rows, "variance_share", (row) => row.component);
        return shareBars("Scree plot", "Percent of the variance", shares);
      },
    }),
    reportCard({
      report: pca,
      title: "Principal components: loadings",
      lead: "How much of each column is in each component.",
      draw(rows) {
        const names = Object.keys(rows[0]).filter((name) => !/^(component|eigenvalue)$|_share$/.test(name));
        const components = rows.map((row) => String(row.component));
        return heatmap(
          "Loadings",
          names,
          components,
          (name, component) => Number(rows[component][names[name]]),
          fixed(2),
        );
      },
    }),
  ];
}

function spellCorrelation(value: number): string {
  if (value === 1) return "1";
  return fixed(2)(value).replace("0.", ".") + (Math.abs(value) > 0.9 ? "*" : "");
}

function lookupCards({ reports }: DashboardData): HTMLElement[] {
  return [
    reportCard({
      report: reports.weather,
      title: "Departure delay by weather",
      lead: "At the origin, in the scheduled hour.",
      draw(rows) {
        const bands = toBars(rows, "mean_depdelay", (row) => `${row.measure} ${row.band}`);
        return bars("Delay by weather", "Mean delay, minutes", bands, tenths);
      },
    }),
    reportCard({
      report: reports.planes,
      title: "Arrival delay by the plane's age",
      lead: "A larger dot is more flights.",
      draw: ageChart,
    }),
  ];
}

function routeCard({ reports }: DashboardData): HTMLElement {
  const busiest = reports.routes.rows.slice(0, 50);
  return wide(
    card("The busiest routes", "", busiest.length > 0 ? routeTable(busiest) : empty("The lake has no flights yet.")),
  );
}

function formatOf(column: string, values: Value[]): Format | undefined {
  if (typeof values[0] !== "number") return undefined;
  if (column.endsWith("share")) return percent;
  if (values.every(Number.isInteger)) return whole;
  return fixed(column === "pagerank" ? 5 : 2);
}

function reportTable(title: string, rows: Row[]): HTMLElement {
  const columns = Object.keys(rows[0]).map((key): TableColumn<Row> => {
    const values = rows.map((row) => row[key]).filter((value) => value !== null);
    return [key.replaceAll("_", " "), (row) => row[key], formatOf(key, values)];
  });
  return table(title, rows, columns);
}

function routeTable(rows: Row[]): HTMLElement {
  return table("The busiest routes", rows, [
    ["Route", (row) => `${row.origin} → ${row.dest}`],
    ["To", (row) => row.dest_name],
    ["Flights", (row) => row.flights, whole],
    ["Miles", (row) => row.distance, whole],
    ["Air time, min", (row) => row.mean_airtime, whole],
    ["Speed, mph", (row) => row.mph, whole],
    ["Arrival delay, min", (row) => row.mean_arrdelay, tenths],
    ["Late", (row) => row.late_share, percent],
  ]);
}
