import type { Handler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { Lake } from "../../lake/lake.js";
import { asBoardFlights, type BoardFlight, readStored } from "../../live/board/board-flight.js";
import { type FlightRecord, FlightRecords } from "../../live/board/flight-records.js";
import type { InMemory, Scorer } from "../../live/scorer.js";
import type { LakeFlight } from "../../model/features/history/recent-history.js";
import type { Forecast } from "../../model/forecast/forecast-row.js";
import type { Shares } from "../../model/learners/shares.js";
import type { Prediction } from "../../model/prediction/outcome.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { boardSource } from "./live.js";

const PAST_COLUMNS = ["as_of", "phase", "arrdelay_p10", "arrdelay_p50", "arrdelay_p90"] as const;

export type PastForecast = Pick<Forecast, (typeof PAST_COLUMNS)[number]>;

export interface FlightStory {
  flight: BoardFlight;
  /** What the version in use of each of the flight's models predicts now, with each feature's share. */
  explanations: Record<string, Pick<Prediction, "prediction" | "base" | "shares">>;
  /** The forecasts that were stored of it, oldest first, and each input's share of the present one's median. */
  forecasts: PastForecast[];
  forecastShares: Shares | null;
  records: FlightRecord[];
}

/** `GET /api/live/UUID`: a recent flight with its forecasts and predictions, why they are so, and its source records. */
export function storyRoute(lake: Lake, getScorer: () => Scorer, queries: Gate): Handler {
  const records = new FlightRecords();
  return async (c) => {
    const scorer = getScorer();
    const source = boardSource(lake, scorer);
    const row = source?.recent.flights.get(c.req.param("uuid") ?? "");
    if (!source || !row) throw new HTTPException(404, { message: "no flight of the last days has this uuid." });

    const story = await queries.run(async (): Promise<FlightStory> => {
      const stored = await readStored<PastForecast>(lake, [row], {
        table: "forecasts",
        columns: [...PAST_COLUMNS],
        order: "as_of, made_at",
      });
      const [flight] = (await asBoardFlights(source, { rows: [row] })).rows;
      return {
        flight,
        explanations: explain(scorer.inMemory as InMemory, row, flight),
        forecasts: stored.get(row) ?? [],
        forecastShares: scorer.forecasting.explain(row.uuid) ?? null,
        records: await records.of(source, row),
      };
    });
    return c.json(story);
  };
}

function explain(
  { models, recent }: InMemory,
  row: LakeFlight,
  { predictions }: BoardFlight,
): FlightStory["explanations"] {
  const explanations: FlightStory["explanations"] = {};
  for (const { model: name } of predictions) {
    const ready = models.get(name);
    const history = ready && recent.histories.for(ready.model);
    const found = history && ready.score(history, row, { notes: [], explain: true });
    if (found) explanations[name] = { prediction: found.prediction, base: found.base, shares: found.shares };
  }
  return explanations;
}
