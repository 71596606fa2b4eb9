import { valuesQuery } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import type { Moment } from "../../schemas/column.js";
import { type Input, inputSql, isHistory } from "./feature-list.js";
import { FAMILIES, USUAL } from "./history.js";
import { LAST_WEATHER, lastWeatherQuery } from "./last-weather.js";
import { withLookups } from "./plain.js";
import { PREVIOUS_LEG, previousLegQuery } from "./previous-leg.js";
import { defineTimeline, HISTORY_DAYS } from "./timeline.js";
import { windowJoin, windowQuery } from "./windows.js";

/** A feature's value for each subject, by `id`, with NaN for null. A category's values are places in `labels`. */
export interface FeatureColumn {
  name: string;
  values: Float64Array;
  labels?: string[];
}

/** The flights that trees learn from or predict for, numbered from 0. Training and prediction both go through here. */
export class Subjects {
  rows = 0;
  /** Airports whose time zone is unknown. */
  unzoned: string[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly inputs: Input[],
  ) {}

  get hasHistory(): boolean {
    return this.inputs.some(({ name }) => isHistory(name));
  }

  /**
   * Defines `subjects`: the flights of `relation` that are marked `_subject`, with `id`, the `kept` columns and the `carried` expressions.
   * Those marked `_history` are the flights that they may learn of.
   */
  async define(relation: string, moment: Moment, kept: string[], carried: Record<string, string> = {}): Promise<void> {
    const { engine, hasHistory } = this;
    const [{ first, last, total }] = await engine.rows<{ first: string; last: string; total: number }>(
      `SELECT min(flightdate) AS first, max(flightdate) AS last, count(*) AS total FROM ${relation} WHERE _subject`,
    );
    this.rows = total;
    const plain = this.inputs.filter(({ name }) => !isHistory(name));
    const extras = Object.entries({
      ...carried,
      ...Object.fromEntries(plain.map((it) => [`x_${it.name}`, inputSql(engine.sql, it)])),
    });
    const names = [...kept, ...extras.map(([name]) => name)];
    const rows = (id: string, where: string): string =>
      `SELECT *, ${[`CAST(${id} AS INT) AS id`, ...extras.map(([name, value]) => `${value} AS ${name}`)]}
       FROM ${withLookups(
         relation,
         plain.map(({ name }) => name),
       )} WHERE ${where}`;
    const numbered = rows(`${engine.sql.rowNumber("uuid")} - 1`, "_subject");
    if (!hasHistory) return engine.table("subjects", `SELECT id, ${names} FROM (${numbered}) t`);
    // A flight of a later date can have left before a very late one.
    const near = first ? `flightdate BETWEEN DATE '${first}' - ${HISTORY_DAYS} AND DATE '${last}' + 3` : "false";
    const columns = `id, ${names}, _history, _subject, flightdate, year, origin, dest, uniquecarrier, flightnum, tailnum,
      crsdeptime, crsarrtime, crselapsedtime, depdelay, arrdelay, taxiout, airtime`;
    await engine.view(
      "candidates",
      [numbered, rows("NULL", `NOT _subject AND ${near}`)]
        .map((part) => `SELECT ${columns} FROM (${part}) t`)
        .join(" UNION ALL "),
    );
    this.unzoned = await defineTimeline(engine, moment, ["id", ...names]);
    await engine.view("subjects", "SELECT * FROM timeline WHERE _subject");
  }

  /** The inputs' columns, a few at a time so that they need not all be held at once. */
  async *columns(): AsyncGenerator<FeatureColumn> {
    const { sql } = this.engine;
    const among = (features: object): string[] =>
      this.inputs.map(({ name }) => name).filter((name) => Object.hasOwn(features, name));
    const plain = this.inputs.filter(({ name }) => !isHistory(name));
    for (const { name } of plain.filter(({ category }) => category))
      yield { ...(await this.category(`x_${name}`)), name };
    yield* await this.numbers(
      Object.fromEntries(plain.filter(({ category }) => !category).map(({ name }) => [name, `x_${name}`])),
    );
    yield* await this.numbers(Object.fromEntries(among(USUAL).map((name) => [name, USUAL[name].value])));
    for (const family of FAMILIES) {
      const names = among(family.features);
      const windows = windowQuery(
        sql,
        family,
        names.map((name) => [name, family.features[name]]),
        "timeline",
        "subjects",
        "moment",
      );
      yield* await this.read(
        names,
        `SELECT id, ${names.map((it) => `w.${it}`)} FROM subjects JOIN (${windows}) w ON ${windowJoin(sql, family, "w", "moment")}`,
      );
    }
    yield* await this.read(among(PREVIOUS_LEG), previousLegQuery(sql, among(PREVIOUS_LEG)));
    yield* await this.read(among(LAST_WEATHER), lastWeatherQuery(sql, among(LAST_WEATHER)));
  }

  /** Columns of numbers, from expressions over `subjects`. */
  numbers(expressions: Record<string, string>): Promise<FeatureColumn[]> {
    const values = Object.entries(expressions).map(([name, value]) => `${value} AS ${name}`);
    return this.read(Object.keys(expressions), `SELECT id, ${values} FROM subjects`);
  }

  async category(column: string): Promise<Required<FeatureColumn>> {
    const found = await this.engine.rows<{ label: string }>(
      `SELECT DISTINCT ${column} AS label FROM subjects WHERE ${column} IS NOT NULL`,
    );
    const labels = found.map(({ label }) => label).sort();
    const codes = valuesQuery(
      this.engine.sql,
      { _label: "text", _code: "double" },
      labels.map((label, code) => [label, code]),
    );
    const [{ values }] = await this.read(
      ["_code"],
      `SELECT id, _code FROM subjects JOIN (${codes}) c ON _label = ${column}`,
    );
    return { name: column, values, labels };
  }

  private async read(names: string[], query: string): Promise<FeatureColumn[]> {
    if (names.length === 0) return [];
    const columns = names.map((name) => ({ name, values: new Float64Array(this.rows).fill(Number.NaN) }));
    const doubles = ["id", ...names].map((name) => `CAST(${name} AS DOUBLE) AS ${name}`);
    for await (const [ids, ...chunks] of this.engine.doubles(`SELECT ${doubles} FROM (${query}) t`)) {
      for (const [at, { values }] of columns.entries()) scatter(ids, chunks[at], values);
    }
    return columns;
  }
}

function scatter(ids: Float64Array, chunk: Float64Array, values: Float64Array): void {
  for (let row = 0; row < ids.length; row++) values[ids[row]] = chunk[row];
}
