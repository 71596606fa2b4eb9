import type { Row } from "../../engine/engine.js";
import type { Schema } from "../../schemas/schema.js";
import { inputColumn } from "../features/feature.js";
import { type Input, isHistory, isOfAircraft } from "../features/feature-list.js";
import type { Model } from "../registry/model.js";

/** A value is far outside the training range if it is beyond an end by this share of the range's width. */
const FAR = 0.25;

/** Says where a flight is unlike those that the model learned from. It has its row inputs as `x_<input>`, and `tailnum`. */
export function caveatsOf(schema: Schema, { inputs, ranges = {} }: Model): (flight: Row) => string[] {
  const checks = [
    ...inputs.filter(({ name, levels }) => levels && !isHistory(name)).map(unseenLevel),
    ...Object.entries(ranges).map(([name, range]) => farOutside(name, range)),
    ...(inputs.some(({ name }) => isOfAircraft(schema, name)) ? [unknownAircraft] : []),
  ];
  return (flight) => checks.map((check) => check(flight)).filter((note) => note !== undefined);
}

type Check = (flight: Row) => string | undefined;

function unseenLevel({ name, levels }: Input): Check {
  const seen = new Set(levels);
  const key = inputColumn(name);
  return (flight) => {
    const level = flight[key];
    return level === null || seen.has(String(level)) ? undefined : `${name} ${level} was not seen in training`;
  };
}

function farOutside(name: string, [low, high]: [number, number]): Check {
  const margin = FAR * (high - low);
  const key = inputColumn(name);
  const shown = (value: number): number => Number(value.toFixed(2));
  return (flight) => {
    const value = flight[key];
    if (typeof value !== "number" || (value >= low - margin && value <= high + margin)) return undefined;
    return `${name} ${shown(value)} is far outside the ${shown(low)} to ${shown(high)} of training`;
  };
}

function unknownAircraft({ tailnum }: Row): string | undefined {
  return tailnum === null ? "the aircraft is not known" : undefined;
}
