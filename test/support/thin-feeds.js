import { cpSync } from "node:fs";
import { join } from "node:path";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { forecastsAt } from "#dist/model/forecast/forecast";
import { lossOf } from "#dist/model/forecast/quantiles";
import { readModel } from "#dist/model/registry/registry";
import { queryToParquet } from "#dist/query/query";
import { dateOfDay, dayOfDate } from "#dist/schemas/moments";
import { promote } from "#dist/transform/promote";
import { folder, rows } from "./lakes.js";

// Feeds that are thinner than a lake of BTS's flights, and how their forecasts turn out.

const IDENTITY = "flightdate, uniquecarrier, flightnum, origin, dest";
const TIMETABLE = `${IDENTITY}, crsdeptime, crsarrtime, crselapsedtime, distance`;
const EVENTS = "depdelay, taxiout, airtime, taxiin, arrdelay, cancelled, diverted";

const keyOf = ({ flightdate, uniquecarrier, flightnum, origin, dest }) =>
  [typeof flightdate === "number" ? flightdate : dayOfDate(flightdate), uniquecarrier, flightnum, origin, dest].join();

/** Instants of a month, one a day, that are spread over the flying day. They are minutes since 1970. */
export function instantsOf(month, count = 24) {
  const start = Date.parse(`${month}-02T00:00Z`) / 60_000;
  return Array.from({ length: count }, (_, at) => start + at * 1440 + 660 + ((at * 317) % 1020));
}

/** A lake's forecasts at some instants, against which those of thinner feeds are judged too. */
export class Truth {
  static async of(lake, instants) {
    const forecasts = await forecastsAt(lake, instants, {});
    const [first, last] = [instants[0] - 2880, instants.at(-1) + 1440].map((it) => dateOfDay(Math.floor(it / 1440)));
    const arrived = await rows(
      lake,
      `SELECT ${IDENTITY}, arrdelay FROM flights WHERE flightdate BETWEEN '${first}' AND '${last}'`,
    );
    return Object.assign(new Truth(), {
      lake,
      forecasts,
      ruleErrors: (await readModel(lake, "forecast")).forecast.ruleErrors,
      delays: new Map(arrived.map((flight) => [keyOf(flight), flight.arrdelay])),
      whole: new Map(forecasts.map((it) => [`${it.asOf} ${keyOf(it.flight)}`, it])),
    });
  }

  /** The forecasts of flights that really were unfinished, and did arrive. The rule is given the whole lake. */
  judge(forecasts) {
    return forecasts.flatMap((forecast) => {
      const actual = this.delays.get(keyOf(forecast.flight)) ?? null;
      const whole = this.whole.get(`${forecast.asOf} ${keyOf(forecast.flight)}`);
      if (actual === null || !whole) return [];
      const byRule = this.ruleErrors[whole.phase].map((error) => whole.rule + error);
      const isCovered = actual >= forecast.arrival[0] && actual <= forecast.arrival[2];
      const losses = { loss: lossOf(forecast.arrival, actual), ruleLoss: lossOf(byRule, actual) };
      return { forecast, phase: whole.phase, actual, isCovered, ...losses };
    });
  }

  /** The forecasts of a lake that has our model, and only the flights that a query of ours gives. */
  async forecastsFrom(sql, instants) {
    const [path, place] = [join(folder(), "flights.parquet"), folder()];
    await queryToParquet(this.lake, sql, {}, path);
    const lake = await Lake.open(place);
    await ingest(lake, [path]);
    await promote(lake);
    cpSync(join(this.lake.store.location, "models"), join(place, "models"), { recursive: true });
    return forecastsAt(lake, instants, {});
  }
}

/** The loss as a share of the rule's, the share of flights in their intervals, and the notes. */
export function summaryOf(judged) {
  const sum = (key) => judged.reduce((total, it) => total + it[key], 0);
  const notes = [...new Set(judged.flatMap(({ forecast }) => forecast.notes))];
  return {
    flights: judged.length,
    ratio: sum("loss") / sum("ruleLoss"),
    coverage: sum("isCovered") / judged.length,
    notes,
  };
}

/** The condition for the flights from some days before a run of instants to its end. */
function around(instants, daysBefore) {
  const [first, last] = [instants[0] - daysBefore * 1440, instants.at(-1) + 1440];
  return `flightdate BETWEEN '${dateOfDay(Math.floor(first / 1440))}' AND '${dateOfDay(Math.floor(last / 1440))}'`;
}

/** SQL for a clock that is some minutes after another. */
function clockAfter(clock, minutes) {
  const ofDay = `((${clock} // 100 * 60 + ${clock} % 100 + ${minutes} + 1440) % 1440)`;
  return `${ofDay} // 60 * 100 + ${ofDay} % 60`;
}

/** A query for the flights as a poll at a minute showed them. */
function polledAt(minute) {
  const time = `to_timestamp(${60 * minute})`;
  const ifBy = (event, ...columns) =>
    columns.map((name) => `CASE WHEN ${event} <= ${time} THEN ${name} END AS ${name}`);
  const told = [
    ...ifBy("scheduled_out - INTERVAL 1 HOUR", "tailnum"),
    ...ifBy("actual_out", "depdelay"),
    ...ifBy("actual_off", "taxiout"),
    ...ifBy("actual_in", "airtime", "taxiin", "arrdelay"),
    `CAST(cancelled = 1 AND scheduled_out <= ${time} AS INT) AS cancelled`,
    `CAST(diverted = 1 AND scheduled_in <= ${time} AS INT) AS diverted`,
  ];
  const times = "(SELECT uuid, scheduled_out, scheduled_in, actual_out, actual_off, actual_in FROM flight_times)";
  return `SELECT ${TIMETABLE}, ${told} FROM flights JOIN ${times} USING (uuid) WHERE ${around([minute], 14)}`;
}

async function eachAlone(groups, forecastsOf) {
  const forecasts = [];
  for (const [at, group] of groups.entries()) forecasts.push(await forecastsOf(group, at));
  return forecasts.flat();
}

const everyNth = (instants, step) => instants.filter((_, at) => at % step === 1);

/** For each thin feed, a function that gives its forecasts at the truth's instants, or at some of them. */
export const THIN_FEEDS = {
  "one airport's flights": (truth, instants) =>
    truth.forecastsFrom(`SELECT ${TIMETABLE}, tailnum, ${EVENTS} FROM flights WHERE 'ORD' IN (origin, dest)`, instants),

  "one airport's departures": (truth, instants) =>
    truth.forecastsFrom(`SELECT ${TIMETABLE}, tailnum, ${EVENTS} FROM flights WHERE origin = 'SEA'`, instants),

  "polls every 15 minutes": (truth, instants) =>
    eachAlone(everyNth(instants, 8), (instant, at) =>
      truth.forecastsFrom(polledAt(instant - [4, 9, 14][at]), [instant]),
    ),

  "runway times alone"(truth, instants) {
    const runway = `${clockAfter("deptime", "taxiout")} AS wheelsoff, ${clockAfter("arrtime", "-taxiin")} AS wheelson`;
    const sql = `SELECT ${TIMETABLE}, tailnum, ${runway}, cancelled, diverted FROM flights WHERE ${around(instants, 3)}`;
    return truth.forecastsFrom(sql, everyNth(instants, 2));
  },

  "no aircraft": (truth, instants) =>
    truth.forecastsFrom(
      `SELECT ${TIMETABLE}, ${EVENTS} FROM flights WHERE ${around(instants, 14)}`,
      everyNth(instants, 2),
    ),

  "a history that ended two months ago": (truth, instants) =>
    eachAlone(everyNth(instants, 4), (instant) => {
      const days = `${around([instant - 60 * 1440], 1)} OR ${around([instant - 480], 0)}`;
      return truth.forecastsFrom(`SELECT ${TIMETABLE}, tailnum, ${EVENTS} FROM flights WHERE ${days}`, [instant]);
    }),
};
