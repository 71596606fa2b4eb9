import type { Handler } from "hono";
import type { Lake } from "../../lake/lake.js";
import { type Board, readBoard } from "../../live/board/board.js";
import type { BoardSource } from "../../live/board/board-flight.js";
import type { Scorer } from "../../live/scorer.js";
import { factsOf } from "../../model/recipes/targets.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { FILTER_NAMES, FlightFilter } from "../flight-filter.js";
import { checkParameters } from "./parameters.js";

export interface LiveView extends Board {
  /** The feed's clock, and how far that is behind the wall clock. Null until a record has given a time. */
  clock: string | null;
  lagSeconds: number | null;
  /** The seconds since records of flights last came. */
  quietSeconds: number;
  /** What a visitor should know about this feed. */
  notice: string | null;
  /** What each model that scores the feed predicts. */
  targets: Record<string, { name: string; title: string; binary: boolean }>;
  /** The model that forecasts the feed. */
  forecastModel: string | null;
}

const NO_BOARD: Board = { airports: [], positions: [], departing: [], flying: [], ended: [] };

/** `GET /api/live`: the feed's clock and the board, for the flights that the parameters choose. */
export function liveRoute(lake: Lake, getScorer: () => Scorer, queries: Gate, notice?: string): Handler {
  return async (c) => {
    const scorer = getScorer();
    const isWanted = new FlightFilter(checkParameters(c, FILTER_NAMES)).matcher();
    const { scoredUntil: time, clockText: clock } = scorer;
    const source = time === undefined ? undefined : boardSource(lake, scorer);
    const board = source ? await queries.run(() => readBoard(source, isWanted)) : NO_BOARD;

    const targets: LiveView["targets"] = {};
    for (const { model } of scorer.stored.all.filter((it) => scorer.scoring.includes(it.model.name))) {
      const { target } = model.recipe;
      targets[model.name] = { name: target.name, title: factsOf(target).title, binary: target.binary ?? false };
    }
    const view: LiveView = {
      clock,
      lagSeconds: time === undefined ? null : Math.round(Date.now() / 1000 - 60 * time),
      quietSeconds: Math.round((Date.now() - lastCame(scorer)) / 1000),
      notice: notice ?? null,
      targets,
      forecastModel: scorer.forecasting.model?.name ?? null,
      ...board,
    };
    return c.json(view);
  };
}

/** Undefined until the flights are in memory. */
export function boardSource(lake: Lake, { inMemory, scoredUntil = 0, forecasting }: Scorer): BoardSource | undefined {
  const forecastOf: BoardSource["forecastOf"] = (uuid) => forecasting.forecastOf(uuid);
  return inMemory && { lake, recent: inMemory.recent, clock: scoredUntil, forecastOf };
}

function lastCame({ inMemory, clock }: Scorer): number {
  return clock.lastLanding ?? (inMemory?.recent.tables.flights.mark("promotedAt") || Date.now());
}
