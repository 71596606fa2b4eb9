import * as v from "valibot";
import { ignoreDamage } from "../../lake/store/damage.js";
import { COUNT, getDocument, jsonBytes } from "../../lake/store/documents.js";
import type { Store } from "../../lake/store/store.js";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { objectNameOf, type Poll } from "./poll-file.js";

// How each poll has been going. It lies in the lake, so that a dashboard in any process can show it.

const PREFIX = "poll-status/";

/** Times are in milliseconds since the epoch. */
const POLL_STATUS = v.object({
  name: v.string(),
  everyMs: COUNT,
  askedAt: COUNT,
  /** When the source last gave a page. */
  answeredAt: v.optional(COUNT),
  /** How many of the latest polls have failed, one after another. */
  failures: COUNT,
  /** The last failure, though later polls may have worked. Its message has no key in it. */
  error: v.optional(v.object({ at: COUNT, message: v.string() })),
  /** The requests that are allowed in a day, and those that were spent on the day of `askedAt`. */
  budget: v.optional(v.object({ allowed: COUNT, spent: COUNT })),
});

export type PollStatus = v.InferOutput<typeof POLL_STATUS>;

export interface PollOutcome {
  pages: number;
  error?: string;
  /** The requests that have been taken from today's budget. */
  spent: number;
}

export async function recordPoll(store: Store, poll: Poll, { pages, error, spent }: PollOutcome): Promise<void> {
  const key = `${PREFIX}${objectNameOf(poll)}.json`;
  const before = await readStatus(store, key);
  const now = Date.now();
  const status: PollStatus = {
    name: poll.name,
    everyMs: Math.round(poll.everyMs),
    askedAt: now,
    answeredAt: pages > 0 ? now : before?.answeredAt,
    failures: error ? (before?.failures ?? 0) + 1 : 0,
    error: error ? { at: now, message: error } : before?.error,
    budget: poll.budget === undefined ? undefined : { allowed: poll.budget, spent },
  };
  await store.put(key, jsonBytes(status));
}

export async function pollStatuses(store: Store): Promise<PollStatus[]> {
  const stored = (await store.list(PREFIX)).filter(({ key }) => key.endsWith(".json"));
  const statuses = await mapLimit(stored, REQUESTS, ({ key }) => readStatus(store, key));
  return statuses.filter((status) => status !== undefined);
}

/** One that is damaged counts as missing, and the next poll replaces it. */
function readStatus(store: Store, key: string): Promise<PollStatus | undefined> {
  return getDocument(store, key, POLL_STATUS).catch(ignoreDamage);
}
