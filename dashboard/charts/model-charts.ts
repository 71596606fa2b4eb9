import * as Plot from "@observablehq/plot";
import type { Band, Model } from "../../model/registry/model.js";
import { percent, tenths, whole } from "../widgets/elements.js";
import { ACTUAL, BOTH, chart, fromZero, type Keys, MUTED, PREDICTED } from "./chart.js";

function diagonal(): Plot.Markish {
  const ends = [
    [0, 0],
    [1, 1],
  ];
  return Plot.line(ends, { stroke: MUTED, strokeDasharray: "5 4" });
}

export function decileBars(
  split: string,
  deciles: Model["deciles"]["train"],
  unit: string,
  scale: number,
): HTMLElement {
  const side = (key: "actual" | "predicted", from: number, fill: string): Plot.Markish =>
    Plot.rectY(deciles, {
      x1: (it) => it.decile + from,
      x2: (it) => it.decile + from + 0.36,
      y: (it) => scale * it[key],
      fill,
      rx: 2,
      title: (it) =>
        `Decile ${it.decile}: actual ${tenths(scale * it.actual)}, predicted ${tenths(scale * it.predicted)}`,
    });
  const domain = fromZero(deciles.flatMap(({ actual, predicted }) => [scale * actual, scale * predicted]));
  const options = (): Plot.PlotOptions => ({
    x: {
      label: "Decile",
      labelArrow: false,
      labelAnchor: "center",
      ticks: deciles.map((it) => it.decile),
      tickFormat: "d",
    },
    y: { label: unit, labelArrow: false, grid: true, nice: true, domain },
    marks: [side("actual", -0.38, ACTUAL), side("predicted", 0.02, PREDICTED), Plot.ruleY([0], { stroke: MUTED })],
  });
  return chart(`Actual against predicted by decile: ${split}`, options, { keys: BOTH });
}

export function rocChart(points: [number, number][]): HTMLElement {
  const tip = ([wrong, right]: [number, number]): string =>
    `${percent(right)} caught, with ${percent(wrong)} false alarms`;
  return chart("ROC curve", () => ({
    height: 380,
    x: { label: "Other flights flagged, percent", labelArrow: false, labelAnchor: "center", percent: true },
    y: { label: "Flights caught, percent", labelArrow: false, percent: true, grid: true },
    marks: [
      diagonal(),
      Plot.line(points, { stroke: ACTUAL, strokeWidth: 2.5 }),
      Plot.dot(points, { r: 5, fill: "transparent", title: tip }),
    ],
  }));
}

export function calibrationChart(fresh: Band[], stale: Band[] = []): HTMLElement {
  const series = (bands: Band[], name: string, colour: string): Plot.Markish => [
    Plot.line(bands, { x: "predicted", y: "actual", stroke: colour, strokeWidth: 2 }),
    Plot.dot(bands, {
      x: "predicted",
      y: "actual",
      r: 4.5,
      fill: colour,
      title: (band) =>
        `${name}${whole(band.rows)} flights were given ${percent(band.predicted)}, and it came true for ${percent(band.actual)}`,
    }),
  ];
  const keys: Keys = [
    ["Fresh history", ACTUAL],
    ["Stale history", PREDICTED],
  ];
  const options = (): Plot.PlotOptions => ({
    height: 380,
    x: { label: "Predicted chance, percent", labelArrow: false, labelAnchor: "center", percent: true },
    y: { label: "Came true, percent", labelArrow: false, percent: true, grid: true },
    marks: [diagonal(), series(fresh, "", ACTUAL), series(stale, "With stale history, ", PREDICTED)],
  });
  return chart("Calibration", options, { keys: stale.length > 0 ? keys : [] });
}
