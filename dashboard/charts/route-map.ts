import * as Plot from "@observablehq/plot";
import type { Airport } from "../../server/page/flight-findings.js";
import type { View } from "../view.js";
import { card, empty, whole } from "../widgets/elements.js";
import { ACTUAL, CARD, MUTED, picksOf } from "./chart.js";
import { arcs, isOnMap, labels, usMap } from "./map.js";

export interface MappedRoute {
  origin: string;
  dest: string;
  flights: number;
}

const MOST_ARCS = 300;

/** A card with a map of `routes`: those of the chosen origin, whatever their destination, the busiest first. */
export function routeMap({ airports, filter: { origin, dest } }: View, routes: MappedRoute[]): HTMLElement {
  const title = origin
    ? `${routes.length} destination${routes.length === 1 ? "" : "s"} from ${origin}`
    : "The busiest routes";
  if (![...airports.values()].some(isOnMap))
    return card(
      title,
      "",
      empty("The map needs airports with coordinates. Download them with: flightlake fetch --lookups"),
    );

  const shown = origin || !dest ? routes : routes.filter((route) => route.dest === dest);
  const links = shown.slice(0, MOST_ARCS).flatMap((route) => {
    const from = airports.get(route.origin);
    const to = airports.get(route.dest);
    return isOnMap(from) && isOnMap(to) ? [{ from, to }] : [];
  });
  const places = placesOf(airports, shown, origin ? "dest" : "origin");
  const chosen = [origin, dest].flatMap((code) => airports.get(code) ?? []);
  const ends = chosen.filter((airport) => isOnMap(airport));

  const tip = (place: Place): string => `${place.code} ${place.name ?? ""}\n${whole(place.flights)} flights`;
  const marks = (): Plot.Markish[] => [
    arcs(links, { stroke: MUTED, strokeOpacity: 0.3, strokeWidth: 0.8 }),
    ends.length === 2
      ? arcs([{ from: ends[0], to: ends[1] }], { stroke: ACTUAL, strokeWidth: 3, headLength: 5, insetEnd: 7 })
      : null,
    Plot.dot(places, { x: "lon", y: "lat", r: 3, fill: MUTED, stroke: "transparent", strokeWidth: 8, title: tip }),
    Plot.dot(ends, { x: "lon", y: "lat", r: 5.5, fill: ACTUAL, stroke: CARD, pointerEvents: "none" }),
    labels(ends),
  ];
  const map = usMap(title, marks, { keys: ends.length > 0 ? [["Chosen", ACTUAL]] : [], picks: picksOf(places, tip) });
  const off = chosen.filter((airport) => !ends.includes(airport)).map(({ code }) => `${code} is not on this map.`);
  return card(title, [...off, `Click an airport to make it the ${origin ? "destination" : "origin"}.`].join(" "), map);
}

interface Place extends Airport {
  flights: number;
  pick: Record<string, string>;
}

/** The airports at one end of the routes. */
function placesOf(airports: Map<string, Airport>, routes: MappedRoute[], end: "origin" | "dest"): Place[] {
  const flights = new Map<string, number>();
  for (const route of routes) flights.set(route[end], (flights.get(route[end]) ?? 0) + route.flights);
  return [...flights].flatMap(([code, count]) => {
    const airport = airports.get(code);
    return isOnMap(airport) ? [{ ...airport, flights: count, pick: { [end]: code } }] : [];
  });
}
