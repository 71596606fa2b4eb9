import type { BoardFlight } from "../../../../live/board/board-flight.js";
import type { FlightRecord } from "../../../../live/board/flight-records.js";
import { MINUTE_MS } from "../../../../schemas/moments.js";
import { clockText, h, kept, whole } from "../../../widgets/elements.js";
import { localTime, timeIn, timeOrDelay } from "../times.js";

/** What a record told, in sentences. */
function inSentences(flight: BoardFlight, news: FlightRecord["news"], isFirst: boolean): string {
  const { dueOut, dueIn } = flight;
  const value = (name: string): number | undefined => (typeof news[name] === "number" ? news[name] : undefined);
  const clock = (name: string): string | undefined =>
    value(name) === undefined ? undefined : clockText(Number(news[name]));
  const sentence = (words: string, what: unknown): string | undefined =>
    what === undefined ? undefined : `${words} ${what}.`;

  const left = clock("deptime") ?? timeOrDelay(dueOut, value("depdelay"));
  const afterTaxi =
    value("taxiout") === undefined || flight.depdelay === null ? undefined : flight.depdelay + Number(news.taxiout);
  const arrived = clock("arrtime") ?? timeOrDelay(dueIn, value("arrdelay"));
  const sentences = [
    sentence(isFirst ? "In the timetable for" : "Scheduled for", clock("crsdeptime")),
    sentence("The aircraft is", news.tailnum),
    !left && sentence("The source expects it out at", timeOrDelay(dueOut, value("estdepdelay"))),
    sentence("Left the gate at", left),
    sentence("Took off at", clock("wheelsoff") ?? localTime(dueOut, afterTaxi)),
    !arrived && sentence("The source expects it in at", timeOrDelay(dueIn, value("estarrdelay"))),
    sentence("Landed at", clock("wheelson")),
    sentence("Reached the gate at", arrived),
    news.cancelled === 1 && "Cancelled.",
    news.cancelled === 0 && "Not cancelled after all.",
    news.diverted === 1 && "Diverted.",
  ];
  return sentences.filter(Boolean).join(" ") || (isFirst ? "First heard of." : "Nothing new.");
}

/** When a record's event happened, or else when it was loaded, in the time zone of the flight's origin. */
function whenOf({ dueOut }: BoardFlight, { eventMinute, insertTime }: FlightRecord): string {
  const minute = Math.floor(eventMinute ?? Date.parse(insertTime) / MINUTE_MS);
  const timeZone = dueOut.zone ?? "UTC";
  const day = new Date(minute * MINUTE_MS).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone });
  const when = `${day}, ${timeIn(dueOut.zone, minute)}`;
  return eventMinute === null ? `Loaded ${when}` : when;
}

/** A record's news. That a flight is not cancelled is news only if an earlier record said that it was. */
function newsAfter(earlier: FlightRecord[], { news }: FlightRecord): FlightRecord["news"] {
  const wasCancelled = earlier.some((record) => record.news.cancelled === 1);
  return wasCancelled || news.cancelled === 1 ? news : { ...news, cancelled: null };
}

/** A flight's records in order, each with its text and its uuid folded away. */
export function timeline(flight: BoardFlight, records: FlightRecord[]): HTMLElement {
  const entries = records.map((record, at) => {
    const { uuid, source, line, offset, text } = record;
    const told = inSentences(flight, newsAfter(records.slice(0, at), record), at === 0);
    const place = line === null ? `offset ${whole(Number(offset))}` : `line ${whole(line)}`;
    const details = h(
      "details",
      {},
      h("summary", {}, h("time", {}, whenOf(flight, record)), ` ${told}`),
      h("p", {}, `From ${source}, ${place}. Its uuid is `, h("code", {}, uuid), "."),
      h("pre", {}, text),
    );
    return kept(uuid, h("li", {}, details));
  });
  return h("ol", { class: "timeline" }, ...entries);
}
