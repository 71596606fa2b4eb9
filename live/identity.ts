import type { Scalars } from "../engine/row-functions/compile.js";
import { flights } from "../schemas/flights.js";

/** A flight's key as text, which a `retract` cannot change as it can the uuid. An incomplete key gives the uuid. */
export function identityOf({ uuid, flightdate, uniquecarrier, flightnum, origin, dest }: Scalars): string {
  if (uniquecarrier === null || flightnum === null) return String(uuid);
  return `${flightdate}/${uniquecarrier}/${flightnum}/${origin}/${dest}`;
}

export const IDENTITY_COLUMNS = ["uuid", ...flights.key];
