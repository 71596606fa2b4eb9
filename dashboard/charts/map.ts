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

function heightOf(width: number): number {
  return Math.min(560, width * 0.63);
}

/** The pixels in a degree of latitude, by how Plot fits this projection. Alaska is drawn smaller. */
function pixelsPerDegree(width: number, lat: number): number {
  const scale = Math.min(width / 0.7463, heightOf(width) / 0.4673);
  return (lat > 50 ? 0.35 : 1) * scale * (Math.PI / 180);
}

export type Dot<Place> = Place & Record<"lon" | "lat" | "r", number>;

const DIRECTIONS = Array.from({ length: 12 }, (_, at) => (at * Math.PI) / 6);

/**
 * Gives each airport a dot that covers no other, so that a click chooses the one that it is aimed at. The largest
 * keep their places, and a neighbour moves to the nearest free one.
 */
export function asDots<Place extends Airport>(
  places: Place[],
  width: number,
  radiusOf: (place: Place) => number,
): Dot<Place>[] {
  const dots = places.map((place) => ({ ...place, r: radiusOf(place) }) as Dot<Place>).sort((a, b) => b.r - a.r);
  const placed: Dot<Place>[] = [];
  for (const dot of dots) {
    const perLat = pixelsPerDegree(width, dot.lat);
    const perLon = perLat * Math.cos((dot.lat * Math.PI) / 180);
    const roomAt = ({ lon, lat }: Dot<Place>): number =>
      placed.reduce((least, other) => {
        const apart = Math.hypot((lon - other.lon) * perLon, (lat - other.lat) * perLat);
        return Math.min(least, apart - other.r - dot.r);
      }, Infinity);

    let best = dot;
    for (let pixels = 1; roomAt(best) < 0; pixels++) {
      const around = DIRECTIONS.map((angle) => ({
        ...dot,
        lon: dot.lon + (pixels * Math.cos(angle)) / perLon,
        lat: dot.lat + (pixels * Math.sin(angle)) / perLat,
      }));
      const rooms = around.map(roomAt);
      best = around[rooms.indexOf(Math.max(...rooms))];
    }
    placed.push(best);
  }
  return placed;
}

export function usMap(
  label: string,
  marks: (width: number) => Plot.Markish[],
  more: { keys?: Keys; picks?: Picks },
): HTMLElement {
  const options = (width: number): Plot.PlotOptions => ({
    projection: "albers-usa",
    height: heightOf(width),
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

/** Curves between airports, which end at their dots. They are drawn on the page and not the globe, so that they reach the insets. */
export function arcs(
  routes: { origin: string; dest: string }[],
  dots: Dot<Airport>[],
  style: Plot.ArrowOptions,
): Plot.Markish {
  const byCode = new Map(dots.map((dot) => [dot.code, dot]));
  const curves = routes.flatMap(({ origin, dest }) => {
    const from = byCode.get(origin);
    const to = byCode.get(dest);
    return from && to ? { x1: from.lon, y1: from.lat, x2: to.lon, y2: to.lat } : [];
  });
  const ends = { x1: "x1", y1: "y1", x2: "x2", y2: "y2" };
  return Plot.arrow(curves, { ...ends, bend: -12, sweep: "+x", headLength: 0, pointerEvents: "none", ...style });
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
