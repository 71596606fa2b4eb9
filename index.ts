export type { Content } from "./api/content.js";
export type { ServeOptions } from "./api/daemon-options.js";
export type { Consumed, ConsumeOptions, Server } from "./api/daemons.js";
export type {
  Flightlake,
  Ingested,
  IngestOptions,
  LakeOptions,
  Produced,
  ProduceOptions,
  Retraction,
  RetractOptions,
} from "./api/flightlake.js";
export type { JobOptions, ProgressReport } from "./api/jobs.js";
export type { KafkaSettings } from "./api/kafka.js";
export { openLake } from "./api/open-lake.js";
export type { PollOptions, PollOutcome } from "./api/poll.js";
export type { ReplayOptions } from "./api/replay.js";
export type { EngineOptions, Row } from "./engine/engine.js";
export type { ReadOptions } from "./ingest/detect/read-options.js";
export type { LakeSettings } from "./lake/delta/settings.js";
export type { S3Settings } from "./lake/store/s3-settings.js";
export type { Replayed } from "./live/replay/replay.js";
export type { ForecastOptions } from "./model/forecast/forecast.js";
export type { Forecast } from "./model/forecast/forecast-row.js";
export type { Prediction } from "./model/prediction/outcome.js";
export type { PredictOptions } from "./model/prediction/predict.js";
export type { Model } from "./model/registry/model.js";
export type { TrainOptions } from "./model/train.js";
export type { MaintainOptions, Maintenance } from "./operations/maintain.js";
export type { SchemaListing } from "./operations/schema/listing.js";
export type { Status } from "./operations/status.js";
export type { Trace } from "./operations/trace.js";
export type { Verification } from "./operations/verify.js";
export type { QueryOptions } from "./query/query.js";
export type { Report, ReportOptions } from "./query/reports/report.js";
export type { Parameter } from "./query/sql/parameters.js";
export { type ErrorCode, FlightlakeError } from "./runtime/error.js";
export type { Declarations } from "./schemas/declarations.js";
export type { PromoteOptions, Promotion } from "./transform/promote.js";
