import { Hono } from "hono";
import type { BoardSource } from "../../live/board/board-flight.js";
import { readAirportBoard, searchFlights } from "../../live/board/search.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { FlightlakeError } from "../../runtime/error.js";

/** The routes by which the Live page finds flights. */
export function searchRoutes(getSource: () => BoardSource | undefined, queries: Gate): Hono {
  const search = <T>(work: (source: BoardSource) => Promise<T>): Promise<T> => {
    const source = getSource();
    if (!source) throw new FlightlakeError("busy", "the flights are not in memory yet.", "Try again in a moment.");
    return queries.run(() => work(source));
  };

  const app = new Hono();
  app.get("/page/flights/:number{\\d+}", async (c) =>
    c.json(await search((source) => searchFlights(source, Number(c.req.param("number")), c.req.query("carrier")))),
  );
  app.get("/page/airports/:code", async (c) =>
    c.json(await search((source) => readAirportBoard(source, c.req.param("code")))),
  );
  return app;
}
