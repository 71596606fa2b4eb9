import "./style.css";
import type { CopyData } from "../server/page/copy-data.js";
import { drawCharts } from "./charts/chart.js";
import { LakeWatcher } from "./following/lake-watcher.js";
import { watchVisitor } from "./following/redraw.js";
import { Screen } from "./following/screen.js";
import { followTheme } from "./theme.js";

const [nav, main, footer, toggle] = ["nav", "main", "footer", "#theme"].map(
  (it) => document.querySelector(it) as HTMLElement,
);
const screen = new Screen(main, nav, footer);
followTheme(toggle);

let width = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== width) drawCharts();
  width = innerWidth;
});

const copy = (window as { FLIGHTLAKE?: CopyData }).FLIGHTLAKE;
if (copy) {
  // `/data.js` of a server says that it is served, and may have been saved beside this page.
  const data = { ...copy, served: false, live: false };
  addEventListener("hashchange", () => screen.open(data));
  screen.open(data);
} else {
  const watcher = new LakeWatcher(screen);
  toggle.before(watcher.statusBar.element);
  watchVisitor();
  addEventListener("hashchange", () => watcher.navigate());
  watcher.follow();
}
