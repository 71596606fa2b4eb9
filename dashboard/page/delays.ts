import type { Row } from "../../engine/engine.js";
import type { DashboardData } from "../data.js";
import { carrierLabel } from "./carrier-label.js";
import { bars, heatmap } from "./chart.js";
import { ageChart, densityChart, hourChart, trendChart } from "./delay-charts.js";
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
  const { reports } = data;
  const overall = reports.punctuality.rows[0] ?? {};
  /** A card for a report, or for what it lacks. */
  const show = (name: string, title: string, lead: string, draw: (rows: Row[]) => Child): HTMLElement => {
    const { rows, notes } = reports[name];
    return rows.length > 0
      ? card(
          title,
          lead,
          draw(rows),
          numbers(() => reportTable(title, rows)),
        )
      : card(title, "", empty(notes.join(" ")));
  };
  const labelled = (
    rows: Row[],
    label: (row: Row) => unknown,
    key: string,
    scale = 1,
  ): { label: string; value: number }[] =>
    rows
      .filter((row) => row[key] !== null)
      .map((row) => ({ label: String(label(row)), value: scale * Number(row[key]) }));
  const share = (value: number): string => `${tenths(value)}%`;
  const [networkMap, rankChart] = networkCharts(data);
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
      show("trend", "Mean delay over time", "In minutes.", trendChart),
      show("punctuality", "Share late by hour", "By the scheduled departure, in local time.", (rows) =>
        hourChart(rows.filter((row) => row.by === "hour")),
      ),
      show("punctuality", "Share late by weekday", "Of the flights that arrived.", (rows) =>
        bars(
          "Share late by weekday",
          "Percent late",
          labelled(
            rows.filter((row) => row.by === "weekday"),
            (row) => row.group,
            "late_share",
            100,
          ),
          share,
        ),
      ),
      show("causes", "Delay by cause", "As the carriers report it, for late flights.", (rows) =>
        bars(
          "Delay by cause",
          "Percent of all minutes",
          labelled(rows, (row) => row.cause, "share", 100),
          share,
        ),
      ),
      show("carriers", "Share late by carrier", "Of the flights that arrived.", (rows) =>
        bars(
          "Share late by carrier",
          "Percent late",
          labelled(rows, (row) => carrierLabel(data, row.carrier as string), "late_share", 100).sort(
            (a, b) => b.value - a.value,
          ),
          share,
        ),
      ),
      show("airports", "Departure delay at the busiest airports", "Up to twenty, by their flights.", (rows) => {
        const busiest = rows.toSorted((a, b) => Number(b.flights) - Number(a.flights)).slice(0, 20);
        return bars(
          "Departure delay by airport",
          "Mean delay, minutes",
          labelled(busiest, (row) => `${row.airport} ${row.name ?? ""}`, "mean_depdelay").sort(
            (a, b) => b.value - a.value,
          ),
          tenths,
        );
      }),
      wide(
        show(
          "network",
          "The airport network",
          "The 300 busiest routes. A larger airport has a higher PageRank, and a redder one longer departure delays.",
          () => networkMap,
        ),
      ),
      show(
        "network",
        "Importance against delay",
        "Each airport with departures, sized by its number of destinations.",
        () => rankChart,
      ),
      show("hubs", "Destinations that the top airports share", reports.hubs.notes.join(" "), (rows) =>
        bars(
          "Shared destinations",
          "Flights from the top airports",
          labelled(rows.slice(0, 12), (row) => `${row.dest} ${row.name ?? ""}`, "flights"),
          whole,
        ),
      ),
      card(
        "Departure against arrival delay",
        "Stronger colour is more flights. Those below the line made up time.",
        data.delays.length > 0 ? densityChart(data) : empty("These flights do not have both delays."),
      ),
      show(
        "correlation",
        "Correlations",
        "Blue is positive and orange negative. A star marks a pair above 0.9.",
        (rows) => {
          const names = rows.map((row) => String(row.column));
          return heatmap(
            "Correlations",
            names,
            names,
            (row, column) => Number(rows[row][names[column]]),
            (value) => (value === 1 ? "1" : fixed(2)(value).replace("0.", ".") + (Math.abs(value) > 0.9 ? "*" : "")),
          );
        },
      ),
      show("pca", "Principal components: scree", "The share of the variance that each explains.", (rows) =>
        bars(
          "Scree plot",
          "Percent of the variance",
          labelled(rows, (row) => row.component, "variance_share", 100),
          share,
        ),
      ),
      show("pca", "Principal components: loadings", "How much of each column is in each component.", (rows) => {
        const names = Object.keys(rows[0]).slice(4);
        return heatmap(
          "Loadings",
          names,
          rows.map((row) => String(row.component)),
          (name, component) => Number(rows[component][names[name]]),
          fixed(2),
        );
      }),
      show("weather", "Departure delay by weather", "At the origin, in the scheduled hour.", (rows) =>
        bars(
          "Delay by weather",
          "Mean delay, minutes",
          labelled(rows, (row) => `${row.measure} ${row.band}`, "mean_depdelay"),
          tenths,
        ),
      ),
      show("planes", "Arrival delay by the plane's age", "A larger dot is more flights.", ageChart),
      wide(
        card(
          "The busiest routes",
          "",
          reports.routes.rows.length > 0
            ? routeTable(reports.routes.rows.slice(0, 50))
            : empty("The lake has no flights yet."),
        ),
      ),
    ),
  ];
}

function reportTable(title: string, rows: Row[]): HTMLElement {
  const columns = Object.keys(rows[0]).map((key): TableColumn<Row> => {
    const values = rows.map((row) => row[key]).filter((value) => value !== null);
    const format = key.endsWith("share")
      ? percent
      : values.every(Number.isInteger)
        ? whole
        : fixed(key === "pagerank" ? 5 : 2);
    return [key.replaceAll("_", " "), (row) => row[key], typeof values[0] === "number" ? format : undefined];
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
