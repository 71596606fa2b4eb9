import type { Findings } from "../../server/page/findings.js";
import { empty, h } from "./elements.js";

/** A command for this lake, fit to be pasted into a shell. */
export function command({ lake }: Findings, words: string): HTMLElement {
  return h("code", {}, `flightlake ${words}`, lake && ` --lake ${forShell(lake)}`);
}

function forShell(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Stands in for what the lake lacks, and says how to get it. */
export function nextStep(data: Findings, text: string, words: string): HTMLElement {
  return h("p", { class: "empty" }, `${text} `, command(data, words));
}

/** What a page shows if the lake has no flights for it. Undefined if it has. */
export function lackOfFlights(data: Findings): HTMLElement | undefined {
  const { emptiness, flightsProblem, live } = data;
  if (flightsProblem) return empty(`The flights cannot be read: ${flightsProblem}`);
  if (emptiness === "not promoted")
    return nextStep(data, "Flights have landed, and wait to be promoted. To do that now, run:", "promote");
  if (emptiness === "none kept")
    return nextStep(data, "Every record of a flight was rejected or retracted. To see why, run:", "report rejects");
  if (emptiness === undefined) return undefined;
  const text = live
    ? "No flight has come from the feed yet. To load past ones meanwhile, run:"
    : "The lake has no flights yet. To load yours, run:";
  return nextStep(data, text, "run YOUR-FILES");
}
