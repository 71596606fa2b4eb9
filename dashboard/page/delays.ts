import * as Plot from "@observablehq/plot";
import type { Row } from "../../engine/engine.js";
import type { DashboardData } from "../data.js";
import { ACTUAL, BAD, bars, chart, heatmap, MUTED, PREDICTED } from "./chart.js";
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
import { carrierLabel } from "./routes.js";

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
      show("trend", "Mean delay over time", "In minutes.", trend),
      show("punctuality", "Share late by hour", "By the scheduled departure, in local time.", (rows) =>
        columns(rows.filter((row) => row.by === "hour")),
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
        data.delays.length > 0 ? density(data) : empty("These flights do not have both delays."),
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
      show("planes", "Arrival delay by the plane's age", "A larger dot is more flights.", ages),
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

function trend(rows: Row[]): HTMLElement {
  const lines = (y: string, stroke: string): Plot.Markish =>
    Plot.lineY(rows, { x: "period", y, stroke, strokeWidth: 2.2, marker: "circle" });
  const options = (width: number): Plot.PlotOptions => ({
    marginRight: 28,
    x: {
      type: "point",
      label: null,
      ticks: rows.map((row) => row.period).filter((_, at) => at % Math.ceil((rows.length * 70) / width) === 0),
    },
    y: { label: "Minutes", labelArrow: false, grid: true, nice: true },
    marks: [Plot.ruleY([0], { stroke: MUTED }), lines("mean_depdelay", ACTUAL), lines("mean_arrdelay", PREDICTED)],
  });
  return chart("Mean delay over time", options, [
    ["Departure", ACTUAL],
    ["Arrival", PREDICTED],
  ]);
}

function columns(rows: Row[]): HTMLElement {
  if (rows.length === 0) return empty("These flights have no scheduled times.");
  const hours = rows.map((row) => ({
    hour: Number.parseInt(String(row.group), 10),
    late: row.late_share,
    flights: row.flights,
  }));
  return chart("Share late by hour", (width) => ({
    height: 300,
    x: {
      type: "band",
      label: "Hour",
      ticks: hours.map(({ hour }) => hour).filter((hour) => width > 480 || hour % 3 === 0),
    },
    y: { label: "Percent late", labelArrow: false, percent: true, grid: true, nice: true },
    marks: [
      Plot.barY(hours, {
        x: "hour",
        y: "late",
        fill: ACTUAL,
        rx: 2,
        title: (it) => `${percent(it.late)} of ${whole(it.flights)} flights`,
      }),
    ],
  }));
}

function density({ delays }: DashboardData): HTMLElement {
  return chart("Departure against arrival delay", () => ({
    height: 440,
    x: { label: "Departure delay, minutes", labelArrow: false, labelAnchor: "center" },
    y: { label: "Arrival delay, minutes", labelArrow: false, grid: true },
    opacity: { type: "log", range: [0.05, 1] },
    marks: [
      Plot.rect(delays, {
        x1: "0",
        x2: (it) => it[0] + 5,
        y1: "1",
        y2: (it) => it[1] + 5,
        fill: ACTUAL,
        fillOpacity: "2",
      }),
      Plot.line(
        [
          [-30, -30],
          [240, 240],
        ],
        { stroke: BAD, strokeDasharray: "5 4" },
      ),
    ],
  }));
}

function ages(rows: Row[]): HTMLElement {
  return chart("Arrival delay by the plane's age", () => ({
    height: 380,
    inset: 10,
    x: { label: "Age, years", labelArrow: false, labelAnchor: "center" },
    y: { label: "Mean delay, minutes", labelArrow: false, grid: true },
    r: { range: [1, 10] },
    marks: [
      Plot.ruleY([0], { stroke: MUTED }),
      Plot.dot(rows, {
        x: "age",
        y: "mean_arrdelay",
        r: "flights",
        fill: ACTUAL,
        fillOpacity: 0.7,
        title: (it) => `${it.age} years: ${whole(it.flights)} flights`,
      }),
    ],
  }));
}
