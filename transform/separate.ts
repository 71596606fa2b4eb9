import type { Dialect } from "../engine/dialect.js";
import type { Engine } from "../engine/engine.js";
import type { Relation } from "../engine/relation.js";
import { countRecords } from "../lake/raw/segment.js";
import type { Dataset } from "../schemas/column.js";

/** The records of a batch that become rows. */
export interface Accepted {
  dataset: Dataset;
  rows: Relation;
  /** Held: each record's `_hash` from `keyHash` and, of a flight, its `flightnum`. */
  keys: Relation;
  partitions: Record<string, string>[];
  /** The distinct flight dates, in order. */
  dates: string[];
}

export interface Rejected {
  /** Each has its `uuid` and `_reason`. */
  rows: Relation;
  records: number;
}

/** One scan counts the rejected records, and finds the partitions and keys of the others. */
export async function separateRejects(
  engine: Engine,
  dataset: Dataset,
  typed: Relation,
): Promise<{ accepted: Accepted; rejected: Rejected }> {
  const dated = typed.has("flightdate");
  const _hash = `CASE WHEN _reason IS NULL THEN ${keyHash(engine.sql, dataset)} END`;
  const keys = await engine.hold(
    typed.pick({ good: "_reason IS NULL", _hash }, ...(dated ? ["flightdate", "flightnum"] : [])),
  );
  const by = dated ? "good, flightdate" : "good";
  const groups = await engine.rows<{ good: boolean; flightdate?: string; records: number }>(
    `SELECT ${by}, count(*) AS records FROM ${keys} GROUP BY ${by}`,
  );

  const good = groups.filter((group) => group.good);
  const dates = good.flatMap(({ flightdate }) => flightdate ?? []).sort();
  const partitions = dated ? monthsOf(dates) : good.map(() => ({}));
  return {
    accepted: { dataset, rows: typed.where("_reason IS NULL"), keys, partitions, dates },
    rejected: {
      rows: typed.where("_reason IS NOT NULL"),
      records: countRecords(groups.filter((group) => !group.good)),
    },
  };
}

/** Null for a row that lacks part of its key. */
export function keyHash(sql: Dialect, { key, nullableKey }: Dataset): string {
  const whole = key.map((name) => `${name} IS NOT NULL`).join(" AND ");
  return `CASE WHEN ${whole} THEN ${sql.hash([...key, ...nullableKey])} END`;
}

function monthsOf(dates: string[]): Record<string, string>[] {
  const months = new Set(dates.map((date) => date.slice(0, "yyyy-mm".length)));
  return [...months].map((text) => {
    const [year, month] = text.split("-").map(Number);
    return { year: String(year), month: String(month) };
  });
}
