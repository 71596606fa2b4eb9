import type { Airport } from "../../server/page/flight-findings.js";

/** The airport with a code, or else those whose name or city has the text in it, however it is spaced and punctuated. */
export function findAirports(airports: Airport[], text: string): Airport[] {
  const wanted = lettersOf(text);
  const withCode = airports.filter(({ code }) => code === text.trim().toUpperCase());
  if (withCode.length > 0 || wanted.length < 3) return withCode;
  return airports.filter(({ name, city }) => [name, city].some((it) => lettersOf(it ?? "").includes(wanted)));
}

function lettersOf(text: string): string {
  return text
    .normalize("NFD")
    .toUpperCase()
    .replace(/[^\p{L}\d]/gu, "");
}

export function airportLabel({ code, name }: Airport): string {
  return name ? `${code} · ${name}` : code;
}
