import * as Plot from "@observablehq/plot";
import type { Row } from "../../engine/engine.js";
import type { Airport } from "../../server/page/flight-findings.js";
import type { View } from "../view.js";
import { type Child, empty, h, tenths, whole } from "../widgets/elements.js";
import { ACTUAL, CARD, chart, fromZero, MUTED, picksOf } from "./chart.js";
import { arcs, asDots, DELAY_KEYS, delayColour, isOnMap, labels, radius, usMap } from "./map.js";
import { rank } from "./ranking.js";

interface NetworkNode extends Airport {
  pagerank: number;
  routes: number;
  flights: number;
  /** The mean departure delay, or null without departures. */
  delay: number | null;
  pick?: Record<string, string>;
}

function nodesOf({ airports, data }: View, rows: Row[]): NetworkNode[] {
  return rows.map((row) => {
    const code = String(row.airport);
    const flights = Number(row.flights);
    return {
      ...(airports.get(code) ?? { code, name: null, lat: null, lon: null }),
      pagerank: Number(row.pagerank),
      routes: Number(row.out_degree),
      flights,
      delay: row.mean_depdelay as number | null,
      pick: data.served ? { [flights > 0 ? "origin" : "dest"]: code } : undefined,
    };
  });
}

function tip({ code, name, pagerank, delay, flights }: NetworkNode): string {
  const departures = delay === null ? "" : `\n${whole(flights)} departures, ${tenths(delay)} min late`;
  return `${code} ${name ?? ""}\nPageRank ${pagerank.toFixed(4)}${departures}`;
}

/** A map of the busiest of the `routes`, and the airports of the `network` report. */
export function networkMap(view: View, network: Row[], routes: Row[]): Child {
  const nodes = nodesOf(view, network).filter((node) => isOnMap(node));
  if (nodes.length === 0) return empty("The map needs airports with coordinates.");
  const busiest = routes.slice(0, 300).map(({ origin, dest }) => ({ origin: String(origin), dest: String(dest) }));

  const ranked = new Set(rank(nodes, (node) => node.flights).ranked.map(({ code }) => code));
  const largest = Math.max(0.06, nodes[0].pagerank);
  const marks = (width: number): Plot.Markish[] => {
    const dots = asDots(nodes, width, (node) => radius(node.pagerank / largest, width));
    const fill = ({ code, delay }: NetworkNode): string => delayColour(ranked.has(code) ? delay : null);
    return [
      arcs(busiest, dots, { stroke: MUTED, strokeOpacity: 0.22, strokeWidth: 0.8 }),
      Plot.dot(dots, { x: "lon", y: "lat", r: "r", fill, stroke: CARD, strokeWidth: 0.8, title: tip }),
      labels(dots.slice(0, width < 480 ? 4 : 10)),
    ];
  };
  return usMap("The airport network", marks, {
    keys: [...DELAY_KEYS, ["few departures or none", MUTED]],
    picks: picksOf(nodes, tip),
  });
}

export function rankAgainstDelay(view: View, network: Row[]): Child {
  const timed = nodesOf(view, network).filter(({ delay }) => delay !== null);
  if (timed.length === 0) return empty("These flights have no departure delays.");
  const { ranked, remark } = rank(timed, (node) => node.flights);
  const ranks = ranked.map(({ pagerank }) => pagerank);
  const options = (): Plot.PlotOptions => ({
    height: 350,
    inset: 24,
    x: {
      type: "log",
      label: "PageRank, on a log scale",
      labelArrow: false,
      labelAnchor: "center",
      domain: [Math.min(...ranks) / 1.2, Math.max(...ranks) * 1.2],
      tickFormat: ".2~g",
      ticks: 4,
    },
    y: {
      label: "Mean departure delay, minutes",
      labelArrow: false,
      grid: true,
      domain: fromZero(ranked.map(({ delay }) => delay)),
    },
    r: { range: [1, 9] },
    marks: [
      Plot.dot(ranked, { x: "pagerank", y: "delay", r: "routes", fill: ACTUAL, fillOpacity: 0.55, title: tip }),
      Plot.text(ranked.slice(0, 3), { x: "pagerank", y: "delay", text: "code", dy: -16, pointerEvents: "none" }),
    ],
  });
  return h("div", {}, chart("PageRank against delay", options, { picks: picksOf(ranked, tip) }), remark);
}
