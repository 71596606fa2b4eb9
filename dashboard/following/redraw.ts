import { drawCharts } from "../charts/chart.js";
import { noteReadouts } from "../charts/readout.js";

// Replaces a page's content, and takes nothing from the visitor: no click, focus, tooltip, scroll position or typing.

/** How long a redraw waits for a pressed pointer, whose release a menu can swallow, for its click, and for text to be copied. */
const HOLD_MS = { pressed: 5000, released: 100, selected: 10_000 };
const heldUntil = { pointer: 0, selection: 0 };

export function watchVisitor(): void {
  const holdFor = (ms: number) => (): void => {
    heldUntil.pointer = Date.now() + ms;
  };
  addEventListener("pointerdown", holdFor(HOLD_MS.pressed), true);
  for (const type of ["pointerup", "pointercancel"]) addEventListener(type, holdFor(HOLD_MS.released), true);
  document.addEventListener("selectionchange", () => {
    heldUntil.selection = getSelection()?.isCollapsed ? 0 : Date.now() + HOLD_MS.selected;
  });
}

/** Waits while a click is under way or text has just been selected. Either would be lost with its element. */
export async function visitorsTurn(): Promise<void> {
  while (Date.now() < Math.max(heldUntil.pointer, heldUntil.selection))
    await new Promise((resolve) => setTimeout(resolve, HOLD_MS.released / 2));
}

/**
 * Gives `place` the children of `next`. An element with `data-keep` stays in place of a new one with the same key.
 * The function that it gives looks for the focus's old place again, for when placeholders have been replaced.
 */
export function redraw(place: HTMLElement, next: HTMLElement): () => void {
  const restoreFocus = noteFocus(place);
  const restorers = [noteScrolling(place), restoreFocus, noteReadouts(place)];
  adoptChildren(place, next);
  drawCharts(place);
  for (const restore of restorers) restore();
  return () => document.activeElement?.tagName === "MAIN" && restoreFocus();
}

/** No element that stays is moved, since that would close its menu and take its focus. */
function adoptChildren(shown: Element, next: Element): void {
  const children = [...next.childNodes].map((child) => counterpart(shown, child) ?? child);
  for (const old of [...shown.childNodes]) if (!children.includes(old)) old.remove();
  for (const [at, child] of children.entries())
    if (shown.childNodes[at] !== child) shown.insertBefore(child, shown.childNodes[at] ?? null);
}

/** The child of `shown` that stays in place of a new one, because it is or holds something to keep. */
function counterpart(shown: Element, child: ChildNode): Element | undefined {
  if (!(child instanceof HTMLElement)) return undefined;
  const siblings = [...shown.children] as HTMLElement[];
  if (child.dataset.keep) return siblings.find((old) => old.dataset.keep === child.dataset.keep);

  const keys = keysIn(child);
  const holder = siblings.find((old) => keysIn(old).some((key) => keys.includes(key)));
  if (holder) adoptChildren(holder, child);
  return holder;
}

function keysIn(element: HTMLElement): (string | undefined)[] {
  return [...element.querySelectorAll<HTMLElement>("[data-keep]")].map(({ dataset }) => dataset.keep);
}

function noteScrolling(place: HTMLElement): () => void {
  const tables = [...place.querySelectorAll(".scroll")].map(({ id, scrollLeft }) => ({ id, scrollLeft }));
  return () => {
    for (const { id, scrollLeft } of tables) if (scrollLeft > 0) document.getElementById(id)?.scrollTo(scrollLeft, 0);
  };
}

/** The focus goes to the same control, or to a link with the same address, or else to what was around it. */
function noteFocus(place: HTMLElement): () => void {
  const focused = document.activeElement;
  if (!(focused instanceof HTMLElement) || !place.contains(focused)) return () => {};

  const wanted = [
    ["id", focused.id],
    ["data-key", focused.dataset.key],
    ["href", focused.getAttribute("href")],
    ["id", focused.parentElement?.closest("[id][tabindex]")?.id],
  ];
  const selectors = wanted.flatMap(([name, value]) => (value ? `[${name}="${CSS.escape(value)}"]` : []));
  return () => {
    if (focused === document.activeElement) return;
    const again = selectors.map((selector) => place.querySelector<HTMLElement>(selector)).find(Boolean);
    (again ?? place.closest("main"))?.focus({ preventScroll: true });
  };
}
