import * as Plot from "@observablehq/plot";
import type { Row } from "../../engine/engine.js";
import { clockText, empty, percent, signed, tenths, whole } from "../widgets/elements.js";
import { ACTUAL, BAD, chart, faded, fromZero, type Keys, MUTED, noValues, PREDICTED } from "./chart.js";

/** Every month or year from the first row's to the last's. One without flights has no values, and breaks the line. */
function everyPeriod(rows: Row[]): (Row & { time: number })[] {
  const byPeriod = new Map(rows.map((row) => [String(row.period), row]));
  const first = String(rows[0].period);
  const end = Date.parse(String(rows[rows.length - 1].period));
  const months = first.includes("-") ? 1 : 12;
  const periods = [];
  for (const date = new Date(first); date.getTime() <= end; date.setUTCMonth(date.getUTCMonth() + months))
    periods.push({ ...byPeriod.get(date.toISOString().slice(0, first.length)), time: date.getTime() });
  return periods;
}

export function trendChart(rows: Row[]): HTMLElement {
  const delays = rows.flatMap((row) => [row.mean_depdelay, row.mean_arrdelay]);
  if (delays.every((delay) => delay === null)) return noValues();

  const periods = everyPeriod(rows);
  const isMonthly = String(rows[0].period).includes("-");
  const series = (y: string, name: string, stroke: string): Plot.Markish => [
    Plot.lineY(periods, { x: "time", y, stroke, strokeWidth: 2.2 }),
    Plot.dot(
      periods.filter((period) => typeof period[y] === "number"),
      {
        x: "time",
        y,
        r: 4,
        fill: stroke,
        title: (it) => `${it.period}: ${name} ${tenths(it[y])} min, ${whole(it.flights)} flights`,
      },
    ),
  ];
  const options = (width: number): Plot.PlotOptions => ({
    marginRight: 28,
    insetLeft: 12,
    x: {
      type: "utc",
      label: null,
      ticks: periods
        .filter((_, at) => at % Math.ceil((periods.length * 80) / width) === 0)
        .map(({ time }) => new Date(time)),
      tickFormat: isMonthly ? "%Y-%m" : "%Y",
    },
    y: { label: "Minutes", labelArrow: false, grid: true, nice: true, domain: fromZero(delays) },
    marks: [
      Plot.ruleY([0], { stroke: MUTED }),
      series("mean_depdelay", "departure", ACTUAL),
      series("mean_arrdelay", "arrival", PREDICTED),
    ],
  });
  const keys: Keys = [
    ["Departure", ACTUAL],
    ["Arrival", PREDICTED],
  ];
  return chart("Mean delay over time", options, { keys });
}

export function hourChart(rows: Row[]): HTMLElement {
  if (rows.length === 0) return empty("These flights have no scheduled times.");
  const hours = rows
    .filter((row) => row.late_share !== null)
    .map((row) => ({
      hour: Number.parseInt(String(row.group), 10),
      late: Number(row.late_share),
      flights: row.arrived,
    }));
  if (hours.length === 0) return noValues();

  const domain = fromZero(hours.map(({ late }) => 100 * late));
  return chart("Share late by hour", (width) => ({
    height: 300,
    x: {
      type: "band",
      label: "Hour",
      ticks: hours.map(({ hour }) => hour).filter((hour) => width > 480 || hour % 3 === 0),
    },
    y: { label: "Percent late", labelArrow: false, percent: true, grid: true, nice: true, domain },
    marks: [
      Plot.barY(hours, {
        x: "hour",
        y: "late",
        fill: ACTUAL,
        rx: 2,
        title: (it) => `${clockText(100 * it.hour)}: ${percent(it.late)} late, of ${whole(it.flights)} flights`,
      }),
      Plot.ruleY([0], { stroke: MUTED }),
    ],
  }));
}

export function densityChart(delays: Row[]): HTMLElement {
  const most = delays.reduce((largest, { flights }) => Math.max(largest, Number(flights)), 1);
  const keys: Keys = [
    ["1 flight", faded(ACTUAL, 0.1)],
    [`${whole(most)} flights`, ACTUAL],
    ["No time made up", BAD],
  ];
  const options = (): Plot.PlotOptions => ({
    height: 440,
    x: { label: "Departure delay, minutes", labelArrow: false, labelAnchor: "center" },
    y: { label: "Arrival delay, minutes", labelArrow: false, grid: true },
    opacity: { type: "log", domain: [1, Math.max(2, most)], range: [0.1, 1] },
    marks: [
      Plot.rect(delays, {
        x1: "depdelay",
        x2: (it) => it.depdelay + 5,
        y1: "arrdelay",
        y2: (it) => it.arrdelay + 5,
        fill: ACTUAL,
        fillOpacity: "flights",
        title: (it) =>
          `${whole(it.flights)} left ${signed(it.depdelay)} and arrived ${signed(it.arrdelay)} min, or up to 4 more`,
      }),
      Plot.line(
        [
          [-30, -30],
          [240, 240],
        ],
        { stroke: BAD, strokeDasharray: "5 4", pointerEvents: "none" },
      ),
    ],
  });
  return chart("Departure against arrival delay", options, { keys });
}

export function ageChart(all: Row[]): HTMLElement {
  const rows = all.filter((row) => row.mean_arrdelay !== null);
  if (rows.length === 0) return noValues();

  const ages = fromZero(rows.map(({ age }) => age));
  const delays = fromZero(rows.map((row) => row.mean_arrdelay));
  return chart("Arrival delay by the plane's age", () => ({
    height: 380,
    inset: 10,
    x: { label: "Age, years", labelArrow: false, labelAnchor: "center", domain: ages, ticks: Math.min(6, ages[1]) },
    y: { label: "Mean delay, minutes", labelArrow: false, grid: true, domain: delays },
    r: { range: [1, 10] },
    marks: [
      Plot.ruleY([0], { stroke: MUTED }),
      Plot.dot(rows, {
        x: "age",
        y: "mean_arrdelay",
        r: "flights",
        fill: ACTUAL,
        fillOpacity: 0.7,
        title: (it) => `${it.age} years: ${tenths(it.mean_arrdelay)} min, ${whole(it.flights)} flights`,
      }),
    ],
  }));
}
