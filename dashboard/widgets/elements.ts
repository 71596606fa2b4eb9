export type Child = Node | string | false | null | undefined;

/** Makes an element. Text only ever becomes a text node or an attribute's value, so no data can become markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string | undefined>,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) element.setAttribute(name, value);
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export type Format = (value: number) => string;

export function fixed(places: number): Format {
  const format = new Intl.NumberFormat("en-US", { minimumFractionDigits: places, maximumFractionDigits: places });
  return (value) =>
    format
      .format(value)
      .replace(/^-(?=[0.]*$)/, "")
      .replace("-", "−");
}

export const whole = fixed(0);
export const tenths = fixed(1);
export const percent: Format = (value) => `${tenths(100 * value)}%`;
export const signed: Format = (value) => (value >= 0.05 ? "+" : "") + tenths(value);

export function heading(title: string, lead: string): Node[] {
  return [h("h1", {}, title), h("p", {}, lead)];
}

export function card(title: string, lead: string, ...children: Child[]): HTMLElement {
  return h("section", { class: "card" }, h("h2", {}, title), lead && h("p", {}, lead), ...children);
}

export function wide(element: HTMLElement): HTMLElement {
  element.classList.add("wide");
  return element;
}

/** Has an element stay as the visitor has left it, for as long as each redraw gives one with the same key. */
export function kept(key: string, element: HTMLElement): HTMLElement {
  element.dataset.keep = key;
  return element;
}

export function grid(...cards: Child[]): HTMLElement {
  return h("div", { class: "grid" }, ...cards);
}

/** A text in which what stands between backticks is code, as in the program's messages. */
export function withCode(text: string): Child[] {
  return text.split("`").map((part, at) => (at % 2 === 1 ? h("code", {}, part) : part));
}

export function empty(text: string): HTMLElement {
  return h("p", { class: "empty" }, ...withCode(text));
}

/** Headline figures. One that the data does not have is left out. */
export function textFigures(...items: [label: string, text: string | undefined, unit?: string][]): HTMLElement {
  const known = items.map(
    ([label, text, unit]) => text && h("div", {}, h("dt", {}, label), h("dd", {}, text, unit && h("small", {}, unit))),
  );
  return h("dl", { class: "figures" }, ...known);
}

export function figures(...items: [label: string, value: unknown, format: Format, unit?: string][]): HTMLElement {
  return textFigures(
    ...items.map(([label, value, format, unit]): [string, string | undefined, string?] => [
      label,
      typeof value === "number" ? format(value) : undefined,
      unit,
    ]),
  );
}

export type Option = [value: string, text: string];

export function optionElements(options: Option[]): HTMLElement[] {
  return options.map(([value, text]) => h("option", { value }, text));
}

export function picker(
  id: string,
  label: string,
  options: Option[],
  value: string,
  onChange?: (value: string) => void,
): HTMLElement {
  const select = h("select", { id, name: id }, ...optionElements(options));
  select.value = value;
  // A choice redraws the page, which would cut short a code that is still being typed.
  let typing = false;
  let changed = false;
  let timer = 0;
  const settle = (): void => {
    clearTimeout(timer);
    if (changed) onChange?.(select.value);
    changed = false;
  };
  select.addEventListener("keydown", ({ key }) => {
    typing = key.length === 1;
  });
  select.addEventListener("blur", settle);
  select.addEventListener("change", () => {
    changed = true;
    clearTimeout(timer);
    timer = window.setTimeout(settle, typing ? 700 : 0);
  });
  return h("label", {}, label, select);
}

export function note(text: string): HTMLElement {
  return h("p", { class: "note" }, ...withCode(text));
}

export function mistake(text: string): HTMLElement {
  return h("p", { class: "mistake" }, ...withCode(text));
}

/** An `hhmm` clock as `09:05`. */
export function clockText(clock: number): string {
  return String(clock)
    .padStart(4, "0")
    .replace(/(\d\d)$/, ":$1");
}

const SECONDS_IN = { year: 365.25 * 86_400, day: 86_400, hour: 3600, minute: 60 };

/** A duration in words, in the largest unit of which it has at least two. */
export function spellSeconds(seconds: number): string {
  const [unit, size] = Object.entries(SECONDS_IN).find(([, length]) => seconds >= 2 * length) ?? ["second", 1];
  const count = Math.max(0, Math.floor(seconds / size));
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}

/** How long before an ISO time another was, which is in milliseconds. */
export function spellAgo(time: number, now: string): string {
  return `${spellSeconds((Date.parse(now) - time) / 1000)} ago`;
}
