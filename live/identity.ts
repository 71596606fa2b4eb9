import type { Scalars } from "../engine/row-functions/compile.js";
import { flights } from "../schemas/flights.js";

/** A flight is known by its identity, since a `retract` can change its uuid. One that lacks a part has only that. */
export function identityOf(flight: Scalars): string {
  const parts = flights.key.map((name) => flight[name]);
  return parts.includes(null) ? String(flight.uuid) : parts.join("/");
}

export const IDENTITY_COLUMNS = ["uuid", ...flights.key];
