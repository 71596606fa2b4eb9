import type { Findings } from "../../server/page/findings.js";
import { currentPage, FILTER_NAMES, type FilterUse } from "../selection.js";
import type { View } from "../view.js";
import { delaysPage } from "./delays.js";
import { lakePage } from "./lake.js";
import { livePage } from "./live/live.js";
import { modelsPage } from "./models/models.js";
import { routesPage } from "./routes.js";

interface Page {
  title: string;
  draw(view: View): Node[];
  filter(data: Findings): FilterUse;
  /** Whether it changes with any record and with time, and not only with the findings. */
  followsActivity: boolean;
}

const WHOLE_FILTER: FilterUse = { usable: FILTER_NAMES };
const NO_FILTER: FilterUse = { usable: [] };
const NEEDS_SERVER = "This copy is static. For that, run: flightlake dashboard";

export const PAGES = {
  live: {
    title: "Live",
    draw: livePage,
    filter: ({ live }) => (live ? WHOLE_FILTER : NO_FILTER),
    followsActivity: true,
  },
  routes: {
    title: "Routes",
    draw: routesPage,
    filter: ({ served }) =>
      served
        ? WHOLE_FILTER
        : { usable: ["origin", "dest"], note: `Dates and carriers cannot be chosen. ${NEEDS_SERVER}` },
    followsActivity: false,
  },
  delays: {
    title: "Delays",
    draw: delaysPage,
    filter: ({ served }) =>
      served
        ? WHOLE_FILTER
        : { usable: [], note: `This page shows all flights, and cannot be filtered. ${NEEDS_SERVER}` },
    followsActivity: false,
  },
  models: {
    title: "Models",
    draw: modelsPage,
    filter: ({ served }) =>
      served
        ? { ...WHOLE_FILTER, note: "Here the filter chooses the form's flights, and changes no score." }
        : NO_FILTER,
    followsActivity: false,
  },
  lake: { title: "Lake", draw: lakePage, filter: () => NO_FILTER, followsActivity: true },
} satisfies Record<string, Page>;

export type PageName = keyof typeof PAGES;

export function pageInAddress({ live }: Findings): PageName {
  if (Object.hasOwn(PAGES, currentPage())) return currentPage() as PageName;
  return live ? "live" : "routes";
}
