import { clockMinutes, DUCKDB } from "../../engine/dialect.js";
import { flights } from "../../schemas/flights.js";
import type { Moment } from "../../schemas/moments.js";
import type { Feature } from "./feature.js";

/** These would let trees learn the training days by heart, or say nothing once a flight has a target. */
const NOT_FOR_HISTORY = ["year", "month", "dayofmonth", "flightnum", "tailnum", "cancelled", "cancellationcode"];

const columns = Object.entries(flights.columns)
  .filter(([, { type }]) => type !== "date")
  .map(([name, { type, doc, knownAt }]): [string, Feature] => [
    name,
    {
      doc,
      knownAt: knownAt as Moment,
      sql: (sql) => (type === "clock" ? clockMinutes(sql, name) : name),
      ...(type === "code" && { category: true }),
      needs: name,
      sets: name === "tailnum" ? [] : NOT_FOR_HISTORY.includes(name) ? ["columns"] : ["columns", "history"],
    },
  ]);

function coordinate(end: "origin" | "dest", axis: "lat" | "lon"): [string, Feature] {
  const doc = `The ${axis === "lat" ? "latitude" : "longitude"} of ${end}.`;
  return [
    `${end}_${axis}`,
    { doc, knownAt: "schedule", sql: () => `_${end}_${axis}`, fractional: true, needs: "airports", sets: ["history"] },
  ];
}

/** Features of a flight's own row and its lookups. Clocks enter as minutes since midnight. */
export const PLAIN: Record<string, Feature> = {
  ...Object.fromEntries(columns),
  dephour: {
    doc: "The hour of `deptime`.",
    knownAt: "departure",
    sql: (sql) => sql.div("deptime", 100),
    needs: "deptime",
  },
  crsdephour: {
    doc: "The scheduled hour.",
    knownAt: "schedule",
    sql: (sql) => sql.div("crsdeptime", 100),
    needs: "crsdeptime",
  },
  weekend: { doc: "1 from Friday to Sunday.", knownAt: "schedule", sql: () => "CAST(dayofweek >= 5 AS INT)" },
  planeage: {
    doc: "Years since the plane was built.",
    knownAt: "schedule",
    sql: () => "year - _built",
    needs: "planes",
    sets: ["history"],
  },
  ...Object.fromEntries(
    (["origin", "dest"] as const).flatMap((end) => [coordinate(end, "lat"), coordinate(end, "lon")]),
  ),
};

/** The columns of flights that the features, their lookups and any model's evaluation read. */
export function columnsFor(features: string[]): string[] {
  const texts = features
    .map((name) => `${PLAIN[name]?.sql?.(DUCKDB)} ${PLAIN[name]?.needs === "planes" ? "tailnum" : ""}`)
    .join(" ");
  const always = ["flightdate", "origin", "dest", "uniquecarrier", "distance", "depdelay", "arrdelay"];
  return Object.keys(flights.columns).filter(
    (column) => always.includes(column) || new RegExp(`\\b${column}\\b`).test(texts),
  );
}

/** A relation of flights with what the features need of the lookups. */
export function withLookups(relation: string, features: string[]): string {
  const needs = (lookup: string): boolean => features.some((name) => PLAIN[name]?.needs === lookup);
  const airport = (end: string): string =>
    `LEFT JOIN (SELECT iata AS _${end}, lat AS _${end}_lat, lon AS _${end}_lon FROM airports) ${end}s ON _${end} = ${end}`;
  return [
    relation,
    ...(needs("planes")
      ? ["LEFT JOIN (SELECT tailnum AS _plane, year AS _built FROM planes) p ON _plane = tailnum"]
      : []),
    ...(needs("airports") ? [airport("origin"), airport("dest")] : []),
  ].join(" ");
}
