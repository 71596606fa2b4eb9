import * as Plot from "@observablehq/plot";
import { groupBy } from "../../runtime/grouping.js";
import type { Airport, DashboardData, RouteGain } from "../data.js";
import { carrierLabel } from "./carrier-label.js";
import { ACTUAL, CARD, MUTED, pairs } from "./chart.js";
import { card, empty, figures, grid, h, heading, picker, signed, table, tenths, whole, wide } from "./elements.js";
import { arcs, isOnMap, labels, usMap } from "./map.js";
import { choose, chosen } from "./selection.js";

interface Gain {
  label: string;
  flights: number;
  depdelay: number;
  actual: number;
  predicted: number;
}

const UNIT = "Minutes gained";
const ALL = "all";

export function routesPage(data: DashboardData): Node[] {
  const top = heading(
    "Who makes up time after a late start?",
    "Gain is the departure delay less the arrival delay, for flights that left between 15 minutes and 4 hours late.",
  );
  if (data.links.length === 0) return [...top, empty("The lake has no flights yet. Load some with: flightlake run")];
  const airports = new Map(data.airports.map((airport) => [airport.code, airport]));
  const named = (code: string): [string, string] => [
    code,
    [code, airports.get(code)?.name].filter(Boolean).join(" · "),
  ];
  const origins = [...new Set(data.links.map((link) => link.origin))];
  const origin = chosen("origin", origins);
  const dests = data.links.filter((link) => link.origin === origin).map((link) => link.dest);
  const dest = chosen("dest", [...dests, ALL]);
  const models = Object.keys(data.gains).sort().reverse();
  const model = chosen("model", models);
  const rows = data.gains[model] ?? [];
  const isChosen = (route: { origin: string; dest: string }): boolean =>
    route.origin === origin && (dest === ALL || route.dest === dest);
  const own = rows.filter(isChosen);
  const carriers = byCarrier(data, own);
  const all = own.length > 0 ? combine("", own) : undefined;
  const flights = data.links.filter(isChosen).reduce((sum, link) => sum + link.flights, 0);
  const route = dest === ALL ? `from ${origin}` : `from ${origin} to ${dest}`;
  const none = empty(
    model ? `No flight ${route} left late.` : "There is no gain model yet. Train one with: flightlake train gain",
  );
  const pick =
    (name: string) =>
    (value: string): void =>
      choose("routes", { origin, [name]: value });
  return [
    ...top,
    h(
      "div",
      { class: "controls" },
      picker("origin", "Origin", origins.toSorted().map(named), origin, pick("origin")),
      picker("dest", "Destination", [[ALL, "All destinations"], ...dests.toSorted().map(named)], dest, pick("dest")),
      models.length > 1 &&
        picker(
          "model",
          "Model",
          models.map((name) => [name, name]),
          model,
          pick("model"),
        ),
    ),
    figures(
      ["Flights", flights, whole],
      ["Left late", all?.flights, whole],
      ["Their departure delay", all?.depdelay, tenths, "min"],
      ["Actual gain", all?.actual, signed, "min"],
      ["Predicted gain", all?.predicted, signed, "min"],
    ),
    grid(
      mapCard(airports, origin, dests, dest, dest === ALL ? undefined : own[0]?.distance),
      card(
        `Gain by carrier, ${route}`,
        "Further right is more time made up.",
        all ? pairs("Gain by carrier on this route", UNIT, carriers, signed) : none,
        all && gainTable(carriers),
      ),
      rows.length > 0 &&
        wide(
          card(
            "Gain by carrier, on all routes",
            "Predictions are for the model's training and test flights alike. The Models page scores the test period alone.",
            pairs("Gain by carrier", UNIT, byCarrier(data, rows), signed),
          ),
        ),
    ),
  ];
}

function mapCard(
  airports: Map<string, Airport>,
  origin: string,
  dests: string[],
  dest: string,
  miles?: number | null,
): HTMLElement {
  const from = airports.get(origin);
  const to = airports.get(dest);
  const reached = dests.map((code) => airports.get(code)).filter(isOnMap);
  const title = `${dests.length} destination${dests.length === 1 ? "" : "s"} from ${origin}`;
  if (![...airports.values()].some(isOnMap))
    return card(
      title,
      "",
      empty("The map needs airports with coordinates. Download them with: flightlake fetch --lookups"),
    );
  const off = [from, to].filter((it) => it && !isOnMap(it)).map((it) => `${(it as Airport).code} is not on this map.`);
  const ends = [from, to].filter(isOnMap);
  const map = usMap(`Routes from ${origin}`, () => [
    isOnMap(from)
      ? arcs(
          reached.map((it) => ({ from, to: it })),
          { stroke: MUTED, strokeOpacity: 0.3, strokeWidth: 0.8 },
        )
      : null,
    isOnMap(from) && isOnMap(to)
      ? arcs([{ from, to }], { stroke: ACTUAL, strokeWidth: 3, headLength: 5, insetEnd: 7 })
      : null,
    Plot.dot(reached, {
      x: "lon",
      y: "lat",
      r: 3,
      fill: MUTED,
      stroke: "transparent",
      strokeWidth: 10,
      title: (it) => `${it.code} ${it.name ?? ""}`,
      className: "reached",
    }),
    Plot.dot(ends, { x: "lon", y: "lat", r: 5.5, fill: ACTUAL, stroke: CARD }),
    labels(ends),
  ]);
  map.addEventListener("click", (event) => {
    const code = (event.target as Element).closest(".reached circle")?.textContent?.split(" ")[0];
    if (code) choose("routes", { origin, dest: code });
  });
  const lead = [miles && `${origin} to ${dest} is ${whole(miles)} miles.`, ...off, "Click an airport to choose it."];
  return card(title, lead.filter(Boolean).join(" "), map);
}

function gainTable(rows: Gain[]): HTMLElement {
  return table("Gain by carrier", rows, [
    ["Carrier", (row) => row.label],
    ["Left late", (row) => row.flights, whole],
    ["Actual, min", (row) => row.actual, signed],
    ["Predicted, min", (row) => row.predicted, signed],
  ]);
}

function byCarrier(data: DashboardData, rows: RouteGain[]): Gain[] {
  const carriers = groupBy(rows, ({ carrier }) => String(carrier));
  return carriers.map((own) => combine(carrierLabel(data, own[0].carrier), own)).sort((a, b) => b.actual - a.actual);
}

function combine(label: string, rows: RouteGain[]): Gain {
  const flights = rows.reduce((sum, row) => sum + row.flights, 0);
  const mean = (key: "mean_depdelay" | "actual" | "predicted"): number =>
    rows.reduce((sum, row) => sum + row.flights * (row[key] ?? 0), 0) / flights;
  return { label, flights, depdelay: mean("mean_depdelay"), actual: mean("actual"), predicted: mean("predicted") };
}
