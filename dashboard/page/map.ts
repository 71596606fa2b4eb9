import * as Plot from "@observablehq/plot";
import { feature } from "topojson-client";
import atlas from "us-atlas/states-10m.json" with { type: "json" };
import type { Airport } from "../data.js";
import { CARD, chart } from "./chart.js";

const topology = atlas as unknown as Parameters<typeof feature>[0];
const STATES = feature(topology, topology.objects.states);

/** Whether the map has a place for the airport: the contiguous states, Alaska and Hawaii. */
export function isOnMap(airport: Airport | undefined): airport is Airport {
  if (!airport || airport.lat === null || airport.lon === null) return false;
  return airport.lon < -66.5 && airport.lon > -180 && (airport.lat > 24 || (airport.lat > 18 && airport.lon < -154));
}

export function usMap(label: string, marks: () => Plot.Markish[], more: Plot.PlotOptions = {}): HTMLElement {
  return chart(label, (width) => ({
    projection: "albers-usa",
    height: Math.min(600, width * 0.63),
    marginTop: 0,
    marginBottom: 0,
    ...more,
    marks: [Plot.geo(STATES, { fill: "var(--land)", stroke: CARD }), ...marks()],
  }));
}

/** Curves between airports. They are drawn on the page and not the globe, so that they reach the insets. */
export function arcs<Link extends { from: Airport; to: Airport }>(
  links: Link[],
  style: Plot.ArrowOptions,
): Plot.Markish {
  const ends = {
    x1: (it: Link) => it.from.lon,
    y1: (it: Link) => it.from.lat,
    x2: (it: Link) => it.to.lon,
    y2: (it: Link) => it.to.lat,
  };
  return Plot.arrow(links, { ...ends, bend: -12, sweep: "+x", headLength: 0, ...style });
}

export function labels(airports: Airport[]): Plot.Markish {
  return Plot.text(airports, {
    x: "lon",
    y: "lat",
    text: "code",
    dy: -13,
    fontWeight: 700,
    fill: "currentColor",
    stroke: CARD,
    pointerEvents: "none",
  });
}
