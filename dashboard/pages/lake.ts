import type { Row } from "../../engine/engine.js";
import type { DatasetStatus } from "../../operations/status.js";
import type { LakeView } from "../../server/routes/page.js";
import { bars } from "../charts/row-charts.js";
import type { View } from "../view.js";
import {
  type Child,
  card,
  empty,
  figures,
  grid,
  h,
  heading,
  spellAgo,
  tenths,
  whole,
  wide,
} from "../widgets/elements.js";
import { lackOfFlights } from "../widgets/next-step.js";
import { type TableColumn, table } from "../widgets/table.js";
import { sourcesCard } from "./sources-card.js";

type Dataset = [name: string, status: DatasetStatus];

const ZONES = [
  { zone: "raw", title: "Raw", form: "as it came" },
  { zone: "decomposed", title: "Decomposed", form: "Avro" },
  { zone: "modelled", title: "Modelled", form: "Parquet" },
] as const;

const COUNTS = ["raw", "decomposed", "modelled", "duplicates", "rejected", "retracted", "pending"] as const;

export function lakePage(view: View): Node[] {
  const top = heading(
    "Every record, accounted for",
    "Raw = modelled + duplicates + rejected + retracted + pending, for each dataset.",
  );
  return [...top, view.later("", content(view))];
}

async function content(view: View): Promise<HTMLElement> {
  const { copy, data } = view;
  const lake: LakeView = copy ? { ...copy, rejects: copy.reports.rejects } : await view.get("page/lake");
  const datasets = Object.entries(lake.status.datasets).filter(([name, { raw }]) => raw > 0 || lake.lag?.[name]);
  if (datasets.length === 0) return h("div", {}, lackOfFlights(data), sourcesCard(lake));

  return h(
    "div",
    {},
    figures(
      ["Duplicates merged", sum(datasets, (it) => it.duplicates), whole],
      ["Rejected", sum(datasets, (it) => it.rejected), whole],
      ["Retracted", sum(datasets, (it) => it.retracted), whole],
      ["Pending", sum(datasets, (it) => it.pending), whole],
      ["Lag in Kafka", lake.lag && Object.values(lake.lag).reduce((a, b) => a + b), whole, "messages"],
    ),
    grid(
      wide(zoneCard(datasets)),
      sourcesCard(lake),
      freshnessCard(view, lake, datasets),
      ...rejectCards(lake.rejects.rows),
    ),
  );
}

function sum(datasets: Dataset[], value: (status: DatasetStatus) => number): number {
  return datasets.reduce((total, [, status]) => total + value(status), 0);
}

function zoneCard(datasets: Dataset[]): HTMLElement {
  const zones = ZONES.map(({ zone, title, form }) => {
    const records = sum(datasets, (it) => it[zone]);
    const bytes = sum(datasets, (it) => it.bytes[zone]);
    return h("li", {}, title, h("b", {}, whole(records)), h("small", {}, `${tenths(bytes / 1e6)} MB, ${form}`));
  });
  const counts = COUNTS.map(
    (key): TableColumn<Dataset> => [key[0].toUpperCase() + key.slice(1), ([, status]) => status[key], whole],
  );
  const listed = table("Records by dataset", datasets, [["Dataset", ([name]) => name], ...counts]);
  return card("Records through the zones", "", h("ol", { class: "zones" }, ...zones), listed);
}

function freshnessCard({ copy }: View, { lag, generatedAt }: LakeView, datasets: Dataset[]): HTMLElement {
  const aboutLag = lag
    ? "Lag is the messages in Kafka that have not landed."
    : "Lag is shown when the dashboard is served with --brokers, and they answer.";
  const listed = table("Freshness", datasets, [
    ["Dataset", ([name]) => name],
    ["Last promotion", ([, { lastPromotion }]) => lastPromotion && spellAgo(Date.parse(lastPromotion), generatedAt)],
    ["Version", ([, status]) => status.version, whole],
    ["Lag", ([name]) => lag?.[name], whole],
    ["Expired offsets", ([, { gaps }]) => gaps.reduce((total, gap) => total + gap.to - gap.from, 0) || null, whole],
  ]);
  return card("Freshness and lag", `${copy ? "As they stood when this copy was made. " : ""}${aboutLag}`, listed);
}

function rejectCards(rejects: Row[]): Child[] {
  const title = "Rejects by reason";
  if (rejects.length === 0) return [card(title, "", empty("No record has been rejected."))];

  const counts = new Map(rejects.map((row) => [`${row.dataset}: ${row.reason}`, Number(row.records)]));
  const reasons = [...counts].map(([label, value]) => ({ label, value }));
  const byReason = table(title, reasons, [
    ["Reason", ({ label }) => label],
    ["Records", ({ value }) => value, whole],
  ]);
  const examples = table("Examples of rejects", rejects, [
    ["Reason", (row) => row.reason],
    ["Source", (row) => row.source],
    ["Line", (row) => row.line, whole],
    ["Text", (row) => row.text],
  ]);
  return [
    card(title, "", bars(title, "Records", reasons, whole), byReason),
    wide(card("Examples of rejects", "", examples)),
  ];
}
