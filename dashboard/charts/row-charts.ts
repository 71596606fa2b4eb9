import * as Plot from "@observablehq/plot";
import type { Format } from "../widgets/elements.js";
import { ACTUAL, BOTH, CARD, chart, fromZero, type Labelled, MUTED, noValues, PREDICTED, picksOf } from "./chart.js";

// Charts with a row for each label.

const LETTER_PX = 6.9;

/** The share of a chart's width that its labels may take beside their rows. */
const LABEL_SHARE = 0.42;
const NARROW_PX = 480;

function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** The axes of a chart, as its options and first marks. On a phone, labels that do not fit go above their rows. */
function rowFrame(
  labels: string[],
  values: number[],
  width: number,
  unit: string,
): Plot.PlotOptions & { marks: Plot.Markish[] } {
  const longest = Math.max(4, ...labels.map((label) => label.length));
  const room = Math.floor((LABEL_SHARE * width) / LETTER_PX);
  const domain = fromZero(values);
  const mostTicks = values.every(Number.isInteger) ? domain[1] - domain[0] : Infinity;
  const ticks = Math.min(width / 150, mostTicks);
  const x = { label: unit, labelArrow: false, labelAnchor: "center", grid: true, nice: true, domain, ticks } as const;

  if (longest > room && width < NARROW_PX) {
    const text = (label: string): string => shorten(label, Math.floor(width / LETTER_PX));
    const style = { frameAnchor: "left", dy: -17, fill: "currentColor", stroke: CARD, pointerEvents: "none" } as const;
    return {
      height: 60 + labels.length * 42,
      marginTop: 12,
      marginLeft: 10,
      x,
      y: { domain: labels, axis: null, paddingInner: 0.6, paddingOuter: 0.3 },
      marks: [Plot.text(labels, { y: (label) => label, text, ...style })],
    };
  }
  const length = Math.min(room, longest);
  return {
    height: 60 + labels.length * (labels.length < 8 ? 38 : 24),
    marginTop: 4,
    marginLeft: 14 + length * LETTER_PX,
    x,
    y: { domain: labels, label: null, tickSize: 0, tickFormat: (label: string) => shorten(label, length) },
    marks: [],
  };
}

export interface Bar extends Labelled {
  value: number;
}

export function bars(title: string, unit: string, all: Bar[], format: Format): HTMLElement {
  const rows = all.filter(({ value }) => Number.isFinite(value));
  if (rows.length === 0) return noValues();

  const labels = rows.map(({ label }) => label);
  const values = rows.map(({ value }) => value);
  const tip = (row: Bar): string => `${row.label}: ${format(row.value)}`;
  const options = (width: number): Plot.PlotOptions => {
    const frame = rowFrame(labels, values, width, unit);
    const marks = [
      Plot.barX(rows, { x: "value", y: "label", fill: ACTUAL, rx: 2, title: tip }),
      Plot.text(rows, {
        x: (row) => Math.max(0, row.value),
        y: "label",
        text: (row) => format(row.value),
        textAnchor: "start",
        dx: 5,
      }),
      Plot.ruleX([0], { stroke: MUTED }),
    ];
    return { ...frame, marginRight: 52, marks: [...marks, ...frame.marks] };
  };
  return chart(title, options, { picks: picksOf(rows, tip) });
}

export interface Pair extends Labelled {
  actual: number;
  predicted: number;
}

/** A chart of actual against predicted, as a dot and a ring on each row. */
export function pairs(title: string, unit: string, rows: Pair[], format: Format): HTMLElement {
  if (rows.length === 0) return noValues();

  const labels = rows.map(({ label }) => label);
  const values = rows.flatMap(({ actual, predicted }) => [actual, predicted]);
  const tip = (row: Pair): string => `${row.label}\nactual ${format(row.actual)}, predicted ${format(row.predicted)}`;
  const ring = { r: 6.5, stroke: PREDICTED, strokeWidth: 2.5, fill: CARD };
  const options = (width: number): Plot.PlotOptions => {
    const frame = rowFrame(labels, values, width, unit);
    const marks = [
      Plot.gridY(),
      Plot.ruleX([0], { stroke: MUTED }),
      Plot.ruleY(rows, { x1: "actual", x2: "predicted", y: "label", stroke: MUTED, strokeWidth: 2 }),
      Plot.dot(rows, { x: "predicted", y: "label", ...ring, title: tip }),
      Plot.dot(rows, { x: "actual", y: "label", r: 4.5, fill: ACTUAL, title: tip }),
    ];
    return { ...frame, marks: [...marks, ...frame.marks] };
  };
  return chart(title, options, { keys: BOTH, picks: picksOf(rows, tip) });
}
