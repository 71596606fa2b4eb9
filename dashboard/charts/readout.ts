import { choose } from "../selection.js";
import { h } from "../widgets/elements.js";

/** What choosing a mark changes in the address, by the mark's title. */
export type Picks = Map<string, Record<string, string>>;

const REACH_PX = 8;

const STEPS: Record<string, number> = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

interface Showing {
  place: number;
  subject: string;
}

const readouts = new WeakMap<Element, Readout>();

/** Notes what each chart is showing. The function that it gives has their successors show the same. */
export function noteReadouts(within: Element): () => void {
  const charts = (): HTMLElement[] => [...within.querySelectorAll<HTMLElement>(".chart")];
  const noted = new Map(charts().map((chart) => [chart.dataset.key, readouts.get(chart)?.showing]));
  return () => {
    for (const chart of charts()) {
      const showing = noted.get(chart.dataset.key);
      if (showing) readouts.get(chart)?.showAgain(showing);
    }
  };
}

function subjectOf({ dataset: { tip = "" } }: SVGElement): string {
  return tip.split(/\n|: /)[0];
}

/**
 * Shows the title of the mark that is under the pointer, or that the arrow keys have come to. A chart is one stop for
 * the Tab key, however many marks it has.
 */
export class Readout {
  readonly element = h("div", { class: "readout", role: "status" });
  private marks: SVGElement[] = [];
  private shown?: SVGElement;

  constructor(
    private readonly chart: HTMLElement,
    private readonly picks?: Picks,
  ) {
    readouts.set(chart, this);
    chart.addEventListener("pointermove", (event) => this.show(this.markAt(event)));
    chart.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && this.show(undefined));
    chart.addEventListener("click", (event) => this.pick(this.markAt(event)));
    chart.addEventListener("focus", () => chart.matches(":focus-visible") && this.show(this.shown ?? this.marks[0]));
    chart.addEventListener("blur", () => this.show(undefined));
    chart.addEventListener("keydown", (event) => this.press(event));
  }

  /** Takes over the titles of a chart that has just been drawn, which the browser shows only to a mouse, and late. */
  adopt(drawn: Element): void {
    this.show(undefined);
    const byTip = new Map<string, SVGElement>();
    for (const title of drawn.querySelectorAll("title")) {
      const mark = title.parentNode as SVGElement;
      const tip = title.textContent ?? "";
      mark.dataset.tip = tip;
      if (this.picks?.has(tip)) mark.classList.add("pickable");
      byTip.set(tip, mark);
      title.remove();
    }
    this.marks = [...byTip.values()];
  }

  /** Which mark is shown: its place among the marks, and the words before its values. */
  get showing(): Showing | undefined {
    const { shown, marks } = this;
    return (
      shown && { place: marks.findIndex((mark) => mark.dataset.tip === shown.dataset.tip), subject: subjectOf(shown) }
    );
  }

  /** Shows what an earlier drawing of this chart did, with today's values. */
  showAgain({ place, subject }: Showing): void {
    const alike = this.marks.filter((mark) => subjectOf(mark) === subject);
    this.show(alike.length === 1 ? alike[0] : this.marks[place]);
  }

  /** The mark under the pointer, or else the nearest dot within reach, since a dot can be too small to hit. */
  private markAt({ target, clientX, clientY }: MouseEvent): SVGElement | undefined {
    let nearest = (target as Element).closest<SVGElement>("[data-tip]") ?? undefined;
    if (nearest) return nearest;

    let least = REACH_PX;
    for (const dot of this.marks.filter(({ tagName }) => tagName === "circle")) {
      const { x, y, width } = dot.getBoundingClientRect();
      const gap = Math.hypot(clientX - x - width / 2, clientY - y - width / 2) - width / 2;
      if (gap >= least) continue;
      least = gap;
      nearest = dot;
    }
    return nearest;
  }

  private press(event: KeyboardEvent): void {
    const { key } = event;
    const { marks, shown } = this;
    if (key === "Enter") this.pick(shown);
    if (key === "Escape") this.show(undefined);
    if (!Object.hasOwn(STEPS, key) || marks.length === 0) return;
    event.preventDefault();
    const at = this.showing?.place ?? -1;
    this.show(marks.at((at + STEPS[key]) % marks.length));
  }

  private pick(mark: SVGElement | undefined): void {
    const changes = this.picks?.get(mark?.dataset.tip ?? "");
    if (changes) choose(changes);
  }

  private show(mark: SVGElement | undefined): void {
    if (mark === this.shown) return;
    this.shown?.classList.remove("shown");
    this.shown = mark;
    const { element } = this;
    element.textContent = mark?.dataset.tip ?? "";
    if (!mark) return;

    mark.classList.add("shown");
    const frame = this.chart.getBoundingClientRect();
    const box = mark.getBoundingClientRect();
    const left = box.left + box.width / 2 - frame.left - element.offsetWidth / 2;
    element.style.left = `${Math.max(0, Math.min(frame.width - element.offsetWidth, left))}px`;
    element.style.top = `${box.top - frame.top - element.offsetHeight - 6}px`;
  }
}
