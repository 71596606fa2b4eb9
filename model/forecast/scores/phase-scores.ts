import { groupBy } from "../../../runtime/grouping.js";
import { PHASES, type Phase } from "../outlook.js";
import { eachQuantile, lossOf, type Quantiles, quantilesOf } from "../quantiles.js";

/** A forecast of a flight's arrival delay, with the simple rule's guess and the real one. */
export interface Outcome {
  phase: Phase;
  quantiles: Quantiles;
  rule: number;
  actual: number;
}

/** How the forecasts of one phase turned out. A loss is the pinball loss in minutes, averaged over the three quantiles. */
export interface PhaseScores {
  phase: Phase;
  rows: number;
  loss: number;
  ruleLoss: number;
  /** The share of the flights that arrived within their 80% interval. */
  coverage: number;
  /** The mean absolute error of the median. */
  mae: number;
}

/** By phase, the quantiles of the rule's error in training. Added to its guess, they are the rule's own quantiles. */
export type RuleErrors = Record<Phase, Quantiles>;

export function findRuleErrors(outcomes: Outcome[]): RuleErrors {
  const errorsOf = (phase: Phase): Quantiles => {
    const errors = outcomes.filter((it) => it.phase === phase).map(({ actual, rule }) => actual - rule);
    return errors.length > 0 ? quantilesOf(errors) : [0, 0, 0];
  };
  return Object.fromEntries(PHASES.map((phase) => [phase, errorsOf(phase)])) as RuleErrors;
}

/** The scores of each phase that has any outcomes, in the order of a flight. */
export function scoreByPhase(outcomes: Outcome[], ruleErrors: RuleErrors): PhaseScores[] {
  const scores = groupBy(outcomes, ({ phase }) => phase).map((own): PhaseScores => {
    const [{ phase }] = own;
    const mean = (of: (outcome: Outcome) => number): number => own.reduce((sum, it) => sum + of(it), 0) / own.length;
    const ofRule = (rule: number): Quantiles => eachQuantile(ruleErrors[phase], (error) => rule + error);
    return {
      phase,
      rows: own.length,
      loss: mean(({ quantiles, actual }) => lossOf(quantiles, actual)),
      ruleLoss: mean(({ rule, actual }) => lossOf(ofRule(rule), actual)),
      coverage: mean((outcome) => Number(isCovered(outcome))),
      mae: mean(({ quantiles, actual }) => Math.abs(actual - quantiles[1])),
    };
  });
  return scores.sort((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase));
}

export function isCovered({ quantiles: [low, , high], actual }: Outcome): boolean {
  return actual >= low && actual <= high;
}
