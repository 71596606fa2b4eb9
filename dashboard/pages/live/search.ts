import type { BoardFlight } from "../../../live/board/board-flight.js";
import type { AirportBoard } from "../../../live/board/search.js";
import type { Airport } from "../../../server/page/flight-findings.js";
import type { LiveView } from "../../../server/routes/live.js";
import { addressWith, asQuery, given } from "../../selection.js";
import type { View } from "../../view.js";
import { card, empty, h, kept, wide } from "../../widgets/elements.js";
import { airportLabel, findAirports } from "../../widgets/find-airports.js";
import { type ColumnName, flightTable, OF_ARRIVAL, OF_DEPARTURE } from "./boards.js";
import { timeIn } from "./times.js";

/** A flight's number, perhaps after its carrier's code. */
const FLIGHT = /^([A-Z]{2,3}|[A-Z]\d|\d[A-Z])?[ -]?(\d{1,5})$/;

const TYPING_MS = 400;
const MOST_AIRPORTS = 20;

/** What the search field last put into the address. */
let sought: string | undefined;

/** The search field. It searches when typing pauses. A redraw keeps its text, unless the address changed in another way. */
export function searchField(): HTMLElement {
  const input = h("input", {
    id: "find",
    type: "search",
    placeholder: "AA 100, JFK or Seattle",
    autocomplete: "off",
    value: given("find"),
  });
  const form = h("form", { class: "controls", role: "search" }, h("label", {}, "Find a flight or an airport", input));
  const search = (): void => {
    if (!input.isConnected || input.value.trim() === given("find")) return;
    sought = input.value.trim();
    const isRefining = given("find") !== "" && sought !== "";
    const address = addressWith({ find: sought, flight: "" });
    // Back leaves a search in one step, and not a letter at a time.
    if (isRefining) location.replace(address);
    else location.assign(address);
  };

  let timer = 0;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = window.setTimeout(search, TYPING_MS);
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    clearTimeout(timer);
    search();
  });

  const shown = document.getElementById(input.id) as HTMLInputElement | null;
  if (shown && sought !== given("find")) shown.value = given("find");
  sought = given("find");
  return kept("search", form);
}

/** The cards of what the address searches for. The filter does not apply to them. */
export async function resultCards(view: View, live: LiveView): Promise<HTMLElement[]> {
  const text = given("find").trim().toUpperCase().replace(/\s+/g, " ");
  if (!text) return [];

  const airports = findAirports(view.data.airports, text);
  const [, carrier = "", number] = FLIGHT.exec(withCarrierCode(view, text)) ?? [];
  if (number && airports[0]?.code !== text) return [await flightCard(view, live, carrier, number)];
  if (airports.length > 1) return [choiceCard(airports)];
  if (airports.length === 1 || /^[A-Z\d]{3,4}$/.test(text)) return airportCards(view, live, airports[0]?.code ?? text);
  return [
    nothingCard(
      `No airport in this lake has "${given("find")}" in its name or city. Try its code, or a flight such as AA 100.`,
    ),
  ];
}

/** Turns a text such as UNITED 15 into UA 15, if just one carrier's name starts so. */
function withCarrierCode({ data }: View, text: string): string {
  const [, name = "", number] = /^(\D{4,}?) ?(\d+)$/.exec(text) ?? [];
  const codes = Object.keys(data.carriers).filter(
    (code) => name && data.carriers[code]?.toUpperCase().startsWith(name),
  );
  return codes.length === 1 ? `${codes[0]} ${number}` : text;
}

function nothingCard(why: string): HTMLElement {
  return wide(card("Nothing found", "", empty(why)));
}

async function flightCard(view: View, live: LiveView, carrier: string, number: string): Promise<HTMLElement> {
  const flights = await view.get<BoardFlight[]>(`page/flights/${number}?${asQuery({ carrier })}`);
  const name = `${carrier || "flight"} ${Number(number)}`;
  if (flights.length === 0) return nothingCard(`The feed has no ${name} within a day of its clock.`);

  const columns: ColumnName[] = ["flight", "date", "plainRoute", ...OF_DEPARTURE, ...OF_ARRIVAL, "arrived"];
  return wide(
    card(`Found: ${name}`, "Choose one to follow it.", flightTable(view, live, "Found flights", flights, columns)),
  );
}

function choiceCard(airports: Airport[]): HTMLElement {
  const link = (airport: Airport): HTMLElement =>
    h("a", { href: addressWith({ find: airport.code }) }, airportLabel(airport));
  const items = airports.slice(0, MOST_AIRPORTS).map((airport) => h("li", {}, link(airport)));
  const lead = airports.length > MOST_AIRPORTS ? `These are the first ${MOST_AIRPORTS} of ${airports.length}.` : "";
  return wide(card("Which airport?", lead, h("ul", { class: "choices" }, ...items)));
}

async function airportCards(view: View, live: LiveView, airport: string): Promise<HTMLElement[]> {
  const { code, clock, departures, arrivals } = await view.get<AirportBoard>(`page/airports/${airport}`);
  if (departures.length + arrivals.length === 0)
    return [nothingCard(`The feed has no flight from or to ${code} just now.`)];

  const zone = departures[0]?.dueOut.zone ?? arrivals[0]?.dueIn.zone;
  const place = view.airports.get(code)?.name ?? code;
  const now = zone ? `It is ${timeIn(zone, Math.floor(clock))} at ${place}, by the feed's clock. ` : "";
  const board = (title: string, flights: BoardFlight[], columns: ColumnName[]): HTMLElement => {
    const listed = flightTable(view, live, title, flights, ["flight", "plainRoute", ...columns]);
    return wide(card(title, `${now}The next come first, and those of the last two hours after them.`, listed));
  };
  return [
    board(`Departures from ${code}`, departures, [...OF_DEPARTURE, ...OF_ARRIVAL]),
    board(`Arrivals at ${code}`, arrivals, ["status", ...OF_ARRIVAL, "arrived"]),
  ];
}
