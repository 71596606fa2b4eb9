import { withLocalEngine } from "../../engine/open.js";
import { type Literal, literalRows } from "../../engine/relation.js";
import type { Lake } from "../../lake/lake.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { FlightForecast } from "../../model/forecast/flight-forecast.js";
import { type Forecast, forecastRow } from "../../model/forecast/forecast-row.js";
import { zoneOf } from "../../query/airports/time-zones.js";
import { LATE_MINUTES } from "../../schemas/flights.js";
import { dateOfDay } from "../../schemas/moments.js";
import { filesOn } from "../days.js";
import type { RecentLake } from "../memory/recent-lake.js";

/** What a board is read from. */
export interface BoardSource {
  lake: Lake;
  recent: RecentLake;
  /** The feed's clock, in minutes of UTC since 1970. */
  clock: number;
  forecastOf(uuid: string): FlightForecast | undefined;
}

export interface StoredPrediction {
  model: string;
  version: number;
  moment: string;
  moment_time: string;
  prediction: number;
  low: number | null;
  high: number | null;
  note: string | null;
}

/** When a flight is due at one of its airports: in minutes of UTC since 1970, and as `hhmm` on the clocks there. */
export interface Due {
  minute: number | null;
  zone: string | null;
  clock: number | null;
}

const NUMBERS = [
  ...["flightnum", "crsdeptime", "deptime", "depdelay", "taxiout", "wheelsoff", "wheelson", "arrtime", "arrdelay"],
  ...["cancelled", "diverted", "estdepdelay", "estarrdelay"],
] as const;

export interface BoardFlight extends Record<(typeof NUMBERS)[number], number | null> {
  uuid: string;
  flightdate: string;
  uniquecarrier: string | null;
  origin: string;
  dest: string;
  dueOut: Due;
  dueIn: Due;
  /** The flight's present forecast, while it has one. */
  forecast: Forecast | null;
  /** The flight's predictions, in the order in which they were made. */
  predictions: StoredPrediction[];
}

/** Lists of rows as the page shows them. They share one query for their predictions. */
export async function asBoardFlights<List extends string>(
  source: BoardSource,
  lists: Record<List, LakeFlight[]>,
): Promise<Record<List, BoardFlight[]>> {
  const predictions = await readPredictions(source.lake, Object.values<LakeFlight[]>(lists).flat());
  const shown = Object.entries<LakeFlight[]>(lists).map(([name, rows]) => [
    name,
    rows.map((row) => asBoardFlight(source, row, predictions.get(row) ?? [])),
  ]);
  return Object.fromEntries(shown);
}

function asBoardFlight(
  { recent, forecastOf }: BoardSource,
  row: LakeFlight,
  predictions: StoredPrediction[],
): BoardFlight {
  const { uuid, uniquecarrier, origin, dest } = row;
  const { timeline } = recent;
  const { scheduled, planned } = timeline.timesOf(row);
  const zoneAt = (code: unknown): string | null => {
    const airport = timeline.airportAt(String(code));
    return airport ? zoneOf(airport.tz_name, airport.lat, airport.lon) : null;
  };
  // Without the origin's zone, the timeline's times are not in UTC.
  const leaves = zoneAt(origin) === null ? null : scheduled;
  const arrives = leaves === null || planned === null ? null : leaves + Number(planned);
  const forecast = forecastOf(uuid);
  return {
    ...{ uuid, flightdate: dateOfDay(row.flightdate), uniquecarrier, origin, dest },
    ...Object.fromEntries(NUMBERS.map((name) => [name, row[name]])),
    dueOut: { minute: leaves, zone: zoneAt(origin), clock: row.crsdeptime },
    dueIn: { minute: arrives, zone: zoneAt(dest), clock: row.crsarrtime },
    forecast: forecast ? forecastRow(forecast, LATE_MINUTES) : null,
    predictions,
  } as BoardFlight;
}

const KEY_TYPES = { _day: "int", _carrier: "text", _number: "int", _origin: "text", _dest: "text" } as const;

async function readPredictions(lake: Lake, flights: LakeFlight[]): Promise<Map<LakeFlight, StoredPrediction[]>> {
  const columns = ["model", "version", "moment", "moment_time", "prediction", "low", "high", "note"];
  return readStored(lake, flights, { table: "predictions", columns, order: "moment_time, model" });
}

/** The rows of `predictions` or `forecasts` that each of some flights has. */
export async function readStored<Stored>(
  lake: Lake,
  flights: LakeFlight[],
  { table, columns, order }: { table: "predictions" | "forecasts"; columns: string[]; order: string },
): Promise<Map<LakeFlight, Stored[]>> {
  const stored = new Map(flights.map((flight) => [flight, [] as Stored[]]));
  const days = flights.map(({ flightdate }) => flightdate);
  const { files } = await lake.table(table).read();
  const near = flights.length > 0 ? filesOn(files, { first: Math.min(...days), last: Math.max(...days) }) : [];
  if (near.length === 0) return stored;

  const found = await withLocalEngine(lake, "bounded", async (engine) => {
    const rows = flights.map((it, place) => [it.flightdate, it.uniquecarrier, it.flightnum, it.origin, it.dest, place]);
    const wanted = literalRows(engine.sql, { ...KEY_TYPES, place: "int" }, rows as Literal[][]);
    const isSame = `${engine.sql.epochDay("flightdate")} = _day AND uniquecarrier = _carrier AND flightnum = _number AND origin = _origin AND dest = _dest`;
    const own = (await engine.tables.read(table, near)).join(wanted, isSame);
    return engine.rows<Stored & { place: number }>(`SELECT place, ${columns} FROM ${own} ORDER BY ${order}`);
  });
  for (const { place, ...row } of found) stored.get(flights[place])?.push(row as Stored);
  return stored;
}
