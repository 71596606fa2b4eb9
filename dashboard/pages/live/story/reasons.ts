// The words for why a flight is expected as it is. Features that tell of the same thing share one reason.

interface Route {
  origin: string;
  dest: string;
  uniquecarrier: string | null;
}

/** A reason's words, or those for when it adds minutes and for when it saves them. ORIGIN, DEST and CARRIER are filled in. */
type Words = string | [adds: string, saves: string];

/** The first pattern that a feature's name fits gives its reason. */
const REASONS: [RegExp, Words][] = [
  [
    /^(depdelay|deptime|dephour|estdepdelay|delay_so_far|minutes_until_due|(expected|typical)_delay)$/,
    ["a late departure", "leaving on time or early"],
  ],
  [/^(taxiout|wheelsoff|taxi_beyond_usual|minutes_since_departure)$/, ["a long taxi-out", "a short taxi-out"]],
  [/^minutes_(since_takeoff|since_landing|to_go)$/, ["longer on its way than usual", "how far along it is"]],
  [/^(wind_|counter_wind|expected_excess$|east$)/, ["headwind on this route", "tailwind on this route"]],
  [/^weather_/, "the weather at ORIGIN"],
  [/padding$|^usual_|^crselapsedtime$/, ["a tight timetable", "slack in the timetable"]],
  [
    /^(wait_for_aircraft|projected_delay|earlier_slack)$|^(turn|previous|inbound)_/,
    ["its aircraft is coming in late", "its aircraft has time to turn"],
  ],
  [/feeder|inbound/, "the flights coming into ORIGIN"],
  [/^(plane|tailnum$)/, "this aircraft's record"],
  [/^(flight_|flightnum$|number_)/, "this flight's record"],
  [
    /^(carrier_)?(origin|heading|route|slot)(_hour)?_(taxi|queue|takeoffs)|^carrier_queue$/,
    ["queues for takeoff at ORIGIN", "short queues at ORIGIN"],
  ],
  [/^(carrier_)?(route|reverse)_/, ["slow flights on this route lately", "quick flights on this route lately"]],
  [/^(approach_|dest_(net|holding|\dh)$)/, ["slow approaches to DEST", "quick approaches to DEST"]],
  [/^((origin|dest)(_lat|_lon|_traffic)?|distance)$/, "the route itself"],
  [/^(origin_|climb_|carrier_origin_)/, ["delays at ORIGIN", "few delays at ORIGIN"]],
  [/^(dest_|carrier_dest_|carrier_slot_)/, ["delays at DEST", "few delays at DEST"]],
  [/^(carrier_|uniquecarrier$)/, "how CARRIER is doing"],
  [/^crs(dep|arr)/, "the time of day"],
  [/^(year|month|dayof(month|week)|weekend)$/, "the day and the season"],
  [/^cancell/, "whether it is cancelled"],
  [/^lacks_/, "times that the feed lacks"],
];

/** The reason that a feature belongs to. Undefined for a user's own column, and for one that leaks the outcome. */
export function reasonOf(feature: string): Words | undefined {
  return REASONS.find(([pattern]) => pattern.test(feature))?.[1];
}

/** Adds up features' shares by reason, the largest first. */
export function inWords(
  shares: Record<string, number>,
  { origin, dest, uniquecarrier }: Route,
): { label: string; value: number }[] {
  const sums = new Map<Words, number>();
  for (const [feature, share] of Object.entries(shares)) {
    const words = reasonOf(feature) ?? `its ${feature.replace(/[._]/g, " ")}`;
    sums.set(words, (sums.get(words) ?? 0) + share);
  }

  const names: Record<string, string> = { ORIGIN: origin, DEST: dest, CARRIER: uniquecarrier ?? "the carrier" };
  const reasons = [...sums].map(([words, value]) => {
    const text = typeof words === "string" ? words : words[value >= 0 ? 0 : 1];
    return { label: text.replace(/ORIGIN|DEST|CARRIER/, (name) => names[name]), value };
  });
  return reasons.sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
}
