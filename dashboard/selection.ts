import { isIsoDate } from "../schemas/moments.js";

// What the visitor has chosen lives in the address, as #/page?name=value, which works from a folder too.

export const FILTER_NAMES = ["from", "to", "carrier", "origin", "dest"] as const;
export type FilterName = (typeof FILTER_NAMES)[number];

/** The flights that the pages are about. An empty value stands for all. */
export type Filter = Record<FilterName, string>;

/** The parts of the filter that a page applies, and what it has to say about that. */
export interface FilterUse {
  usable: readonly FilterName[];
  note?: string;
}

export function currentPage(): string {
  return location.hash.slice(2).split("?")[0];
}

function current(): URLSearchParams {
  return new URLSearchParams(location.hash.split("?")[1]);
}

export function given(name: string): string {
  return current().get(name) ?? "";
}

/** The chosen value if it is one of the options, and else the first of them. */
export function chosen(name: string, options: string[]): string {
  return options.includes(given(name)) ? given(name) : options[0];
}

function currentFilter(): Filter {
  const date = (name: string): string => (isIsoDate(given(name)) ? given(name) : "");
  const code = (name: string): string => given(name).trim().toUpperCase();
  // Addresses of release 1.0.0 say `dest=all` for no filter.
  const dest = given("dest") === "all" ? "" : code("dest");
  return { from: date("from"), to: date("to"), carrier: code("carrier"), origin: code("origin"), dest };
}

/** The address's filter, less the parts that a page cannot apply. */
export function appliedFilter(usable: readonly FilterName[]): Filter {
  const filter = currentFilter();
  for (const name of FILTER_NAMES) if (!usable.includes(name)) filter[name] = "";
  return filter;
}

/** A query string of the values that are not empty. */
export function asQuery(values: Record<string, string>): string {
  return String(new URLSearchParams(Object.entries(values).filter(([, value]) => value !== "")));
}

/** The address of another page, with the current filter. */
export function addressOfPage(page: string): string {
  return address(page, currentFilter());
}

/** The address of the current page, with some choices changed. */
export function addressWith(changes: Record<string, string>): string {
  return address(currentPage(), { ...Object.fromEntries(current()), ...changes });
}

export function choose(changes: Record<string, string>): void {
  location.hash = addressWith(changes);
}

function address(page: string, values: Record<string, string>): string {
  const query = asQuery(values);
  return query ? `#/${page}?${query}` : `#/${page}`;
}
