import { double } from "../../../engine/dialect.js";
import type { Engine } from "../../../engine/engine.js";
import type { Relation } from "../../../engine/relation.js";
import type { Recipe } from "../../recipes/recipe.js";
import { TRAIN, VALID } from "../../training/splits.js";
import type { Forecaster } from "../forecaster.js";
import { PHASES, type Phase } from "../outlook.js";
import { factorToHold, LEVELS } from "../quantiles.js";
import type { Delay, StoredForecast } from "../stored-forecast.js";
import type { BinnedExamples } from "./stage-rows.js";

// Trees learn a little of each training day's weather by heart, so their intervals are too narrow on other days. The
// valid flights are therefore whole days, and each phase's intervals are widened until they hold 80% of those.

/** The fewest days of which whole ones are held out. */
const FEWEST_DAYS = 10;

/** Multiples of this have fractions that are spread evenly, so the valid days are too, over weeks and weekdays. */
const GOLDEN_RATIO = 0.6180339887;

/** The fewest flights of a phase by which its intervals are widened, and the limits of that. */
const FEWEST_FLIGHTS = 100;
const FACTORS = { least: 0.5, most: 3 };

export const NO_WIDENING = Object.fromEntries(
  PHASES.map((phase) => [phase, { arrival: 1, departure: 1 }]),
) as StoredForecast["widening"];

/** The flights with their `_split` into train and valid made by days. */
export async function withValidDays(engine: Engine, labelled: Relation, { valid, seed }: Recipe): Promise<Relation> {
  const isForLearning = `_split IN (${TRAIN}, ${VALID})`;
  const [{ days }] = await engine.rows<{ days: number }>(
    `SELECT count(DISTINCT flightdate) AS days FROM ${labelled.where(`${isForLearning} AND _y IS NOT NULL`)}`,
  );
  if (days < FEWEST_DAYS) return labelled;
  const share = `((${engine.sql.epochDay("flightdate")} + ${seed % 1000}) * ${double(GOLDEN_RATIO)}) % 1e0`;
  const byDay = `CASE WHEN ${share} < ${double(valid)} THEN ${VALID} ELSE ${TRAIN} END`;
  return labelled.with({ _split: `CASE WHEN ${isForLearning} THEN ${byDay} ELSE _split END` });
}

/** The factors that make each phase's intervals hold their share of these rows. The forecaster must have `NO_WIDENING`. */
export function findWidening(
  forecaster: Forecaster,
  { examples, features }: BinnedExamples,
  rows: Int32Array,
): StoredForecast["widening"] {
  const needed = new Map(PHASES.map((phase) => [phase, { arrival: [] as number[], departure: [] as number[] }]));
  for (const row of rows) {
    const { situation, arrdelay, depdelay } = examples.at(row);
    const { outlook, arrival, departure } = forecaster.estimate(situation, features.at(row));
    needed.get(outlook.phase)?.arrival.push(factorToHold(arrival, arrdelay));
    if (departure) needed.get(outlook.phase)?.departure.push(factorToHold(departure, depdelay));
  }

  const factorOf = (phase: Phase, delay: Delay): number => {
    const sorted = Float64Array.from(needed.get(phase)?.[delay] ?? []).sort();
    if (sorted.length < FEWEST_FLIGHTS) return 1;
    const factor = sorted[Math.floor((LEVELS[2] - LEVELS[0]) * sorted.length)];
    return Number(Math.max(FACTORS.least, Math.min(FACTORS.most, factor)).toFixed(3));
  };
  const factors = PHASES.map((it) => [it, { arrival: factorOf(it, "arrival"), departure: factorOf(it, "departure") }]);
  return Object.fromEntries(factors);
}
