import type { BoardFlight } from "../../../live/board/board-flight.js";
import type { LiveView } from "../../../server/routes/live.js";
import { addressWith, given } from "../../selection.js";
import type { View } from "../../view.js";
import { card, clockText, empty, percent, wide } from "../../widgets/elements.js";
import { routeLink } from "../../widgets/links.js";
import { Link, type TableColumn, table } from "../../widgets/table.js";
import {
  chanceOfLate,
  type Expected,
  expectedArrival,
  flightName,
  hasLeft,
  isOver,
  rangeText,
  statusOf,
  wasInRange,
} from "./expectation.js";
import { localTime, timeOrDelay, wholeMinutes } from "./times.js";

export type ColumnName =
  | ("flight" | "date" | "route" | "plainRoute" | "status")
  | ("dueOut" | "out" | "sourceOut")
  | ("dueIn" | "expected" | "range" | "chance" | "sourceIn")
  | ("arrived" | "delay" | "outcome");

/** The columns that a table of flights can have. One that no flight has a value for is left out. */
function columnsOf({ data }: View, live: LiveView): Record<ColumnName, TableColumn<BoardFlight>> {
  const expected = (flight: BoardFlight): Expected | undefined => expectedArrival(live, flight);
  const link = (it: BoardFlight): Link =>
    new Link(flightName(it), addressWith({ flight: it.uuid }), it.uuid === given("flight"));
  const outcome = (flight: BoardFlight): string | undefined => {
    const wasIn = wasInRange(flight, expected(flight));
    if (wasIn === undefined) return undefined;
    return wasIn ? "Inside" : "Outside";
  };
  return {
    flight: ["Flight", link],
    date: ["Date", (it) => it.flightdate],
    route: ["Route", (it) => routeLink(data, it.origin, it.dest)],
    plainRoute: ["Route", (it) => `${it.origin} → ${it.dest}`],
    status: ["Status", statusOf],
    dueOut: ["Departure due", (it) => localTime(it.dueOut, 0)],
    out: ["Leaves", departureText],
    sourceOut: [
      "Source's departure",
      (it) => (hasLeft(it) || isOver(it) ? undefined : timeOrDelay(it.dueOut, it.estdepdelay)),
    ],
    dueIn: ["Arrival due", (it) => localTime(it.dueIn, 0)],
    expected: ["Expected", (it) => timeOrDelay(it.dueIn, expected(it)?.median)],
    range: ["80% range", (it) => rangeText(it, expected(it))],
    chance: ["Chance late", (it) => chanceOfLate(live, it), percent],
    sourceIn: ["Source says", (it) => (isOver(it) ? undefined : timeOrDelay(it.dueIn, it.estarrdelay))],
    arrived: [
      "Arrived",
      (it) => localTime(it.dueIn, it.arrdelay) ?? (it.arrtime === null ? undefined : clockText(it.arrtime)),
    ],
    delay: ["Delay, min", (it) => it.arrdelay, wholeMinutes],
    outcome: ["Outcome", outcome],
  };
}

/** When it left, or else when it is expected to. */
function departureText({ dueOut, depdelay, forecast }: BoardFlight): string | undefined {
  return timeOrDelay(dueOut, depdelay ?? forecast?.depdelay_p50);
}

export const OF_DEPARTURE: ColumnName[] = ["status", "dueOut", "out", "sourceOut"];
export const OF_ARRIVAL: ColumnName[] = ["dueIn", "expected", "range", "chance", "sourceIn"];

export function flightTable(
  view: View,
  live: LiveView,
  label: string,
  flights: BoardFlight[],
  names: ColumnName[],
): HTMLElement {
  const columns = columnsOf(view, live);
  return flights.length > 0
    ? table(
        label,
        flights,
        names.map((name) => columns[name]),
      )
    : empty("None just now.");
}

export function boards(view: View, live: LiveView): Record<"departing" | "flying" | "ended", HTMLElement> {
  const board = (title: string, lead: string, flights: BoardFlight[], names: ColumnName[]): HTMLElement =>
    card(title, lead, flightTable(view, live, title, flights, ["flight", "route", ...names]));
  const outcomes: ColumnName[] = ["status", "dueIn", "expected", "range", "arrived", "delay", "outcome"];
  return {
    flying: board("In the air", "The next to arrive. Choose a flight to follow it.", live.flying, OF_ARRIVAL),
    departing: wide(board("Next departures", "", live.departing, [...OF_DEPARTURE, ...OF_ARRIVAL])),
    ended: wide(board("Just arrived", "Each flight's last prediction, beside what happened.", live.ended, outcomes)),
  };
}
