import * as Plot from "@observablehq/plot";
import type { BoardFlight } from "../../../../live/board/board-flight.js";
import { MINUTE_MS } from "../../../../schemas/moments.js";
import type { LiveView } from "../../../../server/routes/live.js";
import type { FlightStory } from "../../../../server/routes/story.js";
import { ACTUAL, chart, faded, type Keys, MUTED, PREDICTED } from "../../../charts/chart.js";
import { arrivalBy, type Expected, rangeText } from "../expectation.js";
import { timeIn, timeOrDelay } from "../times.js";

/** What was expected at a minute of UTC since 1970, and how far the flight had got by then. */
interface Said extends Expected {
  minute: number;
  stage: string;
}

/** A flight's forecasts so far, oldest first, after any predictions that were made before those began. */
export function saidOf(live: LiveView, { flight, forecasts }: FlightStory): Said[] {
  const minuteOf = (time: string): number => Date.parse(time) / MINUTE_MS;
  const unstored = flight.forecast && flight.forecast.as_of !== forecasts.at(-1)?.as_of ? [flight.forecast] : [];
  const forecast = [...forecasts, ...unstored].map((it) => ({
    minute: minuteOf(it.as_of),
    stage: it.phase,
    low: it.arrdelay_p10,
    median: it.arrdelay_p50,
    high: it.arrdelay_p90,
  }));

  const predicted = flight.predictions.flatMap((made) => {
    const expected = arrivalBy(live, flight, made);
    return expected ? { ...expected, minute: minuteOf(made.moment_time), stage: `by ${made.model}` } : [];
  });
  return [...predicted.filter(({ minute }) => minute < (forecast[0]?.minute ?? Infinity)), ...forecast];
}

/** The steps between ticks, in minutes, that read well on a clock. */
const STEPS = [5, 10, 15, 30, 60, 120, 180, 360, 720];

/** Ticks for a range of minutes. They fall on round times once `offset` is added. */
function roundTimes([from, to]: number[], most: number, offset = 0): number[] {
  const step = STEPS.find((minutes) => (to - from) / minutes <= most) ?? STEPS[STEPS.length - 1];
  const first = Math.ceil((from + offset) / step) * step - offset;
  return Array.from({ length: Math.floor((to - first) / step) + 1 }, (_, at) => first + at * step);
}

/** How the expected arrival and its range have changed. Both axes are on the destination's clocks. */
export function narrowingChart(flight: BoardFlight, said: Said[], clock: number): HTMLElement {
  const { dueIn, arrdelay, dest } = flight;
  const arrival =
    arrdelay === null || dueIn.minute === null ? [] : [{ minute: dueIn.minute + arrdelay, delay: arrdelay }];
  const last = said[said.length - 1];
  const end = Math.max(last.minute, arrival[0]?.minute ?? (flight.forecast ? clock : last.minute));
  const steps = [...said, { ...last, minute: end }];

  const atGate = (dueIn.minute ?? 0) + (arrdelay ?? last.median);
  const minutes = [said[0].minute, Math.max(end, atGate, said[0].minute + 30)];
  const values = [0, ...said.flatMap(({ low, high }) => [low, high]), ...arrival.map(({ delay }) => delay)];
  const delays = [Math.min(...values) - 3, Math.max(...values) + 3];
  const asArrival = (delay: number): string => String(timeOrDelay(dueIn, delay));
  const asTime = (minute: number): string => timeIn(dueIn.zone, minute);
  const tip = (it: Said): string =>
    `At ${asTime(it.minute)}, ${it.stage}\nexpected ${asArrival(it.median)}, from ${rangeText(flight, it)}`;

  const options = (width: number): Plot.PlotOptions => ({
    marginLeft: 52,
    insetRight: 8,
    insetLeft: 8,
    x: {
      label: `When it was said, ${dueIn.zone ? `at ${dest}` : "in UTC"}`,
      labelArrow: false,
      labelAnchor: "center",
      domain: minutes,
      ticks: roundTimes(minutes, width / 90),
      tickFormat: asTime,
    },
    y: {
      label: `Arrival at ${dest}`,
      labelArrow: false,
      grid: true,
      domain: delays,
      ticks: roundTimes(delays, 7, dueIn.minute ?? 0),
      tickFormat: asArrival,
    },
    marks: [
      Plot.areaY(steps, {
        x: "minute",
        y1: "low",
        y2: "high",
        curve: "step-after",
        fill: PREDICTED,
        fillOpacity: 0.25,
      }),
      Plot.ruleY([0], { stroke: MUTED, strokeDasharray: "5 4" }),
      Plot.ruleX(said, { x: "minute", y1: "low", y2: "high", stroke: PREDICTED, strokeOpacity: 0.4 }),
      Plot.lineY(steps, { x: "minute", y: "median", curve: "step-after", stroke: PREDICTED, strokeWidth: 2.2 }),
      Plot.dot(said, { x: "minute", y: "median", r: 3.5, fill: PREDICTED, title: tip }),
      Plot.dot(arrival, {
        x: "minute",
        y: "delay",
        r: 6,
        fill: ACTUAL,
        title: ({ delay }) => `Arrived: ${asArrival(delay)}`,
      }),
    ],
  });
  const keys: Keys = [
    ["Expected", PREDICTED],
    ["80% range", faded(PREDICTED, 0.25)],
    ["Timetable", MUTED],
  ];
  return chart("How the forecast narrowed", options, {
    keys: arrival.length > 0 ? [...keys, ["Arrived", ACTUAL]] : keys,
  });
}
