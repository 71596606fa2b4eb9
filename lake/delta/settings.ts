import type { Snapshot } from "./snapshot.js";

// A lake's settings are properties of its table of flights, so they are committed, copied and backed up with it.

export interface LakeSettings {
  /** `compact` files have dictionaries and zstd. They are half the size, and parquetjs-lite cannot read them. */
  parquet: "plain" | "compact";
}

const PARQUET = "flightlake.parquet";

export function settingsOf(flights: Snapshot): LakeSettings {
  const properties = flights.metaData?.configuration ?? {};
  return { parquet: properties[PARQUET] === "compact" ? "compact" : "plain" };
}

export function asProperties({ parquet }: LakeSettings): Record<string, string> {
  return { [PARQUET]: parquet };
}
