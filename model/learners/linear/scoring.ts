import { type Dialect, double, valuesQuery } from "../../../engine/dialect.js";
import type { Input } from "../../features/feature-list.js";
import type { Coefficient } from "../../model.js";

/**
 * A query that adds `pred` and `unseen` to a relation with the columns `x_<input>`. A level that training never saw
 * gets the baseline.
 */
export function scoringQuery(
  sql: Dialect,
  relation: string,
  inputs: Input[],
  coefficients: Coefficient[],
  binary: boolean,
): string {
  const estimates = new Map(coefficients.map(({ term, estimate }) => [term, estimate]));
  const estimate = (term: string): number => estimates.get(term) ?? 0;
  const categories = inputs.filter(({ category }) => category);
  const joins = categories.map(({ name, levels = [] }) => {
    const rows = levels.map((level) => [level, estimate(`${name}=${level}`)]);
    const values = valuesQuery(sql, { [`level_${name}`]: "text", [`effect_${name}`]: "double" }, rows);
    return `LEFT JOIN (${values}) of_${name} ON level_${name} = x_${name}`;
  });
  const parts = inputs.map(({ name, category }) =>
    category ? `coalesce(effect_${name}, 0)` : `x_${name} * ${double(estimate(name))}`,
  );
  const sum = [double(estimate("intercept")), ...parts].join(" + ");
  const unseen = categories.map(({ name }) => `effect_${name} IS NULL`).join(" OR ") || "false";
  return `SELECT r.*, ${binary ? `1 / (1 + exp(greatest(-30, least(30, -(${sum})))))` : sum} AS pred, CAST(${unseen} AS INT) AS unseen
    FROM ${relation} r ${joins.join(" ")}`;
}
