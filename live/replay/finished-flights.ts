import { clockMinutes, type Dialect } from "../../engine/dialect.js";
import type { LocalEngine, Row, Value } from "../../engine/engine.js";
import type { Relation } from "../../engine/relation.js";
import { partitionName } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { withEvents } from "../../model/features/history/events.js";
import { runwayTimes } from "../../model/features/history/runway-times.js";
import { withAirportFacts } from "../../query/airports/known-airports.js";
import { findPlaces } from "../../query/airports/places.js";
import { airportYears } from "../../query/airports/planned-times.js";
import { groupBy } from "../../runtime/grouping.js";
import type { Progress } from "../../runtime/progress.js";
import { flights } from "../../schemas/flights.js";
import { DAY, HOUR } from "../../schemas/moments.js";

/** A row of flights, and when each thing happened to it, in minutes of UTC since 1970. */
export interface TimedFlight {
  row: Row;
  scheduled: number;
  departed: number | null;
  tookOff: number | null;
  landed: number | null;
  /** The time of arrival, or null where only the timetable could tell. */
  arrived: number | null;
  /** The scheduled minutes from gate to gate. */
  planned: number | null;
}

export interface DateLimits {
  /** The first and the last flight date. */
  from?: string;
  to?: string;
}

const TIMES = ["scheduled", "departed", "took_off", "arrived", "planned"];
/** The scheduled departure, as `hhmm`, that is assumed for a flight with no clock at all. */
const NOON = 1200;

/** The lake's flights in order of date, with their times as training has them. */
export async function* timedFlights(
  lake: Lake,
  engine: LocalEngine,
  { from = "0001-01-01", to = "9999-12-31" }: DateLimits,
  progress: Progress,
): AsyncGenerator<TimedFlight> {
  const { files } = await lake.table("flights").read();
  const airports = await withAirportFacts(
    engine,
    await engine.tables.read("airports", (await lake.table("airports").read()).files),
  );
  const wanted = files.filter(({ dates }) => !dates || (dates[0] <= to && dates[1] >= from));
  const onDays = `flightdate BETWEEN DATE '${from}' AND DATE '${to}'`;

  const { places, unzoned } = await findPlaces(
    engine,
    airportYears((await engine.tables.read("flights", wanted)).where(onDays)),
    airports,
  );
  if (unzoned.length > 0)
    progress.note(`No time zone is known for ${unzoned.slice(0, 10).join(", ")}, so their clocks are taken for UTC.`);
  const held = await engine.materialize(places);
  const columns = Object.keys(engine.schema.flights.columns);
  const toTimedFlight = timedFlightReader(columns);

  // A month at a time bounds what is sorted.
  const months = groupBy(wanted, ({ partition }) => partitionName(partition));
  for (const month of months.sort(([a], [b]) => (a.dates?.[0] ?? "").localeCompare(b.dates?.[0] ?? ""))) {
    const timed = withTimes(engine.sql, (await engine.tables.read("flights", month)).where(onDays), columns, held);
    const { batches } = await engine.stream(`SELECT * FROM ${timed} ORDER BY ${own("flightdate")}, uuid`);
    for await (const batch of batches) yield* batch.map(toTimedFlight);
  }
}

/** The name of a column's value as it was published. */
function own(column: string): string {
  return `_own_${column}`;
}

/** Selects `TIMES`, then the `columns`. The times come from a copy of the row, whose gaps are filled where possible. */
function withTimes(sql: Dialect, rows: Relation, columns: string[], places: Relation): Relation {
  const usable = (clock: string): string => `CASE WHEN ${clock} BETWEEN 0 AND 2999 THEN ${clock} END`;
  const delay = (actual: string, planned: string): string =>
    `(${clockMinutes(sql, actual)} - ${clockMinutes(sql, planned)} + ${3 * DAY + 2 * HOUR}) % ${DAY} - ${2 * HOUR}`;

  const filled = rows
    .pick("uuid", ...Object.keys(flights.columns), ...columns.map((name) => ({ [own(name)]: name })))
    .with({ crsdeptime: `coalesce(${usable("crsdeptime")}, ${usable("deptime")}, ${NOON})` })
    .with({
      depdelay: `coalesce(depdelay, ${delay("deptime", "crsdeptime")})`,
      arrdelay: `coalesce(arrdelay, ${delay("arrtime", "crsarrtime")})`,
    });
  const events = withEvents(sql, filled, places, ["uuid", ...columns.map(own)]);
  return events.pick(...TIMES, ...columns.map(own), "uuid");
}

function timedFlightReader(columns: string[]): (values: Value[]) => TimedFlight {
  // Copying a row of nulls is several times quicker than building one.
  const emptyRow: Row = Object.fromEntries(columns.map((name) => [name, null]));
  return (values) => {
    const [scheduled, departed, tookOff, arrived, planned] = values as (number | null)[];
    const row = { ...emptyRow };
    for (const [index, name] of columns.entries()) row[name] = values[TIMES.length + index];
    const noon = Date.parse(`${row.flightdate}T12:00Z`) / 60_000;
    const { wheelsOff, wheelsOn } = runwayTimes(row, { scheduled, planned });
    // A scheduled arrival can be in another offset from UTC than the real one, so the taxi time is the surer guide.
    const landed =
      row.wheelson !== null && arrived !== null && row.taxiin !== null ? arrived - Number(row.taxiin) : wheelsOn;
    return { row, scheduled: scheduled ?? noon, departed, tookOff: tookOff ?? wheelsOff, landed, arrived, planned };
  };
}
