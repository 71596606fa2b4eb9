import * as Plot from "@observablehq/plot";
import type { Row } from "../../engine/engine.js";
import type { DashboardData } from "../data.js";
import { ACTUAL, BAD, chart, MUTED, PREDICTED } from "./chart.js";
import { empty, percent, whole } from "./elements.js";

export function trendChart(rows: Row[]): HTMLElement {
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

export function hourChart(rows: Row[]): HTMLElement {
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

export function densityChart({ delays }: DashboardData): HTMLElement {
  return chart("Departure against arrival delay", () => ({
    height: 440,
    x: { label: "Departure delay, minutes", labelArrow: false, labelAnchor: "center" },
    y: { label: "Arrival delay, minutes", labelArrow: false, grid: true },
    opacity: { type: "log", range: [0.05, 1] },
    marks: [
      Plot.rect(delays, {
        x1: "depdelay",
        x2: (it) => it.depdelay + 5,
        y1: "arrdelay",
        y2: (it) => it.arrdelay + 5,
        fill: ACTUAL,
        fillOpacity: "flights",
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

export function ageChart(rows: Row[]): HTMLElement {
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
