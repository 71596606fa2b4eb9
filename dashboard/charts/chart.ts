import * as Plot from "@observablehq/plot";
import { empty, type Format, h } from "../widgets/elements.js";
import { type Picks, Readout } from "./readout.js";

export const [ACTUAL, PREDICTED, BAD, MUTED, CARD] = ["actual", "predicted", "bad", "muted", "card"].map(
  (name) => `var(--${name})`,
);

const drawings = new WeakMap<Element, (width: number) => void>();

/** What each colour means. */
export type Keys = [text: string, colour: string][];

export const BOTH: Keys = [
  ["Actual", ACTUAL],
  ["Predicted", PREDICTED],
];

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

/** An axis's range, with zero and all the values. Plot would stretch a range of one value over the whole chart. */
export function fromZero(values: unknown[]): [number, number] {
  const numbers = values.filter((value) => typeof value === "number");
  const least = Math.min(0, ...numbers);
  const most = Math.max(0, ...numbers);
  return least === most ? [0, 1] : [least, most];
}

export function noValues(): HTMLElement {
  return empty("These flights have no values for this chart.");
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
