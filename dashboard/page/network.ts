import * as Plot from "@observablehq/plot";
import type { DashboardData } from "../data.js";
import { ACTUAL, CARD, chart, MUTED } from "./chart.js";
import { empty, tenths } from "./elements.js";
import { arcs, isOnMap, labels, usMap } from "./map.js";

/** The route network on the map, and each airport's PageRank against its delays. */
export function networkCharts(data: DashboardData): { map: HTMLElement; ranks: HTMLElement } {
  const airports = new Map(data.airports.map((airport) => [airport.code, airport]));
  const nodes = data.reports.network.rows.map((row) => ({
    ...(airports.get(String(row.airport)) ?? { code: String(row.airport), name: null, lat: null, lon: null }),
    rank: Number(row.pagerank),
    routes: Number(row.out_degree),
    delay: row.mean_depdelay as number | null,
  }));
  const title = (it: (typeof nodes)[number]): string =>
    `${it.code} ${it.name ?? ""}\nPageRank ${it.rank.toFixed(4)}${it.delay === null ? "" : `, departure delay ${tenths(it.delay)} min`}`;
  const links = data.links.slice(0, 300).flatMap(({ origin, dest }) => {
    const from = airports.get(origin);
    const to = airports.get(dest);
    return isOnMap(from) && isOnMap(to) ? [{ from, to }] : [];
  });
  const placed = nodes.filter((node) => isOnMap(node));
  const timed = nodes.filter(({ delay }) => delay !== null);
  const dots = { x: "lon", y: "lat", r: "rank", stroke: CARD, strokeWidth: 0.8, title };
  const map = usMap(
    "The airport network",
    () => [
      arcs(links, { stroke: MUTED, strokeOpacity: 0.22, strokeWidth: 0.8 }),
      Plot.dot(
        placed.filter(({ delay }) => delay === null),
        { ...dots, fill: MUTED },
      ),
      Plot.dot(
        placed.filter(({ delay }) => delay !== null),
        { ...dots, fill: "delay" },
      ),
      labels(placed.slice(0, 10)),
    ],
    {
      r: { domain: [0, Math.max(0.06, nodes[0]?.rank ?? 0)], range: [1, Math.min(14, innerWidth / 50)] },
      color: { type: "linear", scheme: "YlOrRd", domain: [0, 25], clamp: true },
    },
  );
  const ranks = chart("PageRank against delay", () => ({
    height: 350,
    inset: 24,
    x: {
      type: "log",
      label: "PageRank, on a log scale",
      labelArrow: false,
      labelAnchor: "center",
      tickFormat: "~g",
      ticks: 4,
    },
    y: { label: "Mean departure delay, minutes", labelArrow: false, grid: true },
    r: { range: [1, 9] },
    marks: [
      Plot.dot(timed, { x: "rank", y: "delay", r: "routes", fill: ACTUAL, fillOpacity: 0.55, title }),
      Plot.text(timed.slice(0, 3), { x: "rank", y: "delay", text: "code", dy: -16 }),
    ],
  }));
  return {
    map: placed.length > 0 ? map : empty("The map needs airports with coordinates."),
    ranks: timed.length > 0 ? ranks : empty("These flights have no departure delays."),
  };
}
