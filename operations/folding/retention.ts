import { TOMBSTONE_MS } from "../../lake/delta/snapshot.js";
import type { DeltaTable } from "../../lake/delta/table.js";
import { USUAL_VERSIONS } from "../../lake/delta/usual-retention.js";
import { FlightlakeError } from "../../runtime/error.js";
import { DAY_MS, HOUR, MINUTE_MS } from "../../schemas/moments.js";

/** For how long a table keeps its versions by default, however many they are. */
const LEAST_MS = HOUR * MINUTE_MS;

/** The times before which one run of `maintain` lets things go, in milliseconds since the epoch. */
export class Retention {
  constructor(private readonly givenMs: number | undefined) {
    if (givenMs !== undefined && givenMs > TOMBSTONE_MS)
      throw new FlightlakeError("usage", "replaced files can be kept for at most 7 days.", "Give a shorter --retain.");
  }

  /** What was replaced in a table by this time has expired, and the entries before it may be folded. */
  async cutoffOf(table: DeltaTable): Promise<number> {
    if (this.givenMs !== undefined) return Date.now() - this.givenMs;
    const oldestKept = (await table.read()).version - USUAL_VERSIONS;
    const byVersions = oldestKept < 0 ? -Infinity : await table.commitTime(oldestKept);
    return Math.max(Date.now() - TOMBSTONE_MS, Math.min(byVersions, Date.now() - LEAST_MS));
  }

  /** What had landed by this time may be packed. */
  get packingCutoff(): number {
    return Date.now() - Math.min(DAY_MS, this.givenMs ?? DAY_MS);
  }
}
