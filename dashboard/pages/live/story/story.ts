import type { BoardFlight, StoredPrediction } from "../../../../live/board/board-flight.js";
import type { Shares } from "../../../../model/learners/shares.js";
import { MINUTE_MS } from "../../../../schemas/moments.js";
import type { LiveView } from "../../../../server/routes/live.js";
import type { FlightStory } from "../../../../server/routes/story.js";
import { type Bar, bars } from "../../../charts/row-charts.js";
import { addressWith, given } from "../../../selection.js";
import {
  type Child,
  card,
  empty,
  grid,
  h,
  note,
  percent,
  signed,
  textFigures,
  wide,
} from "../../../widgets/elements.js";
import { numbers, table } from "../../../widgets/table.js";
import { chanceOfLate, expectedArrival, flightName, isOver, rangeText, statusOf } from "../expectation.js";
import { localTime, timeOrDelay, wholeMinutes } from "../times.js";
import { narrowingChart, saidOf } from "./narrowing-chart.js";
import { inWords } from "./reasons.js";
import { timeline } from "./timeline.js";

const SHOWN_REASONS = 6;

/** One flight: when it is expected, how that has changed, why, and the records that made its row. */
export function storyCard(live: LiveView, story: FlightStory | Error): HTMLElement {
  const close = h("a", { href: addressWith({ flight: "" }), class: "close" }, "Close");
  if (story instanceof Error) return asStory(card("This flight", "", close, empty(story.message)));

  const { flight, records } = story;
  const said = saidOf(live, story);
  const narrowing =
    said.length > 0
      ? narrowingChart(flight, said, Date.parse(String(live.clock)) / MINUTE_MS)
      : empty(
          "It has no forecast. With a forecast model, a flight that is not cancelled has one from six hours before it is due.",
        );
  const zone = flight.dueOut.zone ? `at ${flight.origin}` : "in UTC";
  return asStory(
    card(
      `${flightName(flight)}, ${flight.origin} → ${flight.dest}, ${flight.flightdate}`,
      departureOf(flight),
      close,
      headline(live, flight),
      flight.forecast?.note && note(`This is less sure, since ${flight.forecast.note}.`),
      grid(h("div", {}, h("h3", {}, "How its forecast narrowed"), narrowing), h("div", {}, ...why(live, story))),
      h("h3", {}, "What the feed has said"),
      h("p", {}, `By the time ${zone}. Open a line for the record as it came.`),
      timeline(flight, records),
      flight.predictions.length > 0 &&
        numbers("predictions", () => predictionTable(live, flight), "Show each model's prediction"),
    ),
  );
}

function asStory(element: HTMLElement): HTMLElement {
  element.id = "story";
  element.tabIndex = -1;
  element.dataset.subject = given("flight");
  return wide(element);
}

function departureOf(flight: BoardFlight): string {
  const { dueOut, depdelay, forecast, origin } = flight;
  const due = localTime(dueOut, 0);
  const expected = depdelay === null && timeOrDelay(dueOut, forecast?.depdelay_p50);
  const sentences = [
    `${statusOf(flight)}.`,
    due && `Due out of ${origin} at ${due}.`,
    depdelay !== null && `Left at ${timeOrDelay(dueOut, depdelay)}.`,
    expected && `Expected to leave at ${expected}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function headline(live: LiveView, flight: BoardFlight): HTMLElement {
  const { dueIn, arrdelay, dest, forecast } = flight;
  const expected = isOver(flight) ? undefined : expectedArrival(live, flight);
  const asChance = (chance: number | null | undefined): string | undefined =>
    typeof chance === "number" ? percent(chance) : undefined;
  return textFigures(
    [`Due at ${dest}`, localTime(dueIn, 0)],
    ["Expected", timeOrDelay(dueIn, expected?.median)],
    ["80% range", rangeText(flight, expected)],
    ["Chance of being late", asChance(chanceOfLate(live, flight))],
    ["Chance of cancellation", asChance(forecast?.cancel_chance)],
    ["The source says", isOver(flight) ? undefined : timeOrDelay(dueIn, flight.estarrdelay)],
    ["Arrived", timeOrDelay(dueIn, arrdelay), arrdelay === null ? undefined : `${wholeMinutes(arrdelay)} min`],
  );
}

/** The reasons for the present forecast, or else for the latest prediction. */
function why({ targets }: LiveView, { flight, explanations, forecasts, forecastShares }: FlightStory): Child[] {
  if (flight.forecast && forecastShares) {
    const total = flight.forecast.arrdelay_p50;
    const title = `Why it is expected ${Math.abs(Math.round(total))} min ${total < 0 ? "early" : "late"}`;
    return [
      h("h3", {}, title),
      bars("The reasons", "Minutes later", reasonsFor(flight, forecastShares, total), signed),
    ];
  }

  const latest = flight.predictions.findLast(({ model }) => explanations[model]?.shares && targets[model]);
  if (!latest || flight.cancelled === 1 || flight.diverted === 1) return [];
  const { name, title, binary } = targets[latest.model];
  // The reasons are worded for delay, and a minute gained is a minute less of that.
  const sign = name === "gain" ? -1 : 1;
  const reasons = reasonsFor(flight, explanations[latest.model] as Shares, latest.prediction, binary ? 100 : sign);
  const unit = binary ? `Points of chance: ${title.toLowerCase()}` : "Minutes later";
  return [
    h("h3", {}, `Why ${latest.model} said ${spell(targets, latest)}, at ${latest.moment}`),
    bars("The reasons", unit, reasons, signed),
    forecasts.length > 0 &&
      note("A forecast has reasons only while its flight is unfinished. These are of one earlier prediction."),
  ];
}

/** Where all flights start, the largest reasons, and all else. They add up to `total`, times `scale`. */
function reasonsFor(flight: BoardFlight, { base, shares }: Shares, total: number, scale = 1): Bar[] {
  const scaled = Object.fromEntries(Object.entries(shares).map(([feature, share]) => [feature, scale * share]));
  const named = [
    { label: "any flight at this stage", value: scale * base },
    ...inWords(scaled, flight).slice(0, SHOWN_REASONS),
  ];
  const rest = named.reduce((left, { value }) => left - value, scale * total);
  return [...named, { label: "all else", value: rest }].filter(({ value }) => Math.abs(value) >= 0.05);
}

function spell(targets: LiveView["targets"], { model, prediction }: StoredPrediction): string {
  return targets[model]?.binary ? percent(prediction) : `${signed(prediction)} min`;
}

function predictionTable({ targets }: LiveView, { predictions }: BoardFlight): HTMLElement {
  return table("Predictions for this flight", predictions, [
    ["Model", (it) => `${it.model}@${it.version}`],
    ["At", (it) => it.moment],
    ["Of", (it) => targets[it.model]?.title],
    ["Prediction", (it) => spell(targets, it)],
    [
      "80% interval",
      ({ low, high }) => (low === null || high === null ? null : `${wholeMinutes(low)} to ${wholeMinutes(high)}`),
    ],
    ["Note", (it) => it.note],
  ]);
}
