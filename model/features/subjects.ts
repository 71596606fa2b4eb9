import { valuesQuery } from "../../engine/dialect.js";
import type { Engine } from "../../engine/engine.js";
import { flights } from "../../schemas/flights.js";
import type { Moment } from "../../schemas/moments.js";
import { type Input, inputSql, isHistory } from "./feature-list.js";
import { FAMILIES, USUAL, type WindowFeature } from "./history.js";
import { LAST_WEATHER, lastWeatherQuery } from "./last-weather.js";
import { columnsFor, withLookups } from "./plain.js";
import { PREVIOUS_LEG, previousLegQuery } from "./previous-leg.js";
import { Sweep, scatter } from "./sweep.js";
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

  private sweep?: Sweep;
  private readonly categories = new Map<string, FeatureColumn>();

  /** A history of more than `sweepRows` is left to the engine, which can use the disk. */
  constructor(
    private readonly engine: Engine,
    private readonly inputs: Input[],
    private readonly sweepRows = 8_000_000,
  ) {}

  /**
   * Defines `subjects`: the flights of `relation` that are marked `_subject`, with `id`, `x_<input>` for each plain input,
   * and the `kept` columns. Those marked `_history` are the flights that they may learn of.
   */
  async define(relation: string, moment: Moment, kept: string[]): Promise<void> {
    const { engine } = this;
    const [{ first, last, total }] = await engine.rows<{ first: string; last: string; total: number }>(
      `SELECT min(flightdate) AS first, max(flightdate) AS last, count(*) AS total FROM ${relation} WHERE _subject`,
    );
    this.rows = total;
    const plain = this.inputs.filter(({ name }) => !isHistory(name));
    const names = plain.map(({ name }) => name);
    const carried = [...new Set([...kept, ...columnsFor(names)])];
    const id = `CAST(${engine.sql.rowNumber(carried)} - 1 AS INT)`;
    if (plain.length === this.inputs.length) {
      await engine.table("timeline", `SELECT ${id} AS id, ${carried}, _subject FROM ${relation} WHERE _subject`);
    } else {
      // A flight of a later date can have left before a very late one.
      const near = first ? `flightdate BETWEEN DATE '${first}' - ${HISTORY_DAYS} AND DATE '${last}' + 3` : "false";
      await engine.view("candidates", `SELECT * FROM ${relation} WHERE _subject OR ${near}`);
      const [{ n }] = await engine.rows<{ n: number }>("SELECT count(*) AS n FROM candidates");
      if (engine.inProcess && n <= this.sweepRows) this.sweep = new Sweep(engine, n, total);
      this.unzoned = await defineTimeline(engine, moment, carried, id, this.sweep ? `${id} + ${total}` : "NULL");
    }
    const values = plain.map((input) => `${inputSql(engine.sql, input)} AS x_${input.name}`);
    await engine.view(
      "subjects",
      `SELECT ${["timeline.*", ...values]} FROM ${withLookups("timeline", names)} WHERE _subject`,
    );
  }

  /** The inputs' columns, a few at a time so that they need not all be held at once. */
  async *columns(): AsyncGenerator<FeatureColumn> {
    const { sql } = this.engine;
    const among = (features: object): string[] =>
      this.inputs.map(({ name }) => name).filter((name) => Object.hasOwn(features, name));
    const plain = this.inputs.filter(({ name }) => !isHistory(name));
    for (const { name } of plain.filter(({ category }) => category))
      yield { ...(await this.category(flights.columns[name]?.type === "code" ? name : `x_${name}`)), name };
    yield* await this.numbers(
      Object.fromEntries(plain.filter(({ category }) => !category).map(({ name }) => [name, `x_${name}`])),
    );
    yield* await this.numbers(Object.fromEntries(among(USUAL).map((name) => [name, USUAL[name].value])));
    for (const family of FAMILIES.filter(({ features }) => among(features).length > 0)) {
      const names = among(family.features);
      const features = names.map((name): [string, WindowFeature] => [name, family.features[name]]);
      const windows = windowQuery(sql, family, features, "timeline", "subjects", "moment");
      const query = `SELECT id, ${names.map((it) => `w.${it}`)} FROM subjects JOIN (${windows}) w ON ${windowJoin(sql, family, "w", "moment")}`;
      yield* this.sweep?.columns(family, features) ?? (await this.read(names, query));
    }
    yield* await this.read(among(PREVIOUS_LEG), previousLegQuery(sql, among(PREVIOUS_LEG)));
    const weather = among(LAST_WEATHER);
    if (weather.length > 0) yield* await this.read(weather, await lastWeatherQuery(this.engine, weather));
  }

  /** Columns of numbers, from expressions over `subjects`. */
  numbers(expressions: Record<string, string>): Promise<FeatureColumn[]> {
    const values = Object.entries(expressions).map(([name, value]) => `${value} AS ${name}`);
    return this.read(Object.keys(expressions), `SELECT id, ${values} FROM subjects`);
  }

  async category(column: string): Promise<FeatureColumn> {
    const known = this.categories.get(column);
    if (known) return known;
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
    this.categories.set(column, { name: column, values, labels });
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
