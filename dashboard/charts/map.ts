import * as Plot from "@observablehq/plot";
import { feature } from "topojson-client";
import atlas from "us-atlas/states-10m.json" with { type: "json" };
import type { Airport } from "../../server/page/flight-findings.js";
import { CARD, chart, type Keys, MUTED } from "./chart.js";
import type { Picks } from "./readout.js";

const topology = atlas as unknown as Parameters<typeof feature>[0];
const STATES = feature(topology, topology.objects.states);

/** Whether the map has a place for the airport: the contiguous states, Alaska and Hawaii. */
export function isOnMap(airport: Airport | undefined): airport is Airport {
  if (!airport || airport.lat === null || airport.lon === null) return false;
  return airport.lon < -66.5 && airport.lon > -180 && (airport.lat > 24 || (airport.lat > 18 && airport.lon < -154));
}

/** The bands of mean delay, by upper bound in minutes. The colours darken, so their order shows without hue too. */
const DELAY_BANDS = [
  { below: 5, text: "under 5 min", colour: "#7cc4a4" },
  { below: 15, text: "5 to 15", colour: "#e8b23a" },
  { below: 30, text: "15 to 30", colour: "#e2702a" },
  { below: Infinity, text: "30 or more", colour: "#b92235" },
];

export const DELAY_KEYS: Keys = DELAY_BANDS.map(({ text, colour }) => [text, colour]);

export function delayColour(minutes: number | null): string {
  return DELAY_BANDS.find(({ below }) => minutes !== null && minutes < below)?.colour ?? MUTED;
}

export function usMap(
  label: string,
  marks: (width: number) => Plot.Markish[],
  more: { keys?: Keys; picks?: Picks },
): HTMLElement {
  const options = (width: number): Plot.PlotOptions => ({
    projection: "albers-usa",
    height: Math.min(560, width * 0.63),
    marginTop: 0,
    marginBottom: 0,
    r: { type: "identity" },
    marks: [Plot.geo(STATES, { fill: "var(--land)", stroke: CARD }), ...marks(width)],
  });
  return chart(label, options, more);
}

/** The radius of a dot whose area stands for a share of the largest. */
export function radius(share: number, width: number): number {
  return 2 + Math.sqrt(share) * Math.min(12, width / 55);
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
  return Plot.arrow(links, { ...ends, bend: -12, sweep: "+x", headLength: 0, pointerEvents: "none", ...style });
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
