import { double } from "../../../engine/dialect.js";
import type { Engine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import type { FeatureColumn, Lookups } from "../../features/feature.js";
import { FeatureFrame } from "../../features/feature-frame.js";
import type { Input } from "../../features/feature-list.js";
import { HASH_RANGE, SPLITS, TRAIN } from "../../training/splits.js";
import { type FlightTimes, toldBy } from "../flight-times.js";
import type { Gap } from "../gaps.js";
import type { Situation } from "../outlook.js";
import { drawnInstant, gapsToShow, isEven, landing } from "./instants.js";

/** About the most flights of each split that are drawn at even instants. Over half of them have arrived by then. */
const MOST_EVEN = 330_000;

/** The greatest share of the training flights that is. */
const EVEN_SHARE = 0.4;

/** A finished flight as it stood at its instant, with how it ended. */
export interface Example {
  situation: Situation;
  split: number;
  /** Whether its instant is one of those that scores are taken at. */
  isEven: boolean;
  arrdelay: number;
  depdelay: number;
}

export interface ExampleRequest {
  /** The flights, with their `_y`, `_split` and `_hash`. */
  labelled: Relation;
  lookups: Lookups;
  inputs: Input[];
  /** About the most training flights to draw. */
  mostRows: number;
}

const NUMBERS = ["scheduled", "planned", "departed", "took_off", "arrived", "moment", "depdelay"] as const;

type Columns = Record<(typeof NUMBERS)[number] | "landed" | "even" | "y" | "split" | "hash", Float64Array>;

/** A feature frame of flights, each at its own drawn instant. */
export class Examples {
  private constructor(
    readonly frame: FeatureFrame,
    readonly columns: Columns,
    private readonly airports: Record<"origin" | "dest", FeatureColumn>,
  ) {}

  static async draw(engine: Engine, { labelled, lookups, inputs, mostRows }: ExampleRequest): Promise<Examples> {
    const usable = "_split IS NOT NULL AND _y IS NOT NULL";
    const found = await engine.rows<{ split: number; flights: number }>(
      `SELECT _split AS split, count(*) AS flights FROM ${labelled.where(usable)} GROUP BY 1`,
    );
    const flightsOf = (split: number): number => found.find((it) => it.split === split)?.flights ?? 1;
    const shareOf = (split: number): number => Math.min(1, (split === TRAIN ? mostRows : MOST_EVEN) / flightsOf(split));
    const limits = SPLITS.map((_, split) => `WHEN ${split} THEN ${double(shareOf(split) * HASH_RANGE)}`);
    const drawnForTraining = shareOf(TRAIN) * flightsOf(TRAIN);
    const evenShare = Number(Math.min(EVEN_SHARE, MOST_EVEN / 2 / drawnForTraining).toFixed(3));

    const frame = await FeatureFrame.choose(engine, {
      marked: labelled.with({
        _history: "true",
        _subject: `${usable} AND _hash < CASE _split ${limits.join(" ")} END`,
      }),
      lookups,
      inputs,
      moment: "schedule",
      instant: drawnInstant(evenShare),
      kept: ["_y", "_split", "_hash", "taxiin", "wheelson"],
    });
    const others = { landed: landing(evenShare), even: `CAST(${isEven(evenShare)} AS INT)` };
    const labels = { y: "CASE WHEN zone_group = '' THEN _y END", split: "_split", hash: "_hash" };
    const numbers = await frame.read(frame.relation.pick("id", ...NUMBERS, others, labels));
    const columns = Object.fromEntries(numbers.map(({ name, values }) => [name, values])) as Columns;
    return new Examples(frame, columns, { origin: await frame.category("origin"), dest: await frame.category("dest") });
  }

  /** The rows that were unfinished at their instants, and have all that an example needs. */
  get rows(): Int32Array {
    const { moment, arrived, y, depdelay } = this.columns;
    const everyRow = new Int32Array(this.frame.count).map((_, row) => row);
    return everyRow.filter((row) => moment[row] < arrived[row] && !Number.isNaN(y[row] + depdelay[row]));
  }

  at(row: number): Example {
    const { columns } = this;
    const isEven = columns.even[row] === 1;
    const now = columns.moment[row];
    const { times, gaps } = withGaps(this.timesAt(row), isEven ? [] : gapsToShow(columns.hash[row]));
    return {
      situation: {
        origin: this.codeAt("origin", row),
        dest: this.codeAt("dest", row),
        now,
        times: toldBy(times, now),
        gaps,
      },
      split: columns.split[row],
      isEven,
      arrdelay: columns.y[row],
      depdelay: columns.depdelay[row],
    };
  }

  codeAt(end: "origin" | "dest", row: number): string {
    const { values, labels = [] } = this.airports[end];
    return labels[values[row]];
  }

  private timesAt(row: number): FlightTimes {
    const { scheduled, planned, departed, took_off, landed, arrived } = this.columns;
    const orNull = (time: number): number | null => (Number.isNaN(time) ? null : time);
    return {
      scheduled: scheduled[row],
      planned: planned[row],
      departed: departed[row],
      tookOff: orNull(took_off[row]),
      landed: orNull(landed[row]),
      arrived: arrived[row],
      ended: arrived[row],
    };
  }
}

/** A flight's times as a feed with some gaps would tell them. One that has no takeoff has that gap anyway. */
function withGaps(times: FlightTimes, shown: Gap[]): { times: FlightTimes; gaps: Gap[] } {
  if (times.tookOff === null) return { times, gaps: [...shown.filter((gap) => gap !== "gate"), "takeoff"] };
  if (shown.includes("gate")) return { times: { ...times, departed: null }, gaps: shown };
  if (shown.includes("takeoff")) return { times: { ...times, tookOff: null, landed: null }, gaps: shown };
  return { times, gaps: shown };
}
