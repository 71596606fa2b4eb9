import type { Report } from "../../../query/reports/report.js";
import { DAY_MS } from "../../../schemas/moments.js";
import type { LiveView } from "../../../server/routes/live.js";
import type { FlightStory } from "../../../server/routes/story.js";
import { asQuery, given } from "../../selection.js";
import type { View } from "../../view.js";
import { empty, grid, h, heading, spellSeconds, textFigures, whole, wide } from "../../widgets/elements.js";
import { lackOfFlights, nextStep } from "../../widgets/next-step.js";
import { ACCURACY_TITLE, accuracyCard } from "./accuracy-card.js";
import { boards } from "./boards.js";
import { delayMap } from "./delay-map.js";
import { resultCards, searchField } from "./search.js";
import { storyCard } from "./story/story.js";

/** The least time between fetches of the accuracy report, which takes the server longer than the rest. */
const ACCURACY_MS = 5000;
let lastAccuracy: { path: string; report: Report; at: number } | undefined;

export function livePage(view: View): Node[] {
  const top = heading(
    "Flights as they happen",
    "When each flight will arrive, as of now. A time is that of its own airport, and late is over 15 minutes.",
  );
  if (!view.data.live)
    return [...top, nextStep(view.data, "This page needs a feed. To follow one, run:", "serve --watch FOLDER")];
  return [...top, searchField(), view.later("", content(view))];
}

async function content(view: View): Promise<HTMLElement> {
  const { data } = view;
  const live = await view.get<LiveView>(`api/live?${asQuery(view.filter)}`);
  const notice = live.notice && h("p", { class: "notice" }, live.notice);
  const lacksModels =
    live.forecastModel === null &&
    (lackOfFlights(data) ??
      nextStep(data, "No model keeps these flights' times up to date. To train one, run:", "train forecast"));
  if (!live.clock) {
    const why =
      "No record has told of a time yet. The clock starts with the first event, departure or arrival that lands.";
    return h("div", {}, notice, lacksModels, empty(why));
  }

  const isAsking = given("flight") !== "" || given("find") !== "";
  const accuracy = view.later(ACCURACY_TITLE, accuracyOf(view, live.clock).then(accuracyCard));
  const { departing, flying, ended } = boards(view, live);
  return h(
    "div",
    {},
    notice,
    isAsking && view.later("", askedFor(view, live)),
    lacksModels,
    clockFigures(live, live.clock),
    grid(delayMap(view, live), flying, departing, ended, wide(accuracy)),
  );
}

/** The flight that a visitor has chosen, and what they have searched for. */
async function askedFor(view: View, live: LiveView): Promise<HTMLElement> {
  const uuid = given("flight");
  const story = uuid && view.get<FlightStory>(`api/live/${encodeURIComponent(uuid)}`).catch((error: Error) => error);
  const results = await resultCards(view, live);
  return grid(story && storyCard(live, await story), ...results);
}

async function accuracyOf(view: View, clock: string): Promise<Report> {
  // The clock is in UTC, where the evening's flights are yesterday's.
  const yesterday = new Date(Date.parse(clock) - DAY_MS).toISOString().slice(0, 10);
  const { filter } = view;
  const path = `api/reports/accuracy?${asQuery({ ...filter, from: [filter.from, yesterday].sort()[1] })}`;
  if (lastAccuracy?.path !== path || Date.now() - lastAccuracy.at >= ACCURACY_MS)
    lastAccuracy = { path, report: await view.get<Report>(path), at: Date.now() };
  // A paused page must go on showing this one.
  view.answers.set(path, lastAccuracy.report);
  return lastAccuracy.report;
}

function clockFigures({ lagSeconds, quietSeconds, positions }: LiveView, clock: string): HTMLElement {
  return textFigures(
    [`The feed's clock, ${clock.slice(0, 10)}`, clock.slice(11, 16), "UTC"],
    ["Its lag behind now", spellSeconds(lagSeconds ?? 0)],
    ["Last record", spellSeconds(quietSeconds), "ago"],
    ["Under way", whole(positions.length), "flights"],
  );
}
