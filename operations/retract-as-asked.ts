import { basename } from "node:path";
import { hashesOfFile } from "../ingest/files/source.js";
import type { Lake } from "../lake/lake.js";
import { FlightlakeError } from "../runtime/error.js";
import { type LandedSource, listSources, type Retracted, retract, retractLost, retractOffsets } from "./retraction.js";

export interface RetractChoice {
  /** The first and last offset of the messages of a source `kafka:TOPIC/PARTITION`, `poll:NAME` or `webhook:MAPPING`. */
  offsets?: { first: number; last: number };
  /** Retracts the raw segments that are missing or altered, in place of a source. */
  lost?: boolean;
}

/** Records the retraction of a file, given by its path, name or hash, or of what the choice says. */
export async function retractAsAsked(
  lake: Lake,
  { offsets, lost }: RetractChoice,
  given?: string,
): Promise<Retracted[]> {
  if (lost ? given !== undefined || offsets : given === undefined) {
    throw new FlightlakeError("usage", "retract needs a source or --lost, and not both.");
  }
  await lake.require();
  if (given === undefined) return retractLost(lake);

  const [messages, topic] = /^(?:kafka:([\w.-]+)\/\d+|poll:.+|webhook(?::.+)?)$/.exec(given) ?? [];
  if (messages && offsets) return retractOffsets(lake, { source: given, topic, ...offsets });
  // A file may be named webhook.
  if (offsets || messages?.includes(":")) {
    const example = "For example: flightlake retract kafka:flights/0 --offsets 1200-1350";
    const problem = "--offsets and a source kafka:TOPIC/PARTITION, poll:NAME or webhook:MAPPING go together.";
    throw new FlightlakeError("usage", problem, example);
  }

  const sources = await findSources(lake, given);
  for (const source of sources) await retract(lake, source);
  return sources;
}

/** The sources that a path, name or hash means. An existing file is matched by its content, which may have changed. */
async function findSources(lake: Lake, given: string): Promise<LandedSource[]> {
  const hashes = await hashesOfFile(lake, given);
  const same = await listSources(lake, hashes.length > 0 ? hashes : [given.toLowerCase()]);
  if (same.length > 0) return same;

  const sources = await listSources(lake);
  const named = sources.filter(
    ({ name, source }) =>
      name === given || name === basename(given) || (given.length >= 8 && source.startsWith(given.toLowerCase())),
  );
  if (named.length === 1 && hashes.length === 0) return named;
  const listed = (named.length > 0 ? named : sources)
    .slice(-20)
    .map(
      ({ source, name, dataset, records }) =>
        `${source.slice(0, 12)}  ${name} (${records.toLocaleString("en")} of ${dataset})`,
    );
  const unclear =
    hashes.length > 0
      ? `what ${given} holds now is not in the lake.`
      : `${named.length} sources have landed as ${given}.`;
  const problem = named.length > 0 ? unclear : `no source ${given} is in the lake.`;
  throw new FlightlakeError("input", problem, listed.length > 0 ? ["Give one of these hashes:", ...listed] : []);
}
