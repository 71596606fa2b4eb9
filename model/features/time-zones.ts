import tzLookup from "@photostructure/tz-lookup";

/** An airport's IANA zone: the one that its lookup names, or else that of its coordinates. */
export function zoneOf(name: string | null, lat: number | null, lon: number | null): string | null {
  try {
    if (name) return new Intl.DateTimeFormat("en", { timeZone: name }) && name;
  } catch {}
  return lat !== null && lon !== null && Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? tzLookup(lat, lon) : null;
}

/**
 * A zone's offsets from UTC through a year, in minutes: the first, then the local time of each of up to two changes
 * and the offset after it. An hour that comes twice is taken the first time.
 */
export function yearOffsets(timeZone: string, year: number): number[] {
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  const offsetAt = (minute: number): number => {
    const [, sign, hours = 0, minutes = 0] = /GMT([-+−])(\d+):(\d+)/.exec(format.format(minute * 60_000)) ?? [];
    return (sign === "+" ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) || 0;
  };
  const months = Array.from({ length: 13 }, (_, month) => Date.UTC(year, month, 1) / 60_000);
  const offsets = [offsetAt(months[0])];
  for (let month = 0; month < 12 && offsets.length < 5; month++) {
    let [before, after] = [months[month], months[month + 1]];
    const old = offsetAt(before);
    if (offsetAt(after) === old) continue;
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (offsetAt(middle) === old) before = middle;
      else after = middle;
    }
    // An hour that is skipped still has the old offset, so that later clocks never give earlier times.
    offsets.push(after + Math.max(old, offsetAt(after)), offsetAt(after));
  }
  while (offsets.length < 5) offsets.push(months[12] + 1440, offsets[offsets.length - 1]);
  return offsets;
}
