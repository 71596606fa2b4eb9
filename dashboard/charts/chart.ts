import * as Plot from "@observablehq/plot";
import { empty, type Format, h } from "../widgets/elements.js";
import { type Picks, Readout } from "./readout.js";

export const [ACTUAL, PREDICTED, BAD, MUTED, CARD] = ["actual", "predicted", "bad", "muted", "card"].map(
  (name) => `var(--${name})`,
);

const drawings = new WeakMap<Element, (width: number) => void>();

/** What each colour means. */
export type Keys = [text: string, colour: string][];

/** A place for a chart, which is drawn once its width is known. Its marks' titles are shown on hover and on focus. */
export function chart(
  label: string,
  options: (width: number) => Plot.PlotOptions,
  { keys = [], picks }: { keys?: Keys; picks?: Picks } = {},
): HTMLElement {
  const help = `The arrow keys go through its values${picks?.size ? ", and Enter chooses one" : ""}.`;
  const place = h("div", {
    class: "chart",
    tabindex: "0",
    role: "group",
    "aria-label": `${label}. ${help}`,
    "data-key": label,
  });
  const readout = new Readout(place, picks);
  drawings.set(place, (width) => {
    const frame = { width, height: 280, marginBottom: 40, marginTop: 28, style: { fontSize: "12px" } };
    const drawn = Plot.plot({ ...frame, ...options(width) });
    // Plot labels its layers, which is of no use to a screen reader.
    for (const layer of drawn.querySelectorAll("[aria-label]")) layer.removeAttribute("aria-label");
    drawn.setAttribute("role", "img");
    drawn.setAttribute("aria-label", label);
    readout.adopt(drawn);
    place.replaceChildren(drawn, readout.element);
  });
  const legend = keys.map(([text, colour]) => h("span", {}, h("i", { style: `background: ${colour}` }), text));
  return h("figure", {}, keys.length > 0 && h("div", { class: "legend" }, ...legend), place);
}

/** Draws the charts that are on the screen. Those of a page that is still out of sight have no width yet. */
export function drawCharts(within: ParentNode = document): void {
  const shown = [...within.querySelectorAll(".chart")].filter(({ isConnected }) => isConnected);
  const places = shown.map((place) => ({ place, width: Math.max(240, place.clientWidth) }));
  for (const { place, width } of places) {
    try {
      drawings.get(place)?.(width);
    } catch (error) {
      place.replaceChildren(empty(`This chart could not be drawn: ${(error as Error).message}`));
    }
  }
}

/** A row of a chart. Choosing it can set the filter. */
export interface Labelled {
  label: string;
  pick?: Record<string, string>;
}

export function picksOf<Row extends Pick<Labelled, "pick">>(rows: Row[], tip: (row: Row) => string): Picks {
  return new Map(rows.flatMap((row) => (row.pick ? [[tip(row), row.pick] as const] : [])));
}

/** A colour at an opacity of `share`. */
export function faded(colour: string, share: number): string {
  return `color-mix(in srgb, ${colour} ${100 * share}%, transparent)`;
}

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** The frame of a chart with one row for each label. */
function rowFrame(labels: string[], width: number, unit: string): Plot.PlotOptions {
  const length = Math.min(width < 480 ? 16 : 28, Math.max(4, ...labels.map((label) => label.length)));
  return {
    height: 60 + Math.max(labels.length * 24, labels.length < 8 ? labels.length * 38 : 0),
    marginTop: 4,
    marginLeft: 14 + length * 6.9,
    x: { label: unit, labelArrow: false, labelAnchor: "center", grid: true, nice: true, ticks: width / 110 },
    y: { domain: labels, label: null, tickSize: 0, tickFormat: (label: string) => shorten(label, length) },
  };
}

export interface Bar extends Labelled {
  value: number;
}

export function bars(title: string, unit: string, rows: Bar[], format: Format): HTMLElement {
  const tip = (row: Bar): string => `${row.label}: ${format(row.value)}`;
  const options = (width: number): Plot.PlotOptions => ({
    ...rowFrame(
      rows.map(({ label }) => label),
      width,
      unit,
    ),
    marginRight: 52,
    marks: [
      Plot.barX(rows, { x: "value", y: "label", fill: ACTUAL, rx: 2, title: tip }),
      Plot.text(rows, {
        x: (row) => Math.max(0, row.value),
        y: "label",
        text: (row) => format(row.value),
        textAnchor: "start",
        dx: 5,
      }),
      Plot.ruleX([0], { stroke: MUTED }),
    ],
  });
  return chart(title, options, { picks: picksOf(rows, tip) });
}

export const BOTH: Keys = [
  ["Actual", ACTUAL],
  ["Predicted", PREDICTED],
];

/** A chart of actual against predicted, as a dot and a ring on each row. */
export function pairs(
  title: string,
  unit: string,
  rows: (Labelled & { actual: number; predicted: number })[],
  format: Format,
): HTMLElement {
  const tip = (row: (typeof rows)[number]): string =>
    `${row.label}\nactual ${format(row.actual)}, predicted ${format(row.predicted)}`;
  const options = (width: number): Plot.PlotOptions => ({
    ...rowFrame(
      rows.map(({ label }) => label),
      width,
      unit,
    ),
    marks: [
      Plot.gridY(),
      Plot.ruleX([0], { stroke: MUTED }),
      Plot.ruleY(rows, { x1: "actual", x2: "predicted", y: "label", stroke: MUTED, strokeWidth: 2 }),
      Plot.dot(rows, {
        x: "predicted",
        y: "label",
        r: 6.5,
        stroke: PREDICTED,
        strokeWidth: 2.5,
        fill: CARD,
        title: tip,
      }),
      Plot.dot(rows, { x: "actual", y: "label", r: 4.5, fill: ACTUAL, title: tip }),
    ],
  });
  return chart(title, options, { keys: BOTH, picks: picksOf(rows, tip) });
}

/** A matrix of values from −1 to 1. */
export function heatmap(
  title: string,
  rows: string[],
  columns: string[],
  value: (row: number, column: number) => number,
  format: Format,
): HTMLElement {
  const cells = rows.flatMap((y, row) => columns.map((x, column) => ({ x, y, value: value(row, column) })));
  const slanted = columns.some((name) => name.length > 5);
  const options = (width: number): Plot.PlotOptions => ({
    height: (slanted ? 100 : 40) + rows.length * 32,
    marginLeft: 112,
    marginRight: 0,
    marginTop: 0,
    marginBottom: slanted ? 100 : 30,
    x: { domain: columns, label: null, tickRotate: slanted ? -50 : 0, tickSize: 0 },
    y: { domain: rows, label: null, tickSize: 0 },
    opacity: { type: "identity" },
    marks: [
      Plot.cell(cells, {
        x: "x",
        y: "y",
        fill: (it) => (it.value < 0 ? PREDICTED : ACTUAL),
        fillOpacity: (it) => 0.04 + 0.5 * Math.abs(it.value),
        rx: 3,
        title: (it) => `${it.y}, ${it.x}: ${format(it.value)}`,
      }),
      (width - 112) / columns.length > 32
        ? Plot.text(cells, { x: "x", y: "y", text: (it) => format(it.value), fontSize: 11, pointerEvents: "none" })
        : null,
    ],
  });
  const keys: Keys = [
    ["−1", faded(PREDICTED, 0.54)],
    ["0", faded(ACTUAL, 0.08)],
    ["+1", faded(ACTUAL, 0.54)],
  ];
  return chart(title, options, { keys });
}
