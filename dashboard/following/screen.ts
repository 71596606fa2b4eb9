import type { Findings } from "../../server/page/findings.js";
import { PAGES, type PageName, pageInAddress } from "../pages/page-list.js";
import { addressOfPage, appliedFilter } from "../selection.js";
import { type Answers, View } from "../view.js";
import { empty, h, whole } from "../widgets/elements.js";
import { FilterBar } from "../widgets/filter-bar.js";
import { redraw, visitorsTurn } from "./redraw.js";

/** A page that is being drawn, or has been. Until it is shown, its elements are in `content`. */
interface Drawing {
  page: PageName;
  view: View;
  content: HTMLElement;
}

/** What is on the screen: the filter, the page that the address names, and the footer. */
export class Screen {
  private readonly filterBar = new FilterBar();
  private readonly content = h("div", {}, h("p", { "aria-busy": "true" }, "Loading…"));
  private shown?: Drawing;
  private coming?: Drawing;

  constructor(
    main: HTMLElement,
    private readonly nav: HTMLElement,
    private readonly footer: HTMLElement,
  ) {
    nav.append(...Object.entries(PAGES).map(([id, { title }]) => h("a", { id, href: addressOfPage(id) }, title)));
    main.replaceChildren(this.filterBar.element, this.content);
  }

  /** The page that is shown or, during a change of address, about to be. */
  get current(): Omit<Drawing, "content"> | undefined {
    return this.shown;
  }

  /** Shows the page of the address at once, with placeholders for what it must ask for. */
  async open(findings: Findings, answers: Answers = new Map()): Promise<void> {
    const before = this.shown;
    before?.view.leave();
    const drawing = this.draw(findings, answers);
    this.shown = drawing;
    // What is known already takes its place before the next task, and so needs no placeholder.
    await new Promise((resolve) => setTimeout(resolve));
    if (this.shown !== drawing) return;

    const subjectBefore = this.detail?.dataset.subject;
    const restoreFocus = this.show(drawing);
    if (drawing.page !== before?.page) scrollTo(0, 0);
    await drawing.view.loaded();
    if (this.shown !== drawing) return;

    restoreFocus();
    if (this.detail?.dataset.subject !== subjectBefore) (this.detail ?? this.linkTo(String(subjectBefore)))?.focus();
  }

  /** A link that opens a subject's card, where the focus goes back to when that is closed. */
  private linkTo(subject: string): HTMLElement | null {
    return this.content.querySelector(`a[href*="${CSS.escape(subject)}"]`);
  }

  /** The card of the one thing that a visitor has chosen to see, if there is one. It takes the focus when it opens. */
  private get detail(): HTMLElement | null {
    return this.content.querySelector("[data-subject]");
  }

  /** Draws the page anew out of sight, and shows it once it is whole, so that old and new figures are never mixed. */
  async refresh(findings: Findings, isStillWanted: () => boolean): Promise<boolean> {
    const drawing = this.draw(findings, new Map());
    await drawing.view.loaded();
    await visitorsTurn();
    if (this.coming !== drawing || drawing.view.hasLostServer || !isStillWanted()) return false;

    this.shown?.view.leave();
    this.shown = drawing;
    this.show(drawing);
    return true;
  }

  private draw(findings: Findings, answers: Answers): Drawing {
    this.coming?.view.leave();
    const page = pageInAddress(findings);
    const view = new View(findings, appliedFilter(PAGES[page].filter(findings).usable), answers);
    this.coming = { page, view, content: h("div", {}, ...orWhyNot(page, view)) };
    return this.coming;
  }

  private show({ page, view, content }: Drawing): () => void {
    this.coming = undefined;
    document.title = `${PAGES[page].title} · flightlake`;
    for (const link of this.nav.querySelectorAll("a")) {
      link.href = addressOfPage(link.id);
      link.ariaCurrent = link.id === page ? "page" : null;
    }
    this.filterBar.show(view.data, PAGES[page].filter(view.data));
    // A page that follows each record is of no one version of the table.
    this.footer.textContent = view.data.served && PAGES[page].followsActivity ? "" : describe(view.data);

    // Until its cards and charts are there, the page keeps its height, and so its scroll position.
    this.content.style.minHeight = `${Math.min(this.content.offsetHeight, scrollY + innerHeight)}px`;
    return redraw(this.content, content);
  }
}

function orWhyNot(page: PageName, view: View): Node[] {
  try {
    return PAGES[page].draw(view);
  } catch (error) {
    return [h("h1", {}, PAGES[page].title), empty(`This page could not be drawn: ${(error as Error).message}`)];
  }
}

function describe({ period, links, version, served, generatedAt }: Findings): string {
  const flights = links.reduce((sum, link) => sum + link.flights, 0);
  const span = `${whole(flights)} flights from ${period.first} to ${period.last}, in version ${version} of their table. `;
  const time = generatedAt.slice(0, 16).replace("T", " ");
  return `${flights > 0 ? span : ""}${served ? "Read" : "A copy made"} at ${time} UTC.`;
}
