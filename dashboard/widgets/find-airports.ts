import type { Airport } from "../../server/page/flight-findings.js";

/** The airport with a code, or else those whose name or city has the text in it. */
export function findAirports(airports: Airport[], text: string): Airport[] {
  const wanted = text.trim().toUpperCase();
  const withCode = airports.filter(({ code }) => code === wanted);
  if (withCode.length > 0 || wanted.length < 3) return withCode;
  return airports.filter(({ name, city }) => `${name ?? ""} ${city ?? ""}`.toUpperCase().includes(wanted));
}

export function airportLabel({ code, name }: Airport): string {
  return name ? `${code} · ${name}` : code;
}
