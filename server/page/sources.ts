import { type PollStatus, pollStatuses } from "../../ingest/feeds/poll-status.js";
import type { Lake } from "../../lake/lake.js";
import type { LedgerEntry } from "../../lake/ledger/state.js";
import type { DatasetName } from "../../schemas/column.js";

/** Where records come from. */
export interface Source {
  /** `poll:<name>`, `webhook:<mapping>`, `kafka:<topic>` or `files`. */
  name: string;
  /** When its records last landed, in milliseconds since the epoch. Absent if that was not among the latest entries. */
  landedAt?: number;
  poll?: PollStatus;
}

/** How many of a ledger's entries are read at most, at one look. */
const MOST_ENTRIES = 200;

/** Follows the ledgers, to know when each source last landed records. */
export class Sources {
  private readonly landedAt = new Map<string, number | undefined>();
  private readonly readUntil = new Map<DatasetName, number>();

  constructor(private readonly lake: Lake) {}

  async read(): Promise<Source[]> {
    for (const dataset of this.lake.schema.datasetNames) await this.catchUp(dataset);
    const polls = new Map((await pollStatuses(this.lake.store)).map((status) => [`poll:${status.name}`, status]));
    const names = [...new Set([...polls.keys(), ...this.landedAt.keys()])].sort();
    return names.map((name) => ({ name, landedAt: this.landedAt.get(name), poll: polls.get(name) }));
  }

  private async catchUp(dataset: DatasetName): Promise<void> {
    const ledger = this.lake.ledger(dataset);
    const { version, feeds = {}, topics } = await ledger.read();
    for (const name of [...Object.keys(feeds), ...Object.keys(topics).map(ofTopic)])
      if (!this.landedAt.has(name)) this.landedAt.set(name, undefined);

    const first = Math.max(this.readUntil.get(dataset) ?? -1, version - MOST_ENTRIES) + 1;
    for await (const [, entry] of ledger.log.between(first, version))
      for (const name of sourcesOf(entry)) this.landedAt.set(name, Math.max(entry.time, this.landedAt.get(name) ?? 0));
    this.readUntil.set(dataset, version);
  }
}

function ofTopic(topic: string): string {
  return `kafka:${topic}`;
}

function sourcesOf({ segments = [], feeds = [], offsets = [] }: LedgerEntry): string[] {
  if (segments.length === 0) return [];
  const named = [...feeds.map(({ source }) => source), ...offsets.map(({ topic }) => ofTopic(topic))];
  return named.length > 0 ? named : ["files"];
}
