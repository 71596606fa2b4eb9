/** Lines from the first number up to, but not including, the second. */
export type LineRange = [number, number];

/** Adds a range to a sorted list of disjoint ones, joining those that touch. */
export function addRange(ranges: readonly LineRange[], [from, to]: LineRange): LineRange[] {
  const touching = ranges.filter(([start, end]) => end >= from && start <= to);
  return [
    ...ranges.filter(([, end]) => end < from),
    [Math.min(from, touching[0]?.[0] ?? from), Math.max(to, touching.at(-1)?.[1] ?? to)],
    ...ranges.filter(([start]) => start > to),
  ];
}

/** The parts of a range that the sorted list does not cover. */
export function uncovered(ranges: readonly LineRange[], [from, to]: LineRange): LineRange[] {
  const gaps: LineRange[] = [];
  let next = from;
  for (const [start, end] of ranges) {
    if (start >= to) break;
    if (start > next) gaps.push([next, start]);
    next = Math.max(next, end);
  }
  if (next < to) gaps.push([next, to]);
  return gaps;
}

export function overlaps(ranges: readonly LineRange[], [from, to]: LineRange): boolean {
  return ranges.some(([start, end]) => start < to && end > from);
}
