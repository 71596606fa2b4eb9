import type { Row } from "../../engine/engine.js";
import { heatmap } from "../charts/chart.js";
import { ageChart, densityChart, hourChart, trendChart } from "../charts/delay-charts.js";
import { networkMap, rankAgainstDelay } from "../charts/network.js";
import { rank } from "../charts/ranking.js";
import { type Bar, bars } from "../charts/row-charts.js";
import type { View } from "../view.js";
import { carrierLabel } from "../widgets/carrier-label.js";
import { card, empty, figures, fixed, grid, h, heading, percent, tenths, whole, wide } from "../widgets/elements.js";
import { routeLink } from "../widgets/links.js";
import { lackOfFlights } from "../widgets/next-step.js";
import { reportCard } from "../widgets/report-cards.js";
import { table } from "../widgets/table.js";

export function delaysPage(view: View): Node[] {
  const top = heading(
    "Where and when flights are delayed",
    "A flight is late when it arrives more than 15 minutes behind schedule.",
  );
  const lack = lackOfFlights(view.data);
  if (lack) return [...top, lack];
  return [
    ...top,
    view.later("", outcomes(view)),
    grid(
      ...timeCards(view),
      ...blameCards(view),
      ...networkCards(view),
      ...columnCards(view),
      ...lookupCards(view),
      routeCard(view),
    ),
  ];
}

/** Headline shares of all flights by outcome. They add up, unlike the report's, whose denominators differ. */
async function outcomes(view: View): Promise<HTMLElement> {
  const { rows, notes } = await view.report("punctuality");
  const [overall] = rows;
  if (!overall) return empty(notes.join(" "));
  const [flights, arrived, late, cancelled, diverted] = ["flights", "arrived", "late", "cancelled", "diverted"].map(
    (name) => Number(overall[name]),
  );
  // A flight can be diverted, and still have an arrival delay.
  const all = Math.max(flights, arrived + cancelled + diverted);
  const shareIfAny = (count: number): number | undefined => (count > 0 ? count / all : undefined);
  return figures(
    ["Flights", flights, whole],
    ["On time", (arrived - late) / all, percent],
    ["Late", late / all, percent],
    ["Cancelled", shareIfAny(cancelled), percent],
    ["Diverted", shareIfAny(diverted), percent],
    ["No arrival known", shareIfAny(all - arrived - cancelled - diverted), percent],
  );
}

function toBars(rows: Row[], column: string, label: (row: Row) => unknown, pick?: (row: Row) => Bar["pick"]): Bar[] {
  return rows
    .filter((row) => row[column] !== null)
    .map((row) => ({ label: String(label(row)), value: Number(row[column]), pick: pick?.(row) }));
}

/** Makes a bar's `pick`, which sets one part of the filter to the row's value in `column`. */
function setting({ data }: View, part: string, column: string): (row: Row) => Bar["pick"] {
  return (row) => (data.served && row[column] !== null ? { [part]: String(row[column]) } : undefined);
}

function longestFirst(all: Bar[]): Bar[] {
  return all.toSorted((a, b) => b.value - a.value);
}

function shareBars(title: string, unit: string, shares: Bar[]): HTMLElement {
  const percents = shares.map((bar) => ({ ...bar, value: 100 * bar.value }));
  return bars(title, unit, percents, (value) => `${tenths(value)}%`);
}

function timeCards(view: View): HTMLElement[] {
  const by = (rows: Row[], group: string): Row[] => rows.filter((row) => row.by === group);
  return [
    reportCard(view, {
      report: "trend",
      title: "Mean delay over time",
      lead: "A gap is a time with no flights.",
      draw: trendChart,
    }),
    reportCard(view, {
      report: "punctuality",
      title: "Share late by hour",
      lead: "Of the flights that arrived, by the scheduled departure in local time.",
      draw: (rows) => hourChart(by(rows, "hour")),
    }),
    reportCard(view, {
      report: "punctuality",
      title: "Share late by weekday",
      lead: "Of the flights that arrived.",
      draw: (rows) =>
        shareBars(
          "Share late by weekday",
          "Percent late",
          toBars(by(rows, "weekday"), "late_share", (row) => row.group),
        ),
    }),
  ];
}

function blameCards(view: View): HTMLElement[] {
  return [
    reportCard(view, {
      report: "causes",
      title: "Delay by cause",
      lead: "As the carriers report it, for late flights.",
      draw: (rows) =>
        shareBars(
          "Delay by cause",
          "Percent of all minutes",
          toBars(rows, "share", (row) => row.cause),
        ),
    }),
    reportCard(view, {
      report: "carriers",
      title: "Share late by carrier",
      lead: "Of the flights that arrived.",
      isRanking: true,
      draw(rows) {
        const { ranked, remark } = rank(rows, (row) => row.flights);
        const label = (row: Row): string => carrierLabel(view.data, row.carrier as string);
        const carriers = toBars(ranked, "late_share", label, setting(view, "carrier", "carrier"));
        return h("div", {}, shareBars("Share late by carrier", "Percent late", longestFirst(carriers)), remark);
      },
    }),
    reportCard(view, {
      report: "airports",
      title: "Departure delay at the busiest airports",
      lead: "Up to twenty, by their flights.",
      isRanking: true,
      draw(rows) {
        const { ranked, remark } = rank(
          rows.toSorted((a, b) => Number(b.flights) - Number(a.flights)).slice(0, 20),
          (row) => row.flights,
        );
        const delays = toBars(
          ranked,
          "mean_depdelay",
          (row) => `${row.airport} ${row.name ?? ""}`,
          setting(view, "origin", "airport"),
        );
        return h(
          "div",
          {},
          bars("Departure delay by airport", "Mean delay, minutes", longestFirst(delays), tenths),
          remark,
        );
      },
    }),
  ];
}

function networkCards(view: View): HTMLElement[] {
  const map = reportCard(view, {
    report: "network",
    title: "The airport network",
    lead: "The 300 busiest routes. A larger airport has a higher PageRank, and its colour is its mean departure delay.",
    draw: async (rows) => networkMap(view, rows, (await view.report("routes")).rows),
  });
  return [
    wide(map),
    reportCard(view, {
      report: "network",
      title: "Importance against delay",
      lead: "Each airport with departures, sized by its number of destinations.",
      draw: (rows) => rankAgainstDelay(view, rows),
    }),
    reportCard(view, {
      report: "hubs",
      title: "Destinations that the top airports share",
      lead: "",
      draw(rows, { notes }) {
        const shared = toBars(
          rows.slice(0, 12),
          "flights",
          (row) => `${row.dest} ${row.name ?? ""}`,
          setting(view, "dest", "dest"),
        );
        return h(
          "div",
          {},
          h("p", {}, notes.join(" ")),
          bars("Shared destinations", "Flights from the top airports", shared, whole),
        );
      },
    }),
  ];
}

/** The cards that show how the columns of flights relate to each other. */
function columnCards(view: View): HTMLElement[] {
  return [
    reportCard(view, {
      report: "delays",
      title: "Departure against arrival delay",
      lead: "Those below the line made up time.",
      draw: densityChart,
    }),
    reportCard(view, {
      report: "correlation",
      title: "Correlations",
      lead: "A star marks a pair above 0.9.",
      draw(rows) {
        const names = rows.map((row) => String(row.column));
        return heatmap(
          "Correlations",
          names,
          names,
          (row, column) => Number(rows[row][names[column]]),
          spellCorrelation,
        );
      },
    }),
    reportCard(view, {
      report: "pca",
      title: "Principal components: scree",
      lead: "The share of the variance that each explains.",
      draw: (rows) =>
        shareBars(
          "Scree plot",
          "Percent of the variance",
          toBars(rows, "variance_share", (row) => row.component),
        ),
    }),
    reportCard(view, {
      report: "pca",
      title: "Principal components: loadings",
      lead: "How much of each column is in each component.",
      draw(rows) {
        const names = Object.keys(rows[0]).filter((name) => !/^(component|eigenvalue)$|_share$/.test(name));
        const components = rows.map((row) => String(row.component));
        return heatmap(
          "Loadings",
          names,
          components,
          (name, component) => Number(rows[component][names[name]]),
          fixed(2),
        );
      },
    }),
  ];
}

function spellCorrelation(value: number): string {
  if (value === 1) return "1";
  return fixed(2)(value).replace("0.", ".") + (Math.abs(value) > 0.9 ? "*" : "");
}

function lookupCards(view: View): HTMLElement[] {
  return [
    reportCard(view, {
      report: "weather",
      title: "Departure delay by weather",
      lead: "At the origin, in the scheduled hour.",
      draw: (rows) =>
        bars(
          "Delay by weather",
          "Mean delay, minutes",
          toBars(rows, "mean_depdelay", (row) => `${row.measure} ${row.band}`),
          tenths,
        ),
    }),
    reportCard(view, {
      report: "planes",
      title: "Arrival delay by the plane's age",
      lead: "A larger dot is more flights.",
      draw: ageChart,
    }),
  ];
}

const MOST_ROUTES = 300;

function routeCard(view: View): HTMLElement {
  const title = "The busiest routes";
  const content = view.report("routes").then(({ rows, notes }) => {
    if (rows.length === 0) return card(title, "", empty(notes.join(" ")));
    const { ranked, remark } = rank(rows.slice(0, MOST_ROUTES), (row) => row.flights);
    const listed = table(title, ranked, [
      ["Route", (row) => routeLink(view.data, String(row.origin), String(row.dest))],
      ["To", (row) => row.dest_name],
      ["Flights", (row) => row.flights, whole],
      ["Miles", (row) => row.distance, whole],
      ["Air time, min", (row) => row.mean_airtime, whole],
      ["Speed, mph", (row) => row.mph, whole],
      ["Arrival delay, min", (row) => row.mean_arrdelay, tenths],
      ["Late", (row) => row.late_share, percent],
    ]);
    return card(title, `Up to ${MOST_ROUTES}.`, listed, remark);
  });
  return wide(view.later(title, content));
}
