import { asIata } from "../../ingest/icao-codes.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { Timed } from "../../model/features/history/timed-flights.js";
import { flights } from "../../schemas/flights.js";
import { DAY } from "../../schemas/moments.js";
import { eachFlight, firstOf, isRecent, type Placed } from "./board.js";
import { asBoardFlights, type BoardFlight, type BoardSource } from "./board-flight.js";
import { isLongOverdue, progressOf } from "./progress.js";

export interface AirportBoard {
  /** IATA's code for it. */
  code: string;
  /** The feed's clock, in minutes of UTC since 1970. */
  clock: number;
  /** Each list has the flights that are still to come, the next first, and then those of the last two hours. */
  departures: BoardFlight[];
  arrivals: BoardFlight[];
}

const MOST = { coming: 60, past: 20, numbered: 30 };

/** The flights with a number within a day of the clock, and those still under way. Those that are long over come late. */
export async function searchFlights(source: BoardSource, flightnum: number, carrier?: string): Promise<BoardFlight[]> {
  const { clock } = source;
  const code = carrier && asIata(flights.columns.uniquecarrier, carrier);
  const isWanted = (flight: LakeFlight): boolean =>
    flight.flightnum === flightnum && (!code || flight.uniquecarrier === code);

  const found: Placed[] = [];
  await eachFlight(source, isWanted, (flight, timed) => {
    const distance = Math.abs((timed.scheduled ?? flight.flightdate * DAY + DAY / 2) - clock);
    const progress = progressOf(flight, timed, clock);
    const isOver = progress.stage === "ended" && !isRecent(progress.at, clock);
    if (distance <= DAY || source.forecastOf(flight.uuid))
      found.push({ flight, order: distance + (isOver ? DAY / 2 : 0) });
  });
  return (await asBoardFlights(source, { found: firstOf(found, MOST.numbered) })).found;
}

export async function readAirportBoard(source: BoardSource, airport: string): Promise<AirportBoard> {
  const code = asIata(flights.columns.origin, airport);
  const departures = new Queue(source.clock);
  const arrivals = new Queue(source.clock);
  await eachFlight(
    source,
    ({ origin, dest }) => origin === code || dest === code,
    (flight, timed) => {
      const { leaves, arrives } = movementsOf(source, flight, timed);
      if (flight.origin === code) departures.add(flight, leaves);
      if (flight.dest === code) arrivals.add(flight, arrives);
    },
  );
  const lists = await asBoardFlights(source, { departures: departures.flights, arrivals: arrivals.flights });
  return { code, clock: source.clock, ...lists };
}

/** A departure or an arrival: when it happened, or when it is expected to. */
interface Movement {
  time: number | null;
  isPast: boolean;
}

function movementsOf(
  { clock, forecastOf }: BoardSource,
  flight: LakeFlight,
  timed: Timed,
): Record<"leaves" | "arrives", Movement> {
  const { scheduled, departed } = timed;
  const progress = progressOf(flight, timed, clock);
  const forecast = forecastOf(flight.uuid);
  const dueIn = scheduled === null || timed.planned === null ? null : scheduled + Number(timed.planned);
  const after = (due: number | null, delay: unknown): number | null => (due === null ? null : due + Number(delay ?? 0));

  const coming = { time: after(dueIn, forecast?.arrival[1] ?? flight.estarrdelay ?? flight.depdelay), isPast: false };
  if (progress.stage === "waiting")
    return {
      leaves: { time: after(scheduled, forecast?.departure?.[1] ?? flight.estdepdelay), isPast: false },
      arrives: coming,
    };
  if (progress.stage === "under way")
    return { leaves: { time: departed ?? Math.min(clock, progress.takesOff), isPast: true }, arrives: coming };

  // Whoever is waiting for a flight that will not come looks for it at the time when it was due.
  const wontCome = flight.cancelled === 1 || flight.diverted === 1;
  const arrives = wontCome ? { time: dueIn, isPast: (dueIn ?? 0) <= clock } : { time: progress.at, isPast: true };
  return { leaves: { time: departed ?? scheduled, isPast: true }, arrives };
}

class Queue {
  private readonly coming: Placed[] = [];
  private readonly past: Placed[] = [];

  constructor(private readonly clock: number) {}

  add(flight: LakeFlight, { time, isPast }: Movement): void {
    if (time === null) return;
    if (isPast && isRecent(time, this.clock)) this.past.push({ flight, order: -time });
    if (!isPast && !isLongOverdue(time, this.clock)) this.coming.push({ flight, order: time });
  }

  get flights(): LakeFlight[] {
    return [...firstOf(this.coming, MOST.coming), ...firstOf(this.past, MOST.past)];
  }
}
