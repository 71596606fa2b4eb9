import type { Lake } from "../../lake/lake.js";
import { countRecords } from "../../lake/raw/segment.js";
import { backoffMs, type Failure, pause, retry } from "../../runtime/async/retry.js";
import type { DatasetName } from "../../schemas/column.js";
import { keepMapping } from "../mappings/keep-mapping.js";
import { Allowance } from "./allowance.js";
import { ChangedRecords } from "./changed-records.js";
import { nextPage, onSameHost } from "./paging.js";
import { type FailureKind, PollFailure } from "./poll-failure.js";
import { MAX_PAGES, type Poll, settingsOf } from "./poll-file.js";
import { recordPoll } from "./poll-status.js";
import { type Answer, ask } from "./request.js";
import { type ResponsePage, readResponse } from "./response.js";

/** What one poll of a source did. */
export interface Polled {
  poll: string;
  dataset: DatasetName;
  requests: number;
  pages: number;
  /** The records in those pages, and those of them that were new or changed. */
  records: number;
  landed: number;
  /** Why it stopped before the last page, if it did. The pages before that have landed. */
  error?: string;
}

export interface PollHooks {
  signal?: AbortSignal;
  note(text: string): void;
  onRequest?(): void;
  /** Called for each failure of the source, even one that is then retried. The message has no key in it. */
  onFailure?(kind: FailureKind, message: string): void;
  onLanded?(dataset: DatasetName, records: number): void;
}

/** How often one page is asked for, and the longest Retry-After that is waited out within a poll. */
const ATTEMPTS = 3;
const LONGEST_WAIT_MS = 60_000;
const MAX_REDIRECTS = 5;

/** Asks one source, and lands what it answers. */
export class Poller {
  /** The time before which the next poll would be in vain, in milliseconds. */
  notBefore = 0;
  private readonly allowance: Allowance;
  private readonly noted = new Set<string>();
  private requests = 0;

  constructor(
    private readonly lake: Lake,
    readonly poll: Poll,
    private readonly hooks: PollHooks,
  ) {
    this.allowance = new Allowance(lake.store, poll);
  }

  /** Asks for every page. A failure of the source is in the result, and any other is thrown. */
  async once(): Promise<Polled> {
    const polled = await this.askForPages();
    await recordPoll(this.lake.store, this.poll, { ...polled, spent: await this.allowance.spent() });
    return polled;
  }

  private async askForPages(): Promise<Polled> {
    const { lake, poll, hooks } = this;
    const settings = await settingsOf(lake, poll);
    const { dataset, paging } = settings.givenMapping;
    await lake.prepare();
    await lake.checkInStep(dataset);
    await keepMapping(lake, settings.givenMapping, hooks);

    const changes = new ChangedRecords(lake, dataset, `poll:${poll.name}`);
    const done = { pages: 0, records: 0, landed: 0 };
    const asked = new Set<string>();
    this.requests = 0;
    try {
      await this.waitAsAsked();
      for (let url: URL | undefined = poll.url; url; ) {
        checkNewPage(url, asked);
        const page = await this.fetchPage(url, (answer) => readResponse(poll, answer, settings));
        this.noteOnce(page.records?.notes ?? []);
        done.pages++;
        done.records += countRecords(page.records?.blocks ?? []);

        const next: URL | PollFailure | undefined =
          done.pages === poll.pages
            ? undefined
            : orFailure(() => nextPage(paging, page.document, poll.url, url as URL));
        const landed = await changes.land(page, { isLast: next === undefined });
        done.landed += landed;
        if (landed > 0) hooks.onLanded?.(dataset, landed);
        if (next instanceof PollFailure) throw next;
        url = next;
      }
      return { poll: poll.name, dataset, requests: this.requests, ...done };
    } catch (error) {
      if (!(error instanceof PollFailure)) throw error;
      this.notBefore = error.retry.notBefore ?? 0;
      return { poll: poll.name, dataset, requests: this.requests, ...done, error: this.report(error) };
    }
  }

  private noteOnce(notes: string[]): void {
    for (const note of notes.filter((it) => !this.noted.has(it))) {
      this.noted.add(note);
      this.hooks.note(`the poll ${this.poll.name}: ${this.poll.secrets.outOfText(note)}`);
    }
  }

  /** Honours a Retry-After from an earlier poll, which may have been another process's. */
  private async waitAsAsked(): Promise<void> {
    const notBefore = await this.allowance.notBefore();
    if (notBefore - Date.now() <= LONGEST_WAIT_MS) return pause(Math.max(0, notBefore - Date.now()), this.hooks.signal);
    const problem = `the source has said to wait until ${new Date(notBefore).toISOString()}`;
    throw new PollFailure("waiting", problem, "It will be asked again then.", { notBefore });
  }

  /** Asks for one page, and again after a failure that may pass. */
  private fetchPage(url: URL, read: (answer: Answer) => Promise<ResponsePage>): Promise<ResponsePage> {
    const pauseAfter = async ({ error, attempts }: Failure): Promise<number> => {
      if (!(error instanceof PollFailure) || !error.retry.isTransient) throw error;
      const { notBefore = 0 } = error.retry;
      if (notBefore > Date.now()) await this.allowance.waitUntil(notBefore);
      if (attempts >= ATTEMPTS || notBefore - Date.now() > LONGEST_WAIT_MS) throw error;
      this.report(error);
      return Math.max(backoffMs(attempts), notBefore - Date.now());
    };
    return retry(async () => read(await this.follow(url)), pauseAfter, this.hooks.signal);
  }

  /** Sends a request, and follows its redirects. */
  private async follow(first: URL): Promise<Answer> {
    const { poll, hooks } = this;
    let url = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      hooks.signal?.throwIfAborted();
      await this.allowance.spend();
      this.requests++;
      hooks.onRequest?.();
      const answer = await ask(poll, url, hooks.signal);
      if ("body" in answer) return answer;
      url = onSameHost(answer.redirect, poll.url, url);
    }
    throw new PollFailure("status", `the source redirects more than ${MAX_REDIRECTS} times`, "Check `url`.");
  }

  /** Tells the hooks of a failure, and gives its message. */
  private report({ kind, message, remedy }: PollFailure): string {
    const text = `the poll ${this.poll.name} failed: ${this.poll.secrets.outOfText(message)}.\n  ${remedy}`;
    this.hooks.onFailure?.(kind, text);
    return text;
  }
}

/** Adds a page to those that were asked for. Throws if it is among them, or they are too many. */
function checkNewPage({ href }: URL, asked: Set<string>): void {
  const landed = "The pages before it have landed.";
  if (asked.has(href)) throw new PollFailure("paging", "a page links to itself, or to an earlier one", landed);
  if (asked.size >= MAX_PAGES) {
    const remedy = `${landed} Ask for less in \`url\`, or say with \`pages\` how many are enough.`;
    throw new PollFailure("paging", `there are more than the limit of ${MAX_PAGES} pages`, remedy);
  }
  asked.add(href);
}

/** A page must land even if its link is bad, so that failure is thrown later. */
function orFailure<T>(work: () => T): T | PollFailure {
  try {
    return work();
  } catch (error) {
    if (error instanceof PollFailure) return error;
    throw error;
  }
}
