import type { Findings } from "../../server/page/findings.js";
import type { Option } from "./elements.js";

/** A carrier's code and name, without its legal form or the history that carriers.csv gives in brackets. */
export function carrierLabel({ carriers }: Findings, code: string | null): string {
  if (code === null) return "Unknown";
  const name = Object.hasOwn(carriers, code) ? carriers[code] : null;
  return name ? `${code} ${name.replace(/ \(.*|,? (Inc|Co|Corporation)\b.*/, "")}` : code;
}

export function carrierOptions(data: Findings): Option[] {
  const codes = Object.keys(data.carriers).sort();
  return codes.map((code) => [code, carrierLabel(data, code)]);
}
