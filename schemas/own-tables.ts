import { type Columns, LINEAGE, type TableSchema } from "./column.js";
import { flights } from "./flights.js";

// The tables that flightlake fills by itself. No records land in them, so they are not datasets.

export const rejects: TableSchema = {
  name: "rejects",
  partitionBy: ["dataset"],
  columns: {
    dataset: { type: "text", doc: "Where the record was bound." },
    source: {
      type: "text",
      doc: "The file's name, `kafka:<topic>/<partition>`, `poll:<name>` or `webhook:<mapping>`.",
    },
    line: { type: "long", doc: "Its line in that file, from 1, or its offset in that partition." },
    text: { type: "text", doc: "The record as it was written." },
    reason: { type: "text", doc: "The rule that it broke." },
    ...LINEAGE,
  },
};

const FLIGHT: Columns = {
  uuid: {
    type: "text",
    doc: "The flight's row when it was scored. A `retract` can change it, so join on the next five.",
  },
  ...Object.fromEntries(
    flights.key.map((name) => [name, { type: flights.columns[name].type, doc: "As in `flights`." }]),
  ),
};

const MODEL: Columns = {
  model: { type: "text", doc: "The model's name." },
  version: { type: "int", doc: "The version that was in use." },
};

export const predictions: TableSchema = {
  name: "predictions",
  partitionBy: [],
  dated: true,
  columns: {
    ...FLIGHT,
    ...MODEL,
    moment: { type: "text", doc: "The point in the flight's life that the model predicts from." },
    moment_time: { type: "timestamp", unit: "UTC", doc: "When that was, by the feed's clock." },
    made_at: { type: "timestamp", unit: "UTC", doc: "When the prediction was stored, by the wall clock." },
    prediction: { type: "double", doc: "Minutes, or a probability." },
    low: { type: "double", doc: "The start of the 80% interval. Null for a probability." },
    high: { type: "double", doc: "Its end." },
    note: { type: "text", doc: "What makes the prediction less sure, such as a stale history." },
  },
};

function minutes(doc: string): Columns[string] {
  return { type: "double", unit: "minutes", doc };
}

export const forecasts: TableSchema = {
  name: "forecasts",
  partitionBy: [],
  dated: true,
  columns: {
    ...FLIGHT,
    as_of: { type: "timestamp", unit: "UTC", doc: "The last minute whose news it has, by the feed's clock." },
    phase: { type: "text", doc: "`scheduled`, `boarding`, `overdue`, `taxiing`, `airborne` or `landed`." },
    depdelay_p10: minutes("The departure delay's 10th percentile, or the real one once the flight has left."),
    depdelay_p50: minutes("Its median."),
    depdelay_p90: minutes("Its 90th percentile."),
    arrdelay_p10: minutes("The arrival delay's 10th percentile."),
    arrdelay_p50: minutes("Its median."),
    arrdelay_p90: minutes("Its 90th percentile."),
    eta: { type: "timestamp", unit: "UTC", doc: "The median arrival." },
    chance: { type: "double", doc: "Of arriving over 15 minutes late, if it does fly." },
    note: { type: "text", doc: "What makes the forecast less sure." },
    cancel_chance: { type: "double", doc: "By the model `cancelled`, until the flight has left." },
    estdepdelay: minutes("The source's own estimate at that time."),
    estarrdelay: minutes("The same for the arrival."),
    rule_arrdelay: minutes("The arrival delay by the simple rule."),
    scheduled_out: { type: "timestamp", unit: "UTC", doc: "The scheduled departure." },
    ...MODEL,
    made_at: { type: "timestamp", unit: "UTC", doc: "When the forecast was stored, by the wall clock." },
  },
};
