import type { Report } from "../query/reports/report.js";
import type { CopyData } from "../server/page/copy-data.js";
import type { Findings } from "../server/page/findings.js";
import type { Airport } from "../server/page/flight-findings.js";
import { drawCharts } from "./charts/chart.js";
import { ask, NoAnswer } from "./requests.js";
import { asQuery, type Filter } from "./selection.js";
import { card, empty, h } from "./widgets/elements.js";

/** How many reports are fetched at once. The server has few cores, so the top cards come sooner if the others wait. */
const REQUESTS_AT_ONCE = 2;

/** What the server has answered, by path. */
export type Answers = Map<string, unknown>;

/** The reports that go with some findings. They are of the same version of flights, and so never go out of date. */
const reportsOf = new WeakMap<Findings, Answers>();

/** One drawing of a page, with the data for the flights that the filter chooses. */
export class View {
  readonly airports: Map<string, Airport>;
  /** Whether something is missing that a later drawing may have, and whether that is because the server has gone. */
  isProvisional = false;
  hasLostServer = false;
  private readonly leaving = new AbortController();
  private readonly requests = new Map<string, Promise<unknown>>();
  private readonly awaited = new Set<Promise<void>>();
  private readonly running = new Set<Promise<unknown>>();

  /** What is in `answers` is not asked for again, and what is asked for goes into it. */
  constructor(
    readonly data: Findings,
    readonly filter: Filter,
    readonly answers: Answers,
  ) {
    this.airports = new Map(data.airports.map((airport) => [airport.code, airport]));
  }

  get isFiltered(): boolean {
    return asQuery(this.filter) !== "";
  }

  /** All that a static copy has. */
  get copy(): CopyData | undefined {
    return this.data.served ? undefined : (this.data as CopyData);
  }

  get isLoading(): boolean {
    return this.awaited.size > 0;
  }

  /** Waits until no placeholder is left. */
  async loaded(): Promise<void> {
    while (this.isLoading) await Promise.all(this.awaited);
  }

  /** Gives up what is still being fetched. */
  leave(): void {
    this.leaving.abort();
  }

  /** A report for the filtered flights, of the findings' version. A static copy has only those for all flights. */
  async report(name: string, changes: Partial<Filter> = {}): Promise<Report> {
    const { data, copy } = this;
    if (copy) return copy.reports[name];

    const path = `api/reports/${name}?${asQuery({ ...this.filter, ...changes, asOf: String(data.version) })}`;
    const reports = reportsOf.get(data) ?? new Map();
    reportsOf.set(data, reports);
    return this.once(path, reports, () => this.inTurn(() => this.ask<Report>(path)));
  }

  get<T>(path: string): Promise<T> {
    return this.once(path, this.answers, () => this.ask<T>(path));
  }

  /** A placeholder for content that is being fetched. The content replaces it, or else the error's message. */
  later(title: string, content: Promise<HTMLElement>): HTMLElement {
    const place = title ? card(title, "Loading…") : h("p", {}, "Loading…");
    place.ariaBusy = "true";
    const whyNot = ({ message }: Error): HTMLElement => (title ? card(title, "", empty(message)) : empty(message));
    const replaced: Promise<void> = content.catch(whyNot).then((element) => {
      this.awaited.delete(replaced);
      if (this.leaving.signal.aborted) return;
      if (place.classList.contains("wide")) element.classList.add("wide");
      place.replaceWith(element);
      drawCharts(element);
    });
    this.awaited.add(replaced);
    return place;
  }

  private async once<T>(path: string, known: Answers, fetchIt: () => Promise<T>): Promise<T> {
    if (!known.has(path)) {
      if (!this.requests.has(path)) this.requests.set(path, fetchIt());
      known.set(path, await this.requests.get(path));
    }
    return known.get(path) as T;
  }

  private async inTurn<T>(work: () => Promise<T>): Promise<T> {
    while (this.running.size >= REQUESTS_AT_ONCE) await Promise.race(this.running);
    const result = work();
    const ended: Promise<unknown> = result.catch(() => {}).then(() => this.running.delete(ended));
    this.running.add(ended);
    return result;
  }

  private async ask<T>(path: string): Promise<T> {
    try {
      return await ask<T>(path, { signal: this.leaving.signal });
    } catch (error) {
      this.isProvisional = true;
      this.hasLostServer ||= error instanceof NoAnswer;
      throw error;
    }
  }
}
