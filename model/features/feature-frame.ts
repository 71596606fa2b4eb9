import type { Engine } from "../../engine/engine.js";
import { eachOf, literalRows, type Relation } from "../../engine/relation.js";
import { FlightlakeError } from "../../runtime/error.js";
import { flights } from "../../schemas/flights.js";
import type { Moment } from "../../schemas/moments.js";
import type { FeatureColumn, Lookups } from "./feature.js";
import { inputColumn } from "./feature.js";
import { type BatchColumns, type FeatureKind, namesAmong } from "./feature-kind.js";
import { type Input, inputValues, isHistory } from "./feature-list.js";
import { type Freshness, freshness } from "./history/freshness.js";
import { HISTORY_DAYS, makeTimeline } from "./history/timeline.js";
import { FEATURE_KINDS } from "./kinds.js";
import { withLookups } from "./lookups.js";
import { columnsFor } from "./row-features.js";
import { scatter } from "./windows/sweep.js";

export interface FrameRequest {
  /** The flights, `withCustomValues`. Those marked `_subject` form the frame, and their features may draw on those marked `_history`. */
  marked: Relation;
  lookups: Lookups;
  inputs: Input[];
  moment: Moment;
  /** SQL over a flight's events and kept columns for the time of its history features, in place of its moment's. */
  instant?: string;
  /** Further columns to keep. */
  kept: string[];
  /** The most rows of history to sweep in memory. A larger one is left to the engine, which can spill to disk. */
  sweepRows?: number;
}

interface History {
  timeline: Relation;
  unzoned: string[];
  rowsInMemory?: number;
  /** The flights that are too old for the timeline. Absent where no input draws on history. */
  older?: Relation;
}

/** A category's levels go into a query, so there must be a limit. */
const MOST_LEVELS = 100_000;

/** The days of history past the frame's last date: a flight of a later date can leave before a very late one. */
const DAYS_AHEAD = 3;

/** The flights that a model learns from or predicts for, numbered from 0. Training and prediction both go through here. */
export class FeatureFrame {
  /** The chosen flights with `id`, `x_<input>` for each row input, and the kept columns. */
  readonly relation: Relation;
  private readonly categories = new Map<string, FeatureColumn>();
  private readonly started = new Map<FeatureKind, BatchColumns>();
  private ages?: Promise<Freshness>;

  private constructor(
    readonly engine: Engine,
    private readonly request: FrameRequest,
    private readonly history: History,
    readonly count: number,
  ) {
    const { timeline } = history;
    const ofRow = rowInputs(request);
    const chosen = withLookups(
      timeline.where("_subject"),
      request.lookups,
      ofRow.map(({ name }) => name),
    );
    this.relation = chosen.pick(...timeline.columns, inputValues(engine, ofRow));
  }

  static async choose(engine: Engine, request: FrameRequest): Promise<FeatureFrame> {
    const { marked, inputs, moment, instant, lookups, sweepRows = 8_000_000 } = request;
    const [{ first, last, count }] = await engine.rows<{ first: string; last: string; count: number }>(
      `SELECT min(flightdate) AS first, max(flightdate) AS last, count(*) AS count FROM ${marked} WHERE _subject`,
    );
    const carried = [...new Set([...request.kept, ...columnsFor(rowInputs(request).map(({ name }) => name))])];
    const id = `CAST(${engine.sql.rowNumber(carried)} - 1 AS INT)`;
    if (!inputs.some(({ name }) => isHistory(name))) {
      const timeline = await engine.materialize(marked.where("_subject").pick({ id }, ...carried, "_subject"));
      return new FeatureFrame(engine, request, { timeline, unzoned: [] }, count);
    }

    const near = first
      ? `flightdate BETWEEN DATE '${first}' - ${HISTORY_DAYS} AND DATE '${last}' + ${DAYS_AHEAD}`
      : "false";
    const flights = marked.where(`_subject OR ${near}`);
    const [{ total }] = await engine.rows<{ total: number }>(`SELECT count(*) AS total FROM ${flights}`);
    const inMemory = engine === engine.local && total <= sweepRows;
    const ids = { subjects: id, others: inMemory ? `${id} + ${count}` : "NULL" };
    const { timeline, unzoned } = await makeTimeline(engine, {
      flights,
      airports: lookups.airports,
      moment,
      instant,
      carried,
      ids,
    });
    const older = marked.where(first ? `flightdate < DATE '${first}' - ${HISTORY_DAYS}` : "false");
    return new FeatureFrame(
      engine,
      request,
      { timeline, unzoned, older, rowsInMemory: inMemory ? total : undefined },
      count,
    );
  }

  /** Airports whose time zone is unknown. */
  get unzoned(): string[] {
    return this.history.unzoned;
  }

  /** How old each row's history is. Undefined where no input draws on history. */
  async freshness(): Promise<Freshness | undefined> {
    const { timeline, older } = this.history;
    if (!older) return undefined;
    this.ages ??= this.read(this.relation.pick("id", "moment")).then(([{ values }]) =>
      freshness(this.engine, { timeline, older }, values),
    );
    return this.ages;
  }

  /** The inputs' columns, a few at a time so that they need not all be held at once. */
  async *columns(): AsyncGenerator<FeatureColumn> {
    yield* this.rowColumns();
    const started: BatchColumns[] = [];
    for (const kind of FEATURE_KINDS) started.push(await this.start(kind));
    for (const columns of started) yield* columns();
  }

  /** The column of one history feature among the inputs. */
  async historyColumn(name: string): Promise<FeatureColumn> {
    const kind = FEATURE_KINDS.find(({ features }) => name in features) as FeatureKind;
    for await (const column of (await this.start(kind))()) if (column.name === name) return column;
    throw new Error(`${name} is not among the inputs`);
  }

  private async start(kind: FeatureKind): Promise<BatchColumns> {
    const { engine, relation, count, request, history } = this;
    const names = namesAmong(
      kind,
      request.inputs.map(({ name }) => name),
    );
    if (names.length === 0) return async function* () {};

    const source = { ...history, engine, relation, count, lookups: request.lookups, read: this.read.bind(this) };
    const columns = this.started.get(kind) ?? (await kind.batch(source, names));
    this.started.set(kind, columns);
    return columns;
  }

  async *rowColumns(): AsyncGenerator<FeatureColumn> {
    const { relation } = this;
    const ofRow = rowInputs(this.request);
    for (const { name } of ofRow.filter(({ category }) => category)) {
      const isCode = flights.columns[name]?.type === "code";
      yield { ...(await this.category(isCode ? name : inputColumn(name))), name };
    }
    const numbers = ofRow.filter(({ category }) => !category).map(({ name }) => name);
    const columns = await this.read(relation.pick("id", ...numbers.map(inputColumn)));
    yield* columns.map((column, at) => ({ ...column, name: numbers[at] }));
  }

  /** A text column of `relation`, encoded as a category. */
  async category(column: string): Promise<FeatureColumn> {
    const known = this.categories.get(column);
    if (known) return known;
    const found = await this.engine.rows<{ label: string }>(
      `SELECT DISTINCT ${column} AS label FROM ${this.relation} WHERE ${column} IS NOT NULL LIMIT ${MOST_LEVELS + 1}`,
    );
    if (found.length > MOST_LEVELS) {
      const problem = `the feature ${column.replace(/^x_/, "")} has more than ${MOST_LEVELS} different texts.`;
      throw new FlightlakeError(
        "model",
        problem,
        "A model cannot learn from a text that hardly repeats. Leave it out.",
      );
    }
    const labels = found.map(({ label }) => label).sort();
    const codes = literalRows(
      this.engine.sql,
      { _label: "text", _code: "double" },
      labels.map((label, code) => [label, code]),
    );
    const [{ values }] = await this.read(this.relation.join(codes, `_label = ${column}`).pick("id", "_code"));
    this.categories.set(column, { name: column, values, labels });
    return { name: column, values, labels };
  }

  /** Reads numeric columns into arrays indexed by `id`. A frame row that `rows` lacks gets NaN. */
  async read(rows: Relation): Promise<FeatureColumn[]> {
    const names = rows.columns.filter((name) => name !== "id");
    if (names.length === 0) return [];
    const columns = names.map((name) => ({ name, values: new Float64Array(this.count).fill(Number.NaN) }));
    const doubles = rows.pick(eachOf(["id", ...names], (name) => `CAST(${name} AS DOUBLE)`));
    for await (const [ids, ...chunks] of this.engine.doubles(`SELECT * FROM ${doubles}`)) {
      for (const [at, { values }] of columns.entries()) scatter(ids, chunks[at], values);
    }
    return columns;
  }
}

function rowInputs({ inputs }: FrameRequest): Input[] {
  return inputs.filter(({ name }) => !isHistory(name));
}
