import { SLOW_FLIGHTS } from "../live/answers.js";
import { ALL_REPORTS } from "../model/evaluation/reports.js";
import { FORECAST_COLUMNS } from "../model/forecast/forecast-row.js";
import { flights } from "../schemas/flights.js";
import { forecasts } from "../schemas/own-tables.js";
import { LIMITS } from "./limits.js";

type Schema = Record<string, unknown>;

const TEXT = { type: "string" };
const BEARER = { type: "http", scheme: "bearer" };
const TEXTS = { type: "array", items: TEXT };

function named(name: string): Schema {
  return { $ref: `#/components/schemas/${name}` };
}

function orNull(type: string, description?: string): Schema {
  return { type: [type, "null"], description };
}

function object(properties: Record<string, Schema>, required = Object.keys(properties)): Schema {
  return { type: "object", properties, required };
}

function answer(description: string, schema: Schema, type = "application/json"): Schema {
  return { description, content: { [type]: { schema } } };
}

function inQuery(name: string, description: string, schema: Schema = TEXT): Schema {
  return { name, in: "query", description, schema };
}

const GUARDED = {
  401: answer("The token is missing or wrong.", TEXT, "text/plain"),
  403: answer("A server on loopback was called by another name.", TEXT, "text/plain"),
};
const MISTAKE = { 400: answer("The request is wrong. `error` says how.", named("Error")) };
const BUSY = { 503: answer("Too much is under way. Try again after `Retry-After`.", named("Error")) };

const FILTER = [
  inQuery("carrier", "An airline's code."),
  inQuery("origin", "An airport's code."),
  inQuery("dest", "An airport's code."),
  inQuery("from", "The first flight date.", { type: "string", pattern: "^(\\d{4}-\\d\\d-\\d\\d)?$" }),
  inQuery("to", "The last flight date.", { type: "string", pattern: "^(\\d{4}-\\d\\d-\\d\\d)?$" }),
];

const AS_OF = inQuery("asOf", "A version of flights, as `--as-of`.", { type: "string", pattern: "^\\d{0,9}$" });

const FLIGHT_VALUES = Object.entries(flights.columns).map(([name, { doc }]) => [
  name,
  { type: ["string", "number"], description: doc },
]);

const ASKING = {
  model: { ...TEXT, description: "A model's name, or `name@version`.", examples: ["gain"] },
  explain: { type: "boolean", description: "Adds each feature's share." },
};

const SCHEMAS = {
  Error: object({ error: TEXT }),
  Flight: {
    ...object(Object.fromEntries(FLIGHT_VALUES), ["origin", "dest"]),
    description: "Columns of `flights`, your own too. Without a date, it is the lake's last day.",
    examples: [{ origin: "JFK", dest: "LAX", uniquecarrier: "AA", crsdeptime: 900, depdelay: 30 }],
  },
  Prediction: object(
    {
      flightdate: orNull("string"),
      uniquecarrier: orNull("string"),
      flightnum: orNull("integer"),
      origin: orNull("string"),
      dest: orNull("string"),
      prediction: orNull("number", "Minutes, or a probability. Null, with a `reason`, if it cannot be scored."),
      low: orNull("number", "The start of a regression's 80% interval."),
      high: orNull("number", "Its end."),
      flagged: orNull("boolean", "Whether a probability reaches the model's threshold."),
      actual: orNull("number"),
      note: orNull("string"),
      reason: orNull("string"),
      history_age: orNull("number", "Minutes from the last news of any flight to this one's moment."),
      base: orNull("number", "With the `shares`, it adds up to the prediction."),
      shares: { type: ["object", "null"], additionalProperties: { type: "number" } },
    },
    ["prediction", "note", "reason"],
  ),
  Report: object({ title: TEXT, rows: { type: "array", items: { type: "object" } }, notes: TEXTS }),
  Health: object({ ok: { type: "boolean" }, problems: { type: "object", additionalProperties: TEXT } }),
};

const PREDICT = {
  summary: "Score one flight, or a list of them.",
  description: `A request has at most ${LIMITS.requestBytes} bytes, and at most ${SLOW_FLIGHTS} flights that cannot be scored from memory.`,
  requestBody: {
    required: true,
    content: {
      "application/json": {
        schema: {
          oneOf: [
            object({ ...ASKING, flight: named("Flight") }, ["model", "flight"]),
            object({ ...ASKING, flights: { type: "array", items: named("Flight"), maxItems: LIMITS.flights } }, [
              "model",
              "flights",
            ]),
          ],
        },
      },
    },
  },
  responses: {
    200: answer("A prediction, or for `flights` a list in their order.", {
      oneOf: [named("Prediction"), { type: "array", items: named("Prediction") }],
    }),
    413: answer("The request is too large.", named("Error")),
    ...MISTAKE,
    ...BUSY,
    ...GUARDED,
  },
};

const RECORDS = {
  summary: "Land records. Only `serve` has it, and only with FLIGHTLAKE_INGEST_TOKEN set.",
  description: `It answers once the ledger has them. A request has at most ${LIMITS.recordBytes} bytes. The token may also be given as \`?token=\`.`,
  security: [{ ingestToken: [] }],
  parameters: [
    inQuery("mapping", "A preset, or one of the lake's own mappings.", { ...TEXT, examples: ["aeroapi"] }),
    inQuery("dataset", "What the records are, where they have no mapping and that cannot be detected.", {
      ...TEXT,
      examples: ["flights"],
    }),
    {
      name: "Idempotency-Key",
      in: "header",
      description: "A request that is repeated with its key lands once.",
      schema: TEXT,
    },
  ],
  requestBody: {
    required: true,
    content: {
      "application/json": { schema: { type: ["object", "array"] } },
      "application/x-ndjson": { schema: TEXT },
      "text/csv": { schema: TEXT },
    },
  },
  responses: {
    200: answer(
      "The ledger has the records. `landed` is 0 if it had them before, under this key.",
      object({ dataset: orNull("string"), records: { type: "integer" }, landed: { type: "integer" } }),
    ),
    401: answer("The ingest token is missing or wrong.", named("Error")),
    404: answer("This server takes no records.", named("Error")),
    413: answer("The request is too large.", named("Error")),
    422: answer("The key came before with another body.", named("Error")),
    ...MISTAKE,
    ...BUSY,
  },
};

const REPORT = {
  summary: "What `flightlake report NAME --json` gives for some flights.",
  parameters: [
    { name: "name", in: "path", required: true, schema: { type: "string", enum: Object.keys(ALL_REPORTS) } },
    ...FILTER,
    inQuery("by", "As `--by`."),
    AS_OF,
    inQuery("minFlights", "As `--min-flights`.", { type: "string", pattern: "^\\d{0,9}$" }),
  ],
  responses: {
    200: answer("The report.", named("Report")),
    404: answer("There is no such report.", named("Error")),
    ...MISTAKE,
    ...BUSY,
    ...GUARDED,
  },
};

const FLIGHTS = {
  summary: "Up to 50 flights that have arrived, from the last of the chosen days.",
  parameters: [...FILTER, AS_OF],
  responses: {
    200: answer("Their rows.", { type: "array", items: { type: "object" } }),
    ...MISTAKE,
    ...BUSY,
    ...GUARDED,
  },
};

const BOARD_FLIGHTS = { type: "array", items: object({ uuid: TEXT, predictions: { type: "array" } }) };

const LIVE = {
  summary: "What the Live page shows. Only `serve` has it.",
  parameters: FILTER,
  responses: {
    200: answer(
      "The feed's clock, and the flights around it.",
      object({
        clock: orNull("string"),
        lagSeconds: orNull("number"),
        departing: BOARD_FLIGHTS,
        flying: BOARD_FLIGHTS,
        ended: BOARD_FLIGHTS,
      }),
    ),
    ...MISTAKE,
    ...BUSY,
    ...GUARDED,
  },
};

const STORY = {
  summary:
    "One flight of the last days: its forecasts and predictions, why they are so, and the records that made its row.",
  parameters: [{ name: "uuid", in: "path", required: true, schema: TEXT }],
  responses: {
    200: answer(
      "Those.",
      object({ flight: BOARD_FLIGHTS.items, explanations: { type: "object" }, records: { type: "array" } }),
    ),
    404: answer("`serve` holds no such flight.", named("Error")),
    ...BUSY,
    ...GUARDED,
  },
};

const WHOLE_NUMBER = { type: "string", pattern: "^(-?\\d{1,9})?$" };
const FORECAST_VALUES = FORECAST_COLUMNS.map((name) => [name, { description: forecasts.columns[name].doc }]);

const FORECASTS = {
  summary:
    "The present forecast of each unfinished flight that is due within six hours, if it does fly. Only `serve` has it.",
  parameters: [
    ...FILTER,
    inQuery("flightnum", "A flight's number.", WHOLE_NUMBER),
    inQuery("over", "The minutes late that `chance` is of, in place of 15.", WHOLE_NUMBER),
  ],
  responses: {
    200: answer("Those, in order of departure.", { type: "array", items: object(Object.fromEntries(FORECAST_VALUES)) }),
    404: answer("No forecast model is in use.", named("Error")),
    ...MISTAKE,
    ...BUSY,
    ...GUARDED,
  },
};

const EVENTS = {
  summary: "Server-sent events, as the lake changes.",
  description: `Each event's data is JSON with the versions of the \`tables\` and the \`models\`, and the feed's \`clock\`. The first comes at once. ${LIMITS.eventStreams} streams may be open.`,
  responses: { 200: answer("A stream that does not end.", TEXT, "text/event-stream"), ...BUSY, ...GUARDED },
};

const HEALTH = {
  summary: "Whether the server is well. It needs no token.",
  security: [],
  responses: { 200: answer("It is.", named("Health")), 503: answer("It is not.", named("Health")), 403: GUARDED[403] },
};

export const OPEN_API = {
  openapi: "3.1.0",
  info: {
    title: "flightlake",
    version: "1",
    description:
      "`serve` has all of these, and `dashboard` all but /api/live, /api/forecasts, /api/records and /metrics.",
  },
  paths: {
    "/api/predict": { post: PREDICT },
    "/api/records": { post: RECORDS },
    "/api/reports/{name}": { get: REPORT },
    "/api/flights": { get: FLIGHTS },
    "/api/live": { get: LIVE },
    "/api/live/{uuid}": { get: STORY },
    "/api/forecasts": { get: FORECASTS },
    "/api/events": { get: EVENTS },
    "/api/openapi.json": {
      get: { summary: "This description.", responses: { 200: answer("It.", { type: "object" }), ...GUARDED } },
    },
    "/healthz": { get: HEALTH },
    "/metrics": {
      get: {
        summary: "The metrics of `serve`.",
        responses: { 200: answer("For Prometheus.", TEXT, "text/plain"), ...GUARDED },
      },
    },
  },
  security: [{ token: [] }, {}],
  components: { schemas: SCHEMAS, securitySchemes: { token: BEARER, ingestToken: BEARER } },
};
