import * as Plot from "@observablehq/plot";
import type { LiveView } from "../../../server/routes/live.js";
import { ACTUAL, CARD, picksOf } from "../../charts/chart.js";
import { asDots, DELAY_KEYS, delayColour, isOnMap, labels, radius, usMap } from "../../charts/map.js";
import type { View } from "../../view.js";
import { card, signed, whole } from "../../widgets/elements.js";

export function delayMap({ airports, data }: View, live: LiveView): HTMLElement {
  const origins = new Set(data.links.map(({ origin }) => origin));
  const places = live.airports
    .flatMap(({ code, flights, delay }) => {
      const airport = airports.get(code);
      return isOnMap(airport)
        ? [{ ...airport, flights, delay, pick: { [origins.has(code) ? "origin" : "dest"]: code } }]
        : [];
    })
    .sort((a, b) => b.flights - a.flights);
  const planes = live.positions.flatMap(({ origin, dest, progress }) => {
    const from = airports.get(origin);
    const to = airports.get(dest);
    if (!isOnMap(from) || !isOnMap(to)) return [];
    const east = Number(to.lon) - Number(from.lon);
    const north = Number(to.lat) - Number(from.lat);
    const heading = (180 / Math.PI) * Math.atan2(0.77 * east, north);
    return [{ lon: Number(from.lon) + progress * east, lat: Number(from.lat) + progress * north, heading }];
  });

  const tip = (place: (typeof places)[number]): string =>
    `${place.code} ${place.name ?? ""}\n${signed(place.delay)} min over ${whole(place.flights)} flight${place.flights === 1 ? "" : "s"}`;
  const isCrowded = planes.length > 500;
  const planeStyle = {
    length: isCrowded ? 5 : 10,
    stroke: ACTUAL,
    strokeWidth: isCrowded ? 0.8 : 1.5,
    strokeOpacity: isCrowded ? 0.45 : 0.9,
    pointerEvents: "none",
  };
  const marks = (width: number): Plot.Markish[] => {
    const dots = asDots(places, width, (place) => radius(place.flights / places[0].flights, width));
    return [
      Plot.vector(planes, { x: "lon", y: "lat", rotate: "heading", ...planeStyle }),
      Plot.dot(dots, { x: "lon", y: "lat", r: "r", fill: (dot) => delayColour(dot.delay), stroke: CARD, title: tip }),
      labels(dots.slice(0, 1)),
    ];
  };
  const map = usMap("Delay now", marks, {
    keys: [...DELAY_KEYS, ["a flight in the air", ACTUAL]],
    picks: picksOf(places, tip),
  });
  return card(
    "Delay now",
    "The mean delay of the flights that left or reached each airport in the last two hours.",
    map,
  );
}
