import type { StoredPrediction } from "../../../live/board/board-flight.js";
import type { FlightStory, LiveView } from "../../../server/routes/live.js";
import { bars } from "../../charts/row-charts.js";
import { addressWith, given } from "../../selection.js";
import { type Child, card, empty, h, note, percent, signed, whole } from "../../widgets/elements.js";
import { table } from "../../widgets/table.js";
import { flightName } from "./expectation.js";
import { wholeMinutes } from "./times.js";

const SHOWN_SHARES = 8;

/** One flight: what was predicted, why, and the records that made its row. */
export function storyCard({ targets }: LiveView, story: FlightStory | Error): HTMLElement {
  const close = h("a", { href: addressWith({ flight: "" }), "data-key": "close-flight" }, "Close");
  if (story instanceof Error) return asStory(card("This flight", "", empty(story.message), close));

  const { flight, records } = story;
  const { predictions, depdelay, arrdelay } = flight;
  const spell = ({ model, prediction }: StoredPrediction): string =>
    targets[model]?.binary ? percent(prediction) : `${signed(prediction)} min`;
  const news = [
    depdelay !== null && `Left ${wholeMinutes(depdelay)} min.`,
    arrdelay !== null && `Arrived ${wholeMinutes(arrdelay)} min.`,
    flight.cancelled === 1 && "Cancelled.",
  ];
  const made = table("Predictions for this flight", predictions, [
    ["Model", (it) => `${it.model}@${it.version}`],
    ["At", (it) => it.moment],
    ["Of", (it) => targets[it.model]?.title],
    ["Prediction", spell],
    [
      "80% interval",
      ({ low, high }) => (low === null || high === null ? null : `${wholeMinutes(low)} to ${wholeMinutes(high)}`),
    ],
    ["Note", (it) => it.note],
  ]);
  const landed = table("Records of this flight", records, [
    ["Source", (it) => it.source],
    ["Line or offset", (it) => it.line ?? it.offset, whole],
    ["Landed", (it) => it.insertTime.slice(0, 19).replace("T", " ")],
    ["Record", (it) => it.text],
  ]);
  return asStory(
    card(
      `${flightName(flight)}, ${flight.origin} → ${flight.dest}, ${flight.flightdate}`,
      news.filter(Boolean).join(" ") || "It has not left yet.",
      close,
      predictions.length > 0 ? made : empty("Nothing is predicted yet: no model's moment has come."),
      ...why(story, targets),
      h("h3", {}, "The records that made its row"),
      landed,
    ),
  );
}

function asStory(element: HTMLElement): HTMLElement {
  element.classList.add("wide");
  element.id = "story";
  element.tabIndex = -1;
  element.dataset.subject = given("flight");
  return element;
}

/** Shows each feature's share of the flight's latest prediction. */
function why({ flight, explanations }: FlightStory, targets: LiveView["targets"]): Child[] {
  const latest = flight.predictions.findLast(({ model }) => explanations[model]?.shares);
  if (!latest) return [];
  const { base, shares, prediction } = explanations[latest.model];
  const scale = targets[latest.model]?.binary ? 100 : 1;

  const largest = Object.entries(shares ?? {}).sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  const rest = largest.splice(SHOWN_SHARES).reduce((sum, [, share]) => sum + share, 0);
  const rows = [["where all start", Number(base)] as const, ...largest, ["all others", rest] as const];
  const unit = scale === 100 ? "Points of chance" : "Minutes";
  return [
    h("h3", {}, `Why ${latest.model} says so`),
    bars(
      "Each feature's share",
      unit,
      rows.map(([label, share]) => ({ label, value: scale * share })),
      signed,
    ),
    Math.abs(Number(prediction) - latest.prediction) > 1e-6 &&
      note(
        `These add up to ${signed(scale * Number(prediction))}, since a late record or a new version has come after the prediction was stored.`,
      ),
  ];
}
