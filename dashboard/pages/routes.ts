import type { Row } from "../../engine/engine.js";
import type { Report } from "../../query/reports/report.js";
import { groupBy } from "../../runtime/grouping.js";
import type { RouteGain } from "../../server/page/model-findings.js";
import { rank } from "../charts/ranking.js";
import { type MappedRoute, routeMap } from "../charts/route-map.js";
import { bars, pairs } from "../charts/row-charts.js";
import { choose, chosen } from "../selection.js";
import type { View } from "../view.js";
import { carrierLabel } from "../widgets/carrier-label.js";
import {
  card,
  empty,
  figures,
  grid,
  h,
  heading,
  kept,
  picker,
  signed,
  tenths,
  whole,
  wide,
} from "../widgets/elements.js";
import { carrierLink } from "../widgets/links.js";
import { lackOfFlights, nextStep } from "../widgets/next-step.js";
import { table } from "../widgets/table.js";

const UNIT = "Minutes gained";

export function routesPage(view: View): Node[] {
  const top = heading(
    "Who makes up time after a late start?",
    "Gain is the departure delay less the arrival delay. It counts the flights that left over 15 minutes and under 4 hours late, and arrived under 1 hour early and under 6 hours late.",
  );
  const lack = lackOfFlights(view.data);
  if (lack) return [...top, lack];

  const routes = routesFromOrigin(view);
  // A static copy knows the carriers' gains only over all flights.
  const carriers = view.data.served || !view.isFiltered ? view.report("carriers") : undefined;
  return [
    ...top,
    view.later("", headline(view, routes, carriers)),
    grid(
      view.later(
        "Routes",
        routes.then((found) => routeMap(view, found)),
      ),
      view.later(todayTitle(view), today(view, carriers)),
      wide(atTraining(view)),
    ),
  ];
}

async function routesFromOrigin(view: View): Promise<MappedRoute[]> {
  const { data, filter } = view;
  const needsServer = filter.from || filter.to || filter.carrier;
  if (needsServer) return (await view.report("routes", { dest: "" })).rows as unknown as MappedRoute[];
  return data.links.filter(({ origin }) => !filter.origin || origin === filter.origin);
}

function where({ filter: { origin, dest } }: View): string {
  return [origin && `from ${origin}`, dest && `to ${dest}`].filter(Boolean).join(" ") || "on all routes";
}

/** The mean of a column of means, weighted by each row's number of flights. */
function meanOf<T>(rows: T[], flights: (row: T) => number, value: (row: T) => unknown): number | undefined {
  const all = rows.reduce((sum, row) => sum + flights(row), 0);
  return all > 0 ? rows.reduce((sum, row) => sum + flights(row) * Number(value(row)), 0) / all : undefined;
}

function leftLate(row: Row): number {
  return Number(row.gain_flights);
}

async function headline(
  { data, filter }: View,
  routes: Promise<MappedRoute[]>,
  carriers?: Promise<Report>,
): Promise<HTMLElement> {
  const [all, report] = await Promise.all([routes, carriers]);
  const rows = report?.rows;
  const own = all.filter(({ dest }) => !filter.dest || dest === filter.dest);
  return figures(
    [
      data.served ? "Flights in the lake now" : "Flights in this copy",
      own.reduce((sum, { flights }) => sum + flights, 0),
      whole,
    ],
    ["Left late", rows?.length ? rows.reduce((sum, row) => sum + leftLate(row), 0) : undefined, whole],
    ["Their departure delay", rows && meanOf(rows, leftLate, (row) => row.mean_depdelay), tenths, "min"],
    ["Their gain", rows && meanOf(rows, leftLate, (row) => row.mean_gain), signed, "min"],
  );
}

function todayTitle(view: View): string {
  return `Gain by carrier, ${where(view)}`;
}

async function today(view: View, carriers?: Promise<Report>): Promise<HTMLElement> {
  const { data } = view;
  const title = todayTitle(view);
  if (!carriers) return card(title, "", empty("For one route, this needs the server. Run: flightlake dashboard"));
  const report = await carriers;
  if (report.rows.length === 0) return card(title, "", empty(report.notes.join(" ")));
  const rows = report.rows.filter((row) => leftLate(row) > 0);
  if (rows.length === 0) return card(title, "", empty(`No flight ${where(view)} left late and arrived.`));

  const { ranked, small, remark } = rank(rows, leftLate);
  const gains = ranked.map((row) => ({
    label: carrierLabel(data, row.carrier as string | null),
    value: Number(row.mean_gain),
    pick: data.served && row.carrier ? { carrier: String(row.carrier) } : undefined,
  }));
  return card(
    title,
    "From the flights that are in the lake now. Further right is more time made up.",
    bars("Gain by carrier", UNIT, gains, signed),
    remark,
    table(
      "Gain by carrier",
      [...ranked, ...small],
      [
        ["Carrier", (row) => carrierLink(data, row.carrier as string | null)],
        ["Left late", leftLate, whole],
        ["Gain, min", (row) => row.mean_gain, signed],
      ],
    ),
  );
}

interface Gain {
  carrier: string | null;
  label: string;
  flights: number;
  actual: number;
  predicted: number;
}

/** A card of a gain model's scores by route and carrier. They are from its training, not today, and have no dates. */
function atTraining(view: View): HTMLElement {
  const { data, filter } = view;
  const title = `What the model expected when it was trained, ${where(view)}`;
  const names = Object.keys(data.gains).sort().reverse();
  const model = data.models.find(({ name }) => name === chosen("model", names));
  if (!model) return card(title, "", nextStep(data, "There is no gain model yet. To train one, run:", "train gain"));

  const wanted = { origin: filter.origin, dest: filter.dest, carrier: filter.carrier };
  const isWanted = (row: RouteGain): boolean =>
    Object.entries(wanted).every(([name, code]) => !code || row[name as keyof typeof wanted] === code);
  const gains = groupBy(data.gains[model.name].filter(isWanted), ({ carrier }) => String(carrier)).map((own) =>
    combine(view, own),
  );
  const { ranked, small, remark } = rank(
    gains.sort((a, b) => b.actual - a.actual),
    (gain) => gain.flights,
  );

  const lead = `From the flights that ${model.name}@${model.version} was trained and tested on, on ${model.trainedAt.slice(0, 10)}. Flights that have landed since are not in it, and the filter's dates do not apply.`;
  const modelPicker = picker(
    "model",
    "Model",
    names.map((name) => [name, name]),
    model.name,
    (name) => choose({ model: name }),
  );
  const controls = kept(`${model.name} of ${names}`, h("div", { class: "controls" }, modelPicker));
  const content =
    gains.length === 0
      ? [empty(`No flight ${where(view)} had left late then.`)]
      : [
          pairs("Gain by carrier at training", UNIT, ranked, signed),
          remark,
          table(
            "Gain by carrier at training",
            [...ranked, ...small],
            [
              ["Carrier", (row) => carrierLink(data, row.carrier)],
              ["Left late, then", (row) => row.flights, whole],
              ["Actual, min", (row) => row.actual, signed],
              ["Predicted, min", (row) => row.predicted, signed],
            ],
          ),
        ];
  return card(title, lead, names.length > 1 && controls, ...content);
}

function combine({ data }: View, rows: RouteGain[]): Gain & { pick?: Record<string, string> } {
  const [{ carrier }] = rows;
  const mean = (key: "actual" | "predicted"): number =>
    meanOf(
      rows,
      (row) => row.flights,
      (row) => row[key],
    ) as number;
  return {
    carrier,
    label: carrierLabel(data, carrier),
    flights: rows.reduce((sum, row) => sum + row.flights, 0),
    actual: mean("actual"),
    predicted: mean("predicted"),
    pick: data.served && carrier ? { carrier } : undefined,
  };
}
