import { readFileSync } from "node:fs";

export const AIRPORT_FACTS_FILE = new URL("../../facts/us-airports.csv", import.meta.url);

export interface AirportFact {
  /** BTS's `AIRPORT_ID`. */
  id: number;
  code: string;
  lat: number | null;
  lon: number | null;
  zone: string | null;
}

/** The shipped table of US airports. */
export interface AirportFacts {
  all: AirportFact[];
  /** The airport that has each code today, or had it last. */
  byCode: Map<string, AirportFact>;
}

let facts: AirportFacts | undefined;

export function airportFacts(): AirportFacts {
  if (facts) return facts;
  const [, ...lines] = readFileSync(AIRPORT_FACTS_FILE, "utf8").trim().split(/\r?\n/);
  const all = lines.map(toFact);
  facts = { all, byCode: new Map(all.map((fact) => [fact.code, fact])) };
  return facts;
}

function toFact(line: string): AirportFact {
  const [id, code, lat, lon, zone] = line.split(",");
  return { id: Number(id), code, lat: lat ? Number(lat) : null, lon: lon ? Number(lon) : null, zone: zone || null };
}
