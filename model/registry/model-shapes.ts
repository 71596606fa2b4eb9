import * as v from "valibot";
import { COUNT, type Shape } from "../../lake/store/documents.js";
import { MOMENTS } from "../../schemas/moments.js";
import type { RouteScore } from "./model.js";

// What a model's stored files must look like, in all that predicting, training again and listing rest on.

const NUMBERS = v.array(v.number());
const TEXTS = v.array(v.string());
const MEAN = v.nullable(v.number());

/** The format number of a model file. It is read first, since a later format may differ in all else. */
export const MODEL_HEAD = v.object({ format: COUNT });

const RECIPE = v.object({
  target: v.object({
    name: v.string(),
    sql: v.string(),
    binary: v.optional(v.literal(true)),
    reads: v.optional(TEXTS),
  }),
  filter: v.string(),
  moment: v.picklist(MOMENTS),
  features: TEXTS,
  categories: TEXTS,
  learner: v.string(),
  leaks: TEXTS,
  lambda: NUMBERS,
  alpha: NUMBERS,
  folds: COUNT,
  threshold: v.number(),
  seed: COUNT,
  valid: v.number(),
});

const SCORES = v.object({ rows: COUNT, baseline: v.object({}) });
const INTERVAL = v.optional(v.object({ edges: NUMBERS, low: NUMBERS, high: NUMBERS }));
const PHASE_SCORES = v.array(v.object({ phase: v.string(), loss: v.number(), ruleLoss: v.number() }));
const DATE = v.pipe(v.string(), v.isoDate());
const COMPARISONS = v.array(v.object({ rows: COUNT, actual: v.number(), predicted: v.number() }));

export const INPUTS = v.array(v.object({ name: v.string(), category: v.boolean(), levels: v.optional(TEXTS) }));

export const MODEL = v.object({
  name: v.string(),
  version: COUNT,
  trainedAt: v.string(),
  recipe: RECIPE,
  tables: v.record(v.string(), COUNT),
  inputs: INPUTS,
  coefficients: v.array(v.object({ term: v.string(), estimate: v.number() })),
  trees: v.optional(v.object({ logistic: v.boolean(), trees: COUNT })),
  forecast: v.optional(
    v.object({
      ruleErrors: v.record(v.string(), v.pipe(NUMBERS, v.length(3))),
      train: PHASE_SCORES,
      valid: PHASE_SCORES,
      test: PHASE_SCORES,
    }),
  ),
  interval: INTERVAL,
  stale: v.optional(v.object({ limits: v.record(v.string(), v.number()), train: SCORES, interval: INTERVAL })),
  period: v.optional(v.object({ from: DATE, to: DATE })),
  ranges: v.optional(v.record(v.string(), v.tuple([v.number(), v.number()]))),
  rule: v.optional(v.object({ name: v.string(), overall: v.number(), means: v.record(v.string(), v.number()) })),
  heldBack: v.optional(v.string()),
  train: SCORES,
  valid: v.nullable(SCORES),
  test: v.nullable(SCORES),
  deciles: v.object({ train: COMPARISONS, valid: COMPARISONS, test: COMPARISONS }),
  carriers: COMPARISONS,
  notes: TEXTS,
  files: v.objectWithRest({ routes: v.string() }, v.string()),
});

export const ROUTES: Shape<RouteScore[]> = v.array(
  v.object({
    origin: v.string(),
    dest: v.string(),
    carrier: v.nullable(v.string()),
    flights: COUNT,
    distance: MEAN,
    mean_depdelay: MEAN,
    mean_arrdelay: MEAN,
    mean_gain: MEAN,
    predicted_gain: MEAN,
    actual: v.number(),
    predicted: v.number(),
  }),
);
