import type { Schema } from "../../schemas/schema.js";
import type { Input } from "../features/feature-list.js";
import type { Shares } from "../learners/shares.js";
import { treeShap } from "../learners/trees/scoring/tree-shap.js";
import { treeWalker } from "../learners/trees/scoring/tree-walker.js";
import { type Outlook, outlookFinder, type Situation, STATE_INPUTS } from "./outlook.js";
import { type Quantiles, widened } from "./quantiles.js";
import type { Stage } from "./stages.js";
import type { Delay, QuantileTrees, StoredForecast } from "./stored-forecast.js";
import { binCompleter, type FlightFeatures } from "./tree-inputs.js";

/** What the trees make of a flight. One that has left has no `departure`. */
export interface Estimate {
  outlook: Outlook;
  arrival: Quantiles;
  departure?: Quantiles;
}

type QuantileScorer = (bins: Uint8Array, start: number) => Quantiles;

/** Runs a forecast model's trees. Training's scores, `forecast` and `serve` all go through here. */
export class Forecaster {
  private readonly outlookOf;
  private readonly complete;
  /** Each stage's trees. They are laid out when they are first needed. */
  private readonly scorers = new Map<QuantileTrees, QuantileScorer>();

  constructor(
    schema: Schema,
    readonly inputs: Input[],
    readonly stored: StoredForecast,
  ) {
    this.outlookOf = outlookFinder(stored);
    this.complete = binCompleter(schema, inputs, stored.edges);
  }

  estimate(situation: Situation, { bins, signals }: FlightFeatures): Estimate {
    const outlook = this.outlookOf(situation, signals);
    this.complete(bins, outlook);
    const quantilesOf = (delay: Delay): Quantiles | undefined => {
      const quantiles = this.scorerOf(outlook.stage, delay)?.(bins, outlook[delay]);
      return quantiles && widened(quantiles, this.stored.widening[outlook.phase][delay]);
    };
    return { outlook, arrival: quantilesOf("arrival") as Quantiles, departure: quantilesOf("departure") };
  }

  /** Each input's share of the median arrival delay. */
  explain(situation: Situation, { bins, signals }: FlightFeatures): Shares {
    const outlook = this.outlookOf(situation, signals);
    const { base, trees } = this.stored.stages[outlook.stage].arrival.median;
    const { mean, sharesOf } = treeShap(trees);
    const ofTrees = sharesOf([...this.complete(bins, outlook)]);

    const names = [...this.inputs.map(({ name }) => name), ...STATE_INPUTS];
    const shares = Object.fromEntries(names.map((name, at) => [name, ofTrees[at]]));
    const lostInTheAir = Object.values(outlook.terms).reduce((rest, minutes) => rest - minutes, outlook.arrival);
    for (const [name, minutes] of Object.entries({ ...outlook.terms, minutes_since_takeoff: lostInTheAir }))
      shares[name] = (shares[name] ?? 0) + minutes;
    return { base: base + mean, shares };
  }

  private scorerOf(stage: Stage, delay: Delay): QuantileScorer | undefined {
    const trees = this.stored.stages[stage][delay];
    if (trees && !this.scorers.has(trees)) this.scorers.set(trees, quantileScorer(trees, this.stored.edges.length));
    return trees && this.scorers.get(trees);
  }
}

function quantileScorer({ low, median, high }: QuantileTrees, inputs: number): QuantileScorer {
  const [walkLow, walkMedian, walkHigh] = [low, median, high].map(({ trees }) => treeWalker(trees, inputs));
  return (bins, start) => {
    const middle = walkMedian(bins, start + median.base);
    return [walkLow(bins, middle + low.base), middle, walkHigh(bins, middle + high.base)];
  };
}
