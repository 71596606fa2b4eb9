import type { Lake } from "../../lake/lake.js";
import { type FeedStep, feedState } from "../../lake/ledger/feeds.js";
import type { LedgerState } from "../../lake/ledger/state.js";
import { countRecords } from "../../lake/raw/segment.js";
import { CoalescingTask } from "../../runtime/async/coalescing-task.js";
import { FlightlakeError, messageOf } from "../../runtime/error.js";
import { groupBy } from "../../runtime/grouping.js";
import { SILENT } from "../../runtime/progress.js";
import type { DatasetName } from "../../schemas/column.js";
import { readSettings } from "../detect/read-options.js";
import { keepMapping } from "../mappings/keep-mapping.js";
import { MappingFinder } from "../mappings/mapping-finder.js";
import { type FeedMessage, type FeedRecords, landMessages, readBody, shortDigest } from "./feed-messages.js";

export interface WebhookRequest {
  body: Buffer;
  /** The name of a preset or of one of the lake's mappings. It is never taken for a file. */
  mapping?: string;
  dataset?: DatasetName;
  idempotencyKey?: string;
}

export interface Receipt {
  /** Null for an empty list, which does not say. */
  dataset: DatasetName | null;
  records: number;
  /** 0 if the request had landed before, under its key. */
  landed: number;
}

/** How many idempotency keys each webhook remembers. */
const KEYS_KEPT = 10_000;
/** A remembered request has the hash of its key, and then that of its body. */
const KEY_CHARACTERS = 14;
const BODY_CHARACTERS = 6;
const ATTEMPTS = 20;

type Outcome = "new" | "repeated" | "key reused";

interface Waiting extends FeedRecords {
  source: string;
  hash?: string;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

/** Lands what webhooks send. Requests that come while a commit is under way share the next. */
export class WebhookLanding {
  private waiting: Waiting[] = [];
  private readonly committing = new CoalescingTask(() => this.commitWaiting());

  constructor(
    private readonly lake: Lake,
    private readonly onLanded: (dataset: DatasetName, records: number) => void,
  ) {}

  /** Resolves once the ledger has the records. Fails with `conflict` if the key came before with another body. */
  async receive({ body, mapping, dataset, idempotencyKey }: WebhookRequest): Promise<Receipt> {
    const settings = await readSettings({ dataset }, this.lake);
    const givenMapping = mapping === undefined ? undefined : await new MappingFinder(this.lake).named(mapping);
    const read = await readBody("the request", body, {
      ...settings,
      givenMapping,
      dataset: givenMapping?.dataset ?? dataset,
    });
    const records = countRecords(read?.blocks ?? []);
    if (!read || records === 0) return { dataset: read?.layout.dataset.name ?? null, records, landed: 0 };

    const { layout } = read;
    const source = layout.mapping ? `webhook:${layout.mapping.name}` : "webhook";
    const hash = idempotencyKey && shortDigest(KEY_CHARACTERS, idempotencyKey) + shortDigest(BODY_CHARACTERS, body);
    const outcome = await new Promise<Outcome>((resolve, reject) => {
      this.waiting.push({ ...read, source, hash, resolve, reject });
      this.committing.request();
    });
    if (outcome === "key reused")
      throw new FlightlakeError(
        "conflict",
        "this Idempotency-Key came before with another body.",
        "Give each request its own.",
      );
    return { dataset: layout.dataset.name, records, landed: outcome === "new" ? records : 0 };
  }

  /** Waits for the requests that have been read. */
  done(): Promise<void> {
    return this.committing.done();
  }

  private async commitWaiting(): Promise<void> {
    const all = this.waiting;
    this.waiting = [];
    for (const requests of groupBy(all, ({ layout }) => layout.dataset.name)) {
      try {
        const outcomes = await this.commit(requests);
        for (const [at, request] of requests.entries()) request.resolve(outcomes[at]);
      } catch (error) {
        const remedy = "Send them again. With an Idempotency-Key they land once.";
        const failure = new FlightlakeError(
          "busy",
          `the records could not be stored: ${messageOf(error)}`,
          remedy,
          error,
        );
        for (const request of requests) request.reject(failure);
      }
    }
  }

  private async commit(requests: Waiting[]): Promise<Outcome[]> {
    const { lake } = this;
    const dataset = requests[0].layout.dataset.name;
    await lake.checkInStep(dataset);
    // The lake has its own mappings already.
    for (const mapping of new Set(requests.map(({ layout }) => layout.mapping)))
      if (mapping?.preset) await keepMapping(lake, mapping, SILENT);

    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const state = await lake.ledger(dataset).read();
      const { outcomes, messages, steps } = numberRequests(state, requests);
      if (messages.length === 0) return outcomes;
      if (await landMessages(lake, dataset, { messages, steps, since: state.version })) continue;
      this.onLanded(dataset, countRecords(messages.flatMap(({ blocks }) => blocks)));
      return outcomes;
    }
    throw new Error("other writers kept getting in the way");
  }
}

/** Gives each request that is new its number in its feed. */
function numberRequests(
  state: LedgerState,
  requests: Waiting[],
): { outcomes: Outcome[]; messages: FeedMessage[]; steps: FeedStep[] } {
  const steps = new Map<string, FeedStep>();
  const messages: FeedMessage[] = [];
  const outcomes = requests.map(({ source, hash, layout, blocks }): Outcome => {
    const { next, seen } = feedState(state, source);
    const step = steps.get(source) ?? { source, from: next, to: next, add: [], drop: [] };
    const hasKey = (other: string): boolean => other.startsWith((hash as string).slice(0, KEY_CHARACTERS));
    const earlier = hash && (step.add.find(hasKey) ?? seen.findLast(hasKey));
    if (earlier) return earlier === hash ? "repeated" : "key reused";

    messages.push({ layout, blocks, source, number: step.to++ });
    if (hash) step.add.push(hash);
    step.drop = seen.slice(0, Math.max(0, seen.length + step.add.length - KEYS_KEPT));
    steps.set(source, step);
    return "new";
  });
  return { outcomes, messages, steps: [...steps.values()] };
}
