import type { Findings, PageState } from "../../server/page/findings.js";
import { PAGES, pageInAddress } from "../pages/page-list.js";
import { ask, NoAnswer } from "../requests.js";
import type { Screen } from "./screen.js";
import { type Standing, StatusBar } from "./status-bar.js";

/**
 * How often the server is asked what has changed, and how long its answer may take. A stream of events would hold one
 * of the six connections that a browser allows to a host, in every tab.
 */
const LOOK_MS = 1000;
const PATIENCE_MS = 5000;

/** How old a drawing may get if it shows ages or lacks something, and findings if they have a problem. */
const OLDEST_MS = { timed: 5000, provisional: 2000, troubled: 10_000 };

/** How long a page that is always changing may take to redraw before it says that it is working. */
const SLOW_MS = 2000;

/** Work that waited for a hung server took long, but cost it nothing. */
const LONGEST_REST_MS = 5000;

const LOST = "The server is not answering, so this is how things stood when it last did. Trying again…";

/** Work that is never done twice at a time. It rests for twice as long as it took, to leave the server its cores. */
class PacedWork {
  private startedAt?: number;
  private restsUntil = 0;

  get busyMs(): number {
    return Date.now() - (this.startedAt ?? Date.now());
  }

  async run(work: () => Promise<void>): Promise<void> {
    if (this.startedAt !== undefined || Date.now() < this.restsUntil) return;
    this.startedAt = Date.now();
    try {
      await work();
    } finally {
      this.restsUntil = Date.now() + Math.min(2 * this.busyMs, LONGEST_REST_MS);
      this.startedAt = undefined;
    }
  }
}

/** Keeps the screen up to date with the lake, and says whenever it is not. */
export class LakeWatcher {
  readonly statusBar = new StatusBar(() => this.catchUp());
  private state?: PageState;
  private findings?: Findings;
  private findingsReadAt = 0;
  /** Why the state or the findings could not be had, at the last try. */
  private readonly problems: Partial<Record<"state" | "findings", string>> = {};
  /** The lake's activity when the shown page was drawn, and when that was. */
  private drawn: { activity?: string; at: number } = { at: 0 };
  private readonly reading = new PacedWork();
  private readonly drawing = new PacedWork();

  constructor(private readonly screen: Screen) {}

  async follow(): Promise<never> {
    for (;;) {
      if (!document.hidden || !this.findings) await this.look();
      await new Promise((resolve) => setTimeout(resolve, LOOK_MS));
    }
  }

  /** Shows the page of a new address. It keeps to the figures that were shown, until `catchUp` has newer ones. */
  async navigate(): Promise<void> {
    const { screen, statusBar } = this;
    if (!screen.current || !this.findings) return;
    const { page, view } = screen.current;
    const staysAsItIs = statusBar.isPaused || page === pageInAddress(view.data);
    const opening = staysAsItIs ? screen.open(view.data, view.answers) : this.open(this.findings);
    this.sayStanding();
    await opening;
    this.sayStanding();
  }

  private open(findings: Findings): Promise<void> {
    this.drawn = { activity: this.state?.activity, at: Date.now() };
    return this.screen.open(findings);
  }

  private async look(): Promise<void> {
    this.state = (await this.tryToGet<PageState>("state", AbortSignal.timeout(PATIENCE_MS))) ?? this.state;
    this.catchUp();
  }

  private catchUp(): void {
    const mayChange = !this.problems.state && !this.statusBar.isPaused;
    if (mayChange && this.areFindingsDue()) this.reading.run(() => this.readFindings());
    if (mayChange && this.isRedrawDue()) this.drawing.run(() => this.redraw());
    this.sayStanding();
  }

  private areFindingsDue(): boolean {
    const { findings, state } = this;
    if (!findings || findings.state !== state?.findings) return true;
    return troublesOf(findings) !== "" && Date.now() - this.findingsReadAt >= OLDEST_MS.troubled;
  }

  private async readFindings(): Promise<void> {
    const before = this.findings;
    const found = await this.tryToGet<Findings>("findings");
    if (!found) return;
    this.findingsReadAt = Date.now();
    if (before && found.state === before.state && troublesOf(found) === troublesOf(before)) return;

    this.findings = found;
    // They may be newer than the state that called for them.
    if (this.state) this.state.findings = found.state ?? "";
    if (before) return this.catchUp();
    this.open(found).then(() => this.sayStanding());
  }

  private isRedrawDue(): boolean {
    const { current } = this.screen;
    if (!current || current.view.isLoading) return false;
    const age = Date.now() - this.drawn.at;
    if (current.view.data !== this.findings) return true;
    if (current.view.isProvisional && age >= OLDEST_MS.provisional) return true;
    return (
      PAGES[current.page].followsActivity && (this.drawn.activity !== this.state?.activity || age >= OLDEST_MS.timed)
    );
  }

  private async redraw(): Promise<void> {
    const drawn = { activity: this.state?.activity, at: Date.now() };
    if (await this.screen.refresh(this.findings as Findings, () => !this.statusBar.isPaused)) this.drawn = drawn;
    this.sayStanding();
  }

  private async tryToGet<T>(what: "state" | "findings", signal?: AbortSignal): Promise<T | undefined> {
    try {
      const answer = await ask<T>(`page/${what}`, { signal });
      this.problems[what] = undefined;
      return answer;
    } catch (error) {
      this.problems[what] = error instanceof NoAnswer ? LOST : (error as Error).message;
      return undefined;
    }
  }

  private sayStanding(): void {
    this.statusBar.say(...this.standing());
  }

  private standing(): [Standing, string] {
    const problem = this.problems.state ?? this.problems.findings;
    if (problem) return ["lost", problem];
    if (this.statusBar.isPaused) return ["paused", "Paused"];
    if (this.isBehind()) return ["working", "Updating…"];
    return ["live", this.findings?.live ? "Live" : "Up to date"];
  }

  private isBehind(): boolean {
    const { current } = this.screen;
    if (!current || current.view.isLoading) return true;
    if (PAGES[current.page].followsActivity)
      return Date.now() - this.drawn.at > OLDEST_MS.timed + SLOW_MS || this.drawing.busyMs > SLOW_MS;
    return current.view.data.state !== this.state?.findings;
  }
}

function troublesOf({ flightsProblem = "", modelProblems }: Findings): string {
  return flightsProblem + modelProblems.join();
}
