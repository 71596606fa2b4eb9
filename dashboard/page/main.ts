import "./style.css";
import type { DashboardData } from "../data.js";
import { drawCharts } from "./chart.js";
import { delaysPage } from "./delays.js";
import { h, whole } from "./elements.js";
import { lakePage } from "./lake.js";
import { modelsPage } from "./models.js";
import { routesPage } from "./routes.js";
import { currentPage } from "./selection.js";

const PAGES = { routes: routesPage, delays: delaysPage, models: modelsPage, lake: lakePage };
const data = (window as unknown as { FLIGHTLAKE: DashboardData }).FLIGHTLAKE;
const [nav, main, footer, toggle] = ["nav", "main", "footer", "#theme"].map(
  (it) => document.querySelector(it) as HTMLElement,
);
const title = (page: string): string => page[0].toUpperCase() + page.slice(1);
let shown: string | undefined;

function render(): void {
  const page = (Object.hasOwn(PAGES, currentPage()) ? currentPage() : "routes") as keyof typeof PAGES;
  const focused = document.activeElement?.id;
  const top = scrollY;
  document.title = `${title(page)} · flightlake`;
  for (const link of nav.querySelectorAll("a")) link.ariaCurrent = link.hash === `#/${page}` ? "page" : null;
  main.replaceChildren(...PAGES[page](data));
  drawCharts();
  // A choice redraws the page, and must not cost the keyboard its place.
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  scrollTo(0, page === shown ? top : 0);
  shown = page;
}

function setTheme(theme: string): void {
  document.documentElement.dataset.theme = theme;
  toggle.textContent = theme === "dark" ? "Light" : "Dark";
  toggle.ariaLabel = `Switch to the ${toggle.textContent.toLowerCase()} theme`;
}

/** A browser may refuse storage to a page that was opened from a folder. */
function remembered(theme?: string): string | null {
  try {
    if (theme) localStorage.setItem("flightlake-theme", theme);
    return localStorage.getItem("flightlake-theme");
  } catch {
    return theme ?? null;
  }
}

const system = matchMedia("(prefers-color-scheme: dark)");
const followTheme = (): void => setTheme(remembered() ?? (system.matches ? "dark" : "light"));
followTheme();
system.addEventListener("change", followTheme);
toggle.addEventListener("click", () =>
  setTheme(remembered(document.documentElement.dataset.theme === "dark" ? "light" : "dark") ?? "light"),
);

nav.append(...Object.keys(PAGES).map((page) => h("a", { href: `#/${page}` }, title(page))));
const { first, last } = data.period;
const span = first ? `${whole(data.status.datasets.flights.modelled)} flights from ${first} to ${last}. ` : "";
footer.append(
  `${span}${data.served ? "Read" : "A copy made"} at ${data.generatedAt.slice(0, 16).replace("T", " ")} UTC.`,
);
let width = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== width) drawCharts();
  width = innerWidth;
});
addEventListener("hashchange", render);
render();
