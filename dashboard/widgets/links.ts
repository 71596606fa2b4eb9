import type { Findings } from "../../server/page/findings.js";
import { addressWith } from "../selection.js";
import { carrierLabel } from "./carrier-label.js";
import { Link } from "./table.js";

// Cells that set the filter.

export function carrierLink(data: Findings, carrier: string | null): Link | string {
  const label = carrierLabel(data, carrier);
  return data.served && carrier !== null ? new Link(label, addressWith({ carrier })) : label;
}

export function airportLink({ served }: Findings, end: "origin" | "dest", code: string): Link | string {
  return served ? new Link(code, addressWith({ [end]: code })) : code;
}

export function routeLink({ served }: Findings, origin: string, dest: string): Link | string {
  const label = `${origin} → ${dest}`;
  return served ? new Link(label, addressWith({ origin, dest })) : label;
}
