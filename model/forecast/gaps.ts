import { EN_ROUTE } from "../features/en-route/en-route-features.js";
import { FEATURES, isHistory } from "../features/feature-list.js";

// Real feeds are thinner than the files that a model learns from. A feature that a gap would falsify is hidden from the
// trees, and some training flights are shown with each gap, so that the trees know what to make of that.

/** What a feed can lack. `origin` and `dest` stand for most of that airport's other flights, and `usual` for the last weeks. */
export type Gap = "news" | "gate" | "takeoff" | "usual" | "origin" | "dest" | "aircraft";

function isOfOthers(feature: string): boolean {
  return isHistory(feature) && FEATURES[feature].needs !== "weather";
}

function isOfAircraft(feature: string): boolean {
  return FEATURES[feature]?.needs === "tailnum";
}

/** Whether a feature draws on flights all over the country. */
function isOfNetwork(feature: string): boolean {
  return feature in EN_ROUTE || /^(wind_|carrier_(depdelay|late|cancelled))/.test(feature);
}

function needsAny(feature: string, columns: string[]): boolean {
  return isOfOthers(feature) && columns.includes(FEATURES[feature].needs ?? "");
}

/** For each gap, whether it hides a feature. */
export const HIDES: Record<Gap, (feature: string) => boolean> = {
  news: isOfOthers,
  gate: (feature) => isOfOthers(feature) || ["depdelay", "deptime", "dephour", "taxiout"].includes(feature),
  takeoff: (feature) => needsAny(feature, ["taxiout"]),
  usual: (feature) => needsAny(feature, ["arrdelay", "taxiout", "airtime"]) || /_\d+d$/.test(feature),
  origin: (feature) =>
    isOfOthers(feature) && (isOfNetwork(feature) || /(^|_)(origin|heading|inbound|feeder|number|queue$)/.test(feature)),
  dest: (feature) => isOfOthers(feature) && (isOfNetwork(feature) || /(^|_)(dest|approach)_/.test(feature)),
  aircraft: isOfAircraft,
};

/** What a forecast's note says of a gap. */
export function describeGap(gap: Gap, { origin, dest }: { origin: string; dest: string }): string {
  const notes: Record<Gap, string> = {
    news: "the feed has had no news for over a day, so the timetable decides",
    gate: "the feed has no gate times",
    takeoff: "the feed has no takeoff times",
    usual: "the lake has no recent history of this route",
    origin: `the feed lacks most other flights from ${origin}`,
    dest: `the feed lacks most other flights to ${dest}`,
    aircraft: "the aircraft, or where it comes from, is not known",
  };
  return notes[gap];
}
