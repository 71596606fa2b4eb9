import { collect, type EngineOptions, type Row } from "./engine/engine.js";
import type { ReadOptions } from "./ingest/detect/read-options.js";
import type { Outcomes } from "./ingest/files/each-source.js";
import { ingest, type Landed } from "./ingest/files/ingest.js";
import { Lake } from "./lake/lake.js";
import type { Model } from "./model/model.js";
import type { Prediction } from "./model/prediction/outcome.js";
import { type PredictOptions, predict } from "./model/prediction/predict.js";
import { type TrainOptions, train } from "./model/train.js";
import { type Status, status } from "./operations/status.js";
import { type QueryOptions, query } from "./query/query.js";
import { type PromoteOptions, type Promotion, promote } from "./transform/promote.js";

export { type ErrorCode, FlightlakeError } from "./runtime/error.js";
export type {
  EngineOptions,
  Model,
  Prediction,
  PredictOptions,
  PromoteOptions,
  Promotion,
  QueryOptions,
  ReadOptions,
  Row,
  Status,
  TrainOptions,
};

export type Ingested = Outcomes<Landed>;

/** An open lake. Each method does what the command of its name does, and fails with a `FlightlakeError`. */
export interface Flightlake {
  /** A file that is refused is listed under `refused`, and does not stop the others. */
  ingest(paths: string | string[], options?: ReadOptions): Promise<Ingested>;
  promote(options?: PromoteOptions): Promise<Promotion[]>;
  status(): Promise<Status>;
  query<T = Row>(sql: string, options?: QueryOptions): Promise<T[]>;
  train(recipe: string, options?: TrainOptions): Promise<Model>;
  predict(model: string, options: PredictOptions): Promise<Prediction[]>;
  close(): Promise<void>;
}

/** Opens a folder or an `s3://bucket/prefix`. Nothing is written until something lands. */
export async function openLake(location: string): Promise<Flightlake> {
  const lake = await Lake.open(location);
  return {
    ingest: (paths, options) => ingest(lake, [paths].flat(), options),
    promote: (options) => promote(lake, options),
    status: () => status(lake),
    query: <T>(sql: string, options: QueryOptions = {}) => query(lake, sql, options, collect<T>),
    train: (recipe, options) => train(lake, recipe, options),
    predict: (model, options) => predict(lake, model, options, collect<Prediction>),
    close: () => lake.close(),
  };
}
