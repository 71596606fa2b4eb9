import type { Report } from "../../../query/reports/report.js";
import { CoalescingTask } from "../../../runtime/async/coalescing-task.js";
import type { FlightStory, LiveView } from "../../../server/routes/live.js";
import { drawCharts } from "../../charts/chart.js";
import { asQuery, given } from "../../selection.js";
import type { View } from "../../view.js";
import { empty, grid, h, heading, spellSeconds, whole, wide } from "../../widgets/elements.js";
import { keepingPlace } from "../../widgets/keeping-place.js";
import { accuracyCard } from "./accuracy-card.js";
import { boards } from "./boards.js";
import { delayMap } from "./delay-map.js";
import { storyCard } from "./story.js";

/** The least and the most time between redraws. An idle page is redrawn too, since the feed's lag keeps growing. */
const REDRAW_MS = { least: 1000, most: 5000 };

/** The least time between fetches of the accuracy report, which takes the server longer than the rest. */
const ACCURACY_MS = 5000;

const LOST = "The connection is lost, so this is how things stood when it was last there. Trying again…";

export function livePage(view: View): Node[] {
  const top = heading(
    "Flights as they happen",
    "Each flight is predicted at its moment, and then set beside its outcome.",
  );
  if (view.data.live) return [...top, ...new LivePage(view).elements];
  return [
    ...top,
    empty("This page needs a feed. Run: flightlake serve. To see it on a replay of the sample, run: flightlake demo"),
  ];
}

/** The Live page, which redraws itself whenever the server says that the lake has changed. */
class LivePage {
  private readonly status = h("p", { class: "connection", role: "status" }, "Connecting…");
  private readonly pause = h("button", { type: "button" }, "Pause");
  private readonly body = h("div", {});
  readonly elements = [h("div", { class: "live-bar" }, this.status, this.pause), this.body];

  private readonly redraws = new CoalescingTask(() => this.redraw());
  private accuracy?: { report: Report; at: number };
  private isPaused = false;
  private isNew = true;

  constructor(private readonly view: View) {
    let events = this.listen();
    const timer = setInterval(() => {
      // A browser reconnects by itself, unless it was refused.
      if (events.readyState === EventSource.CLOSED) events = this.listen();
      if (events.readyState === EventSource.OPEN) this.redraws.request();
    }, REDRAW_MS.most);
    view.signal.addEventListener("abort", () => {
      clearInterval(timer);
      events.close();
    });
    this.pause.addEventListener("click", () => {
      this.isPaused = !this.isPaused;
      this.pause.textContent = this.isPaused ? "Go on" : "Pause";
      this.say(this.isPaused ? "Paused" : "Live");
      this.redraws.request();
    });
  }

  private listen(): EventSource {
    const events = new EventSource("api/events");
    events.addEventListener("message", () => this.redraws.request());
    events.addEventListener("error", () => this.say(LOST));
    return events;
  }

  private say(text: string): void {
    if (this.status.textContent !== text) this.status.textContent = text;
    this.status.dataset.state = { Live: "live", Paused: "paused" }[text] ?? "lost";
  }

  private async redraw(): Promise<void> {
    const { view } = this;
    if (this.isPaused || view.signal.aborted) return;
    const rested = new Promise((resolve) => setTimeout(resolve, REDRAW_MS.least));
    try {
      const [live, story] = await Promise.all([view.get<LiveView>(`live?${asQuery(view.filter)}`), this.story()]);
      await this.renewAccuracy(live);
      if (this.isPaused) return;
      this.draw(live, story);
      this.say("Live");
    } catch (error) {
      this.say((error as Error).message.startsWith("The server did not") ? LOST : (error as Error).message);
    }
    await rested;
  }

  private async story(): Promise<FlightStory | Error | undefined> {
    const uuid = given("flight");
    return uuid
      ? this.view.get<FlightStory>(`live/${encodeURIComponent(uuid)}`).catch((error: Error) => error)
      : undefined;
  }

  private async renewAccuracy({ clock }: LiveView): Promise<void> {
    if (!clock || Date.now() - (this.accuracy?.at ?? 0) < ACCURACY_MS) return;
    // The clock is in UTC, where the evening's flights are yesterday's.
    const yesterday = new Date(Date.parse(clock) - 86_400_000).toISOString().slice(0, 10);
    const { filter } = this.view;
    const query = asQuery({ ...filter, from: [filter.from, yesterday].sort()[1] });
    this.accuracy = { report: await this.view.get<Report>(`reports/accuracy?${query}`), at: Date.now() };
  }

  private draw(live: LiveView, story: FlightStory | Error | undefined): void {
    const notice = live.notice && h("p", { class: "notice" }, live.notice);
    const lacksModels =
      Object.keys(live.targets).length === 0 &&
      empty("No model makes predictions for this page. Train one with: flightlake train delay-boost");
    const { departing, flying, ended } = boards(this.view, live);
    const content = live.clock
      ? [
          clockFigures(live, live.clock),
          grid(
            story && storyCard(live, story),
            delayMap(this.view, live),
            flying,
            departing,
            accuracyCard(this.accuracy?.report),
            wide(ended),
          ),
        ]
      : [
          empty(
            "No record has told of a time yet. The clock starts with the first event, departure or arrival that lands.",
          ),
        ];

    keepingPlace(() => {
      this.body.replaceChildren(h("div", {}, notice, lacksModels, ...content));
      drawCharts(this.body);
    });
    if (this.isNew) document.getElementById("story")?.focus();
    this.isNew = false;
  }
}

function clockFigures({ lagSeconds, quietSeconds, positions }: LiveView, clock: string): HTMLElement {
  const figure = (label: string, value: string, unit = ""): HTMLElement =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value, unit && h("small", {}, unit)));
  return h(
    "dl",
    { class: "figures" },
    figure(`The feed's clock, ${clock.slice(0, 10)}`, clock.slice(11, 16), "UTC"),
    figure("Its lag behind now", spellSeconds(lagSeconds ?? 0)),
    figure("Last record", spellSeconds(quietSeconds), "ago"),
    figure("In the air", whole(positions.length), "flights"),
  );
}
