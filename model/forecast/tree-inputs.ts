import type { Progress } from "../../runtime/progress.js";
import { isKnownBy, MOMENTS, type Moment } from "../../schemas/moments.js";
import type { Schema } from "../../schemas/schema.js";
import type { FeatureFrame } from "../features/feature-frame.js";
import { featureNamed, type Input, isHistory, isOfAircraft } from "../features/feature-list.js";
import { binLevels, binNumbers, binOf } from "../learners/trees/binning.js";
import type { Ensemble } from "../learners/trees/ensemble.js";
import { type Gap, HIDES } from "./gaps.js";
import type { Outlook } from "./outlook.js";
import { SIGNALS, type Signals } from "./stages.js";

/** One flight's features: the bin of each input, with room for those of its state, and the signals' values. */
export interface FlightFeatures {
  bins: Uint8Array;
  signals: Signals;
}

/** The features of a feature frame's rows. */
export class FrameFeatures {
  constructor(
    /** Each input's bins. */
    private readonly columns: Uint8Array[],
    private readonly signals: Map<string, Float64Array>,
    /** The number of inputs, with those of the state. */
    private readonly width: number,
  ) {}

  /** Works out a frame's features, and bins them as a stored model does. */
  static async read(
    frame: FeatureFrame,
    inputs: Input[],
    edges: Ensemble["edges"],
    progress: Progress,
  ): Promise<FrameFeatures> {
    const columns = inputs.map(() => new Uint8Array(frame.count));
    const signals = new Map<string, Float64Array>();
    progress.start("features", inputs.length);
    for await (const column of frame.columns()) {
      const place = inputs.findIndex(({ name }) => name === column.name);
      const ownEdges = edges[place];
      if (ownEdges) binNumbers(column.values, ownEdges, columns[place]);
      else binLevels(column, inputs[place].levels ?? [], columns[place]);
      if (SIGNALS.some((name) => name === column.name)) signals.set(column.name, column.values);
      progress.advance(1);
    }
    return new FrameFeatures(columns, signals, edges.length);
  }

  at(row: number): FlightFeatures {
    const bins = new Uint8Array(this.width);
    for (let input = 0; input < this.columns.length; input++) bins[input] = this.columns[input][row];
    return { bins, signals: this.signalsAt(row) };
  }

  signalsAt(row: number): Signals {
    const signals = {} as Signals;
    for (const name of SIGNALS) signals[name] = (this.signals.get(name) as Float64Array)[row];
    return signals;
  }
}

/** Makes the function that readies a flight's bins for the trees: it hides what is not known, and adds its state. */
export function binCompleter(
  schema: Schema,
  inputs: Input[],
  edges: Ensemble["edges"],
): (bins: Uint8Array, outlook: Outlook) => Uint8Array {
  const placesWhere = (holds: (feature: string) => boolean): number[] =>
    [...inputs.keys()].filter((place) => holds(inputs[place].name));
  const hiddenByGap = new Map(Object.entries(HIDES).map(([gap, hides]) => [gap as Gap, placesWhere(hides)]));
  const hiddenAt = new Map(
    MOMENTS.map((moment) => [moment, placesWhere((name) => !isKnownBy(firstKnownAt(schema, name), moment))]),
  );
  const stateEdges = edges.slice(inputs.length) as number[][];

  return (bins, { moment, gaps, state }) => {
    for (const place of hiddenAt.get(moment) as number[]) bins[place] = 0;
    for (const gap of gaps) for (const place of hiddenByGap.get(gap) as number[]) bins[place] = 0;
    for (let at = 0; at < state.length; at++) bins[inputs.length + at] = binOf(state[at], stateEdges[at]);
    return bins;
  };
}

/** When a feature stops being a leak. Other flights are always known: their features wait for boarding only to be of use. */
function firstKnownAt(schema: Schema, feature: string): Moment {
  const { knownAt } = featureNamed(schema, feature);
  return isHistory(feature) && knownAt === "boarding" && !isOfAircraft(schema, feature) ? "schedule" : knownAt;
}
