import type { Findings } from "../../server/page/findings.js";
import { appliedFilter, asQuery, choose, FILTER_NAMES, type FilterName, type FilterUse, given } from "../selection.js";
import { carrierOptions } from "./carrier-label.js";
import { h, type Option, optionElements, picker } from "./elements.js";
import { airportLabel } from "./find-airports.js";

const DATES = { from: "From", to: "To" };
const CODES = { carrier: "Carrier", origin: "Origin", dest: "Destination" };

/** The filter that all pages share. It stays in place while they are redrawn, and so keeps the keyboard's focus. */
export class FilterBar {
  readonly element: HTMLElement;
  private readonly note = h("p", { class: "filter-note" });
  private readonly hint = h("p", { class: "mistake", role: "alert", id: "filter-hint" });
  private readonly clear = h("button", { type: "button" }, "Clear");
  /** The address and each list's options, as they were last shown. While they stay, so does what is being typed. */
  private address?: string;
  private readonly listed = new Map<FilterName, string>();

  constructor() {
    const dates = Object.entries(DATES).map(([name, label]) => this.dateField(name, label));
    const codes = Object.entries(CODES).map(([name, label]) =>
      picker(name, label, [], "", (value) => choose({ [name]: value })),
    );
    this.clear.addEventListener("click", () => {
      for (const input of this.element.querySelectorAll("input")) input.value = "";
      this.showHint();
      choose(Object.fromEntries(FILTER_NAMES.map((name) => [name, ""])));
    });
    const controls = h("div", { class: "controls" }, ...dates, ...codes, this.clear);
    this.element = h(
      "section",
      { class: "filter", "aria-label": "Filter", hidden: "" },
      controls,
      this.note,
      this.hint,
    );
  }

  /** Shows the filter as a page applies it. If it applies none, and has no note, the bar is hidden. */
  show(data: Findings, { usable, note = "" }: FilterUse): void {
    const filter = appliedFilter(usable);
    const hasMoved = this.address !== location.hash;
    this.address = location.hash;

    for (const [name, options] of listsOf(data)) this.list(name, options, filter[name]);
    for (const name of FILTER_NAMES) {
      const control = this.control(name);
      if (hasMoved && chosenIn(control) !== filter[name]) control.value = filter[name];
      control.disabled = !usable.includes(name);
    }
    this.clear.ariaDisabled = String(asQuery(filter) === "");
    this.note.textContent = note;
    this.showHint();
    this.element.hidden = usable.length === 0 && !note;
  }

  private control(name: string): HTMLInputElement | HTMLSelectElement {
    return this.element.querySelector(`#${name}`) as HTMLInputElement | HTMLSelectElement;
  }

  private list(name: FilterName, known: Option[], chosen: string): void {
    const options: Option[] = [["", "All"], ...known];
    // An address can name a code that this list lacks, which must not pass for "All".
    if (!options.some(([code]) => code === chosen)) options.push([chosen, chosen]);
    if (this.listed.get(name) === String(options)) return;
    this.listed.set(name, String(options));
    this.control(name).replaceChildren(...optionElements(options));
    this.control(name).value = chosen;
  }

  private dateField(name: string, label: string): HTMLElement {
    const limits = { min: "1900-01-01", max: "2999-12-31" };
    const input = h("input", { id: name, name, type: "date", "aria-describedby": this.hint.id, ...limits });
    input.addEventListener("change", () => choose({ [name]: chosenIn(input) }));
    input.addEventListener("blur", () => this.showHint());
    return h("label", {}, label, input);
  }

  private showHint(): void {
    const hints = Object.entries(DATES).flatMap(([name, label]) => {
      const input = this.control(name);
      const isUnfinished = !input.validity.valid && input !== document.activeElement;
      const isUnreadable = !input.disabled && given(name) !== "" && input.value === "";
      return isUnfinished || isUnreadable ? `${label} is not a whole date, so it is not applied.` : [];
    });
    const [from, to] = Object.keys(DATES).map((name) => chosenIn(this.control(name)));
    if (from && to && from > to) hints.push("From is after To, so no flight matches.");
    if (this.hint.textContent !== hints.join(" ")) this.hint.textContent = hints.join(" ");
  }
}

/** A date that is half typed or half emptied chooses nothing. While a year is being typed, it is the year 2 or 20. */
function chosenIn(control: HTMLInputElement | HTMLSelectElement): string {
  return control.validity.valid ? control.value : "";
}

function listsOf(data: Findings): [FilterName, Option[]][] {
  const airportsAt = (end: "origin" | "dest"): Option[] => {
    const codes = new Set(data.links.map((link) => link[end]));
    const airports = data.airports.filter(({ code }) => codes.has(code));
    return airports.map((airport) => [airport.code, airportLabel(airport)]);
  };
  return [
    ["carrier", carrierOptions(data)],
    ["origin", airportsAt("origin")],
    ["dest", airportsAt("dest")],
  ];
}
