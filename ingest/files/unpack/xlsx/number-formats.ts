// A workbook stores a date as a number. Only its cell's number format says that it is one.

/** The ids of the built-in formats for dates and times, as first and last, in all locales (ECMA-376, 18.8.30). */
const BUILT_IN_DATES = [
  [14, 22],
  [27, 36],
  [45, 47],
  [50, 58],
  [71, 81],
];

const BUILT_IN_ELAPSED = 46;
const BUILT_IN_CLOCKS = [18, 19, 20, 21, 45, 47];

/** A run of letters that shows a part of a date or a time, or several as in `yyyymmdd`. */
const DATE_PART = /^([ymdhs]+|e|ee|eeee|a|a{3,5}|p|am|pm)$/;

/** How a format shows a number: as a date, perhaps with a time; as a time of day alone; or as hours that go on past 24. */
export type TimeFormat = "date" | "clock" | "elapsed";

/** Undefined for a format that shows no time. */
export function timeFormatOf(id: number, code = ""): TimeFormat | undefined {
  if (id === BUILT_IN_ELAPSED) return "elapsed";
  if (BUILT_IN_CLOCKS.includes(id)) return "clock";
  if (BUILT_IN_DATES.some(([first, last]) => id >= first && id <= last)) return "date";

  for (const section of code.toLowerCase().replace(/\\./g, " ").split(";")) {
    const parts = partsOf(section);
    if (parts.length === 0 || !parts.every((part) => DATE_PART.test(part))) continue;
    if (/\[[hms]{1,2}\]/.test(section)) return "elapsed";
    return /[hs]/.test(parts.join()) && !/[yde]/.test(parts.join()) ? "clock" : "date";
  }
  return undefined;
}

/** A section's letters and digit signs, without quoted text, fractions of a second, colours and locales. */
function partsOf(section: string): string[] {
  const bare = section
    .replace(/"[^"]*"/g, " ")
    .replace(/\[([dhms]{1,2})\]/g, "$1")
    .replace(/([dhms])[.,]0{1,3}/g, "$1")
    .replace(/\[[^\]]*\]/g, "");
  return bare.match(/[a-z0#?%]+/g) ?? [];
}
