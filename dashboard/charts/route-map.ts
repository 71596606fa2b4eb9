import * as Plot from "@observablehq/plot";
import type { Airport } from "../../server/page/flight-findings.js";
import type { View } from "../view.js";
import { card, whole } from "../widgets/elements.js";
import { nextStep } from "../widgets/next-step.js";
import { ACTUAL, CARD, MUTED, picksOf } from "./chart.js";
import { arcs, asDots, isOnMap, labels, radius, usMap } from "./map.js";

export interface MappedRoute {
  origin: string;
  dest: string;
  flights: number;
}

const MOST_ARCS = 300;

/** The dots' size, as a share of that on the other maps, and the least radius of a chosen one. */
const DOT_SIZE = 0.7;
const CHOSEN_RADIUS = 5.5;

/** A card with a map of `routes`: those of the chosen origin, whatever their destination, the busiest first. */
export function routeMap(view: View, routes: MappedRoute[]): HTMLElement {
  const { origin, dest } = view.filter;
  const title = origin
    ? `${routes.length} destination${routes.length === 1 ? "" : "s"} from ${origin}`
    : "The busiest routes";
  if (!view.data.airports.some(isOnMap))
    return card(
      title,
      "",
      nextStep(view.data, "The map needs US airports with coordinates. To load yours, run:", "run AIRPORTS-FILE"),
    );

  const shown = origin || !dest ? routes : routes.filter((route) => route.dest === dest);
  const places = placesOf(view, shown);
  const most = Math.max(1, ...places.map(({ flights }) => flights));
  const isChosen = ({ code }: Airport): boolean => code === origin || code === dest;

  const tip = (place: Place): string =>
    `${place.code} ${place.name ?? ""}\n${whole(place.flights)} flights, in and out`;
  const marks = (width: number): Plot.Markish[] => {
    const radiusOf = (place: Place): number =>
      Math.max(isChosen(place) ? CHOSEN_RADIUS : 0, DOT_SIZE * radius(place.flights / most, width));
    const dots = asDots(places, width, radiusOf);
    const fill = (place: Place): string => (isChosen(place) ? ACTUAL : MUTED);
    return [
      arcs(shown.slice(0, MOST_ARCS), dots, { stroke: MUTED, strokeOpacity: 0.3, strokeWidth: 0.8 }),
      arcs([{ origin, dest }], dots, { stroke: ACTUAL, strokeWidth: 3, headLength: 5, insetEnd: 7 }),
      Plot.dot(dots, { x: "lon", y: "lat", r: "r", fill, stroke: CARD, strokeWidth: 0.6, title: tip }),
      labels(dots.filter(isChosen)),
    ];
  };
  const map = usMap(title, marks, {
    keys: places.some(isChosen) ? [["Chosen", ACTUAL]] : [],
    picks: picksOf(places, tip),
  });
  const off = [origin, dest].filter((code) => code && !isOnMap(view.airports.get(code)));
  const lead = [
    ...off.map((code) => `${code} is not on this map.`),
    `Click an airport to make it the ${origin ? "destination" : "origin"}.`,
  ];
  return card(title, lead.join(" "), map);
}

interface Place extends Airport {
  flights: number;
  pick?: Record<string, string>;
}

/** The airports of the routes, and the chosen ones, each with the flights that leave or reach it on those routes. */
function placesOf({ airports, filter }: View, routes: MappedRoute[]): Place[] {
  const flights = new Map([filter.origin, filter.dest].map((code) => [code, 0]));
  for (const route of routes)
    for (const code of [route.origin, route.dest]) flights.set(code, (flights.get(code) ?? 0) + route.flights);

  const origins = new Set(routes.map(({ origin }) => origin));
  return [...flights].flatMap(([code, count]) => {
    const airport = airports.get(code);
    if (!isOnMap(airport)) return [];
    const end = filter.origin || !origins.has(code) ? "dest" : "origin";
    return { ...airport, flights: count, pick: code === filter.origin ? undefined : { [end]: code } };
  });
}
