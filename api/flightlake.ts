import type { EngineOptions, Row } from "../engine/engine.js";
import type { ReadOptions } from "../ingest/detect/read-options.js";
import type { Outcomes } from "../ingest/files/each-source.js";
import type { Landed } from "../ingest/files/ingest.js";
import type { Sent } from "../ingest/kafka/produce.js";
import type { LakeSettings } from "../lake/delta/settings.js";
import type { S3Settings } from "../lake/store/s3-settings.js";
import type { Replayed } from "../live/replay/replay.js";
import type { ForecastOptions } from "../model/forecast/forecast.js";
import type { Forecast } from "../model/forecast/forecast-row.js";
import type { Prediction } from "../model/prediction/outcome.js";
import type { PredictOptions } from "../model/prediction/predict.js";
import type { Model } from "../model/registry/model.js";
import type { TrainOptions } from "../model/train.js";
import type { MaintainOptions, Maintenance } from "../operations/maintain.js";
import type { RetractChoice } from "../operations/retract-as-asked.js";
import type { Retracted } from "../operations/retraction.js";
import type { SchemaListing } from "../operations/schema/listing.js";
import type { Status } from "../operations/status.js";
import type { Trace } from "../operations/trace.js";
import type { Verification } from "../operations/verify.js";
import type { QueryOptions } from "../query/query.js";
import type { Report, ReportOptions } from "../query/reports/report.js";
import type { Declarations } from "../schemas/declarations.js";
import type { PromoteOptions, Promotion } from "../transform/promote.js";
import type { Content } from "./content.js";
import type { ServeOptions } from "./daemon-options.js";
import type { Consumed, ConsumeOptions, Server } from "./daemons.js";
import type { JobOptions } from "./jobs.js";
import type { KafkaSettings, Topics } from "./kafka.js";
import type { PollOptions, PollOutcome } from "./poll.js";
import type { ReplayOptions } from "./replay.js";

export interface LakeOptions {
  s3?: S3Settings;
  kafka?: KafkaSettings;
}

export interface IngestOptions extends ReadOptions, JobOptions {
  /** What `trace`, `retract` and `rejects` call content that is not a file. By default, `stream`. */
  name?: string;
}

export interface ProduceOptions extends IngestOptions, Topics {
  /** The most records to send in a second. */
  rate?: number;
}

export interface RetractOptions extends RetractChoice, EngineOptions, JobOptions {}

export type Ingested = Outcomes<Landed>;
export type Produced = Outcomes<Sent>;

/** What was taken out, and the lake's status after it. */
export interface Retraction extends Status {
  retracted: Retracted[];
}

/** An open lake. Each method does what the command of its name does, and fails with a `FlightlakeError`. */
export interface Flightlake {
  /** Lands records in the raw zone. A file that is refused is listed under `refused`, and does not stop the others. */
  ingest(content: Content, options?: IngestOptions): Promise<Ingested>;
  /** Takes all that has landed through to the tables. */
  promote(options?: PromoteOptions & JobOptions): Promise<Promotion[]>;
  /** Says where every record is. */
  status(): Promise<Status>;

  /** Gives all the rows of one SELECT. */
  query<T = Row>(sql: string, options?: QueryOptions & JobOptions): Promise<T[]>;
  /** Streams the rows of one SELECT, for a result that is too large for memory. Leaving the loop ends the query. */
  stream<T = Row>(sql: string, options?: QueryOptions & JobOptions): AsyncIterable<T>;
  /** Answers one of the usual questions, such as `carriers` or `accuracy`. */
  report(name: string, options?: ReportOptions & JobOptions): Promise<Report>;

  /** Trains a recipe, and stores the model as a new version. */
  train(recipe: string, options?: TrainOptions & JobOptions): Promise<Model>;
  /** Scores a file, some of the lake's flights, or one flight. */
  predict(model: string, options: PredictOptions & JobOptions): Promise<Prediction[]>;
  /** Forecasts each flight that is unfinished at an instant, with the model that `train("forecast")` stores. */
  forecast(options?: ForecastOptions & JobOptions): Promise<Forecast[]>;
  /** Lists the models in use or, with `all`, every version. */
  models(options?: { all?: boolean }): Promise<Model[]>;
  /** Gives one model, by `name` or `name@version`. */
  models(name: string): Promise<Model>;

  /** Sends records to Kafka. */
  produce(content: Content, options?: ProduceOptions): Promise<Produced>;
  /** Lands Kafka's records, up to its end with `untilEnd`, or else until `signal` stops it. */
  consume(options: ConsumeOptions): Promise<Consumed>;
  /** Asks the web services that YAML files describe, and lands what is new: `once`, or else until `signal` stops it. */
  poll(files: string | readonly string[], options: PollOptions): Promise<PollOutcome>;
  /** Starts to land, promote, predict and answer. Resolves once it listens or, with `untilEnd`, once it has ended. */
  serve(options?: ServeOptions): Promise<Server>;
  /** Turns finished flights into the feed that they would have been, in a file or in Kafka. */
  replay(content: Content, options?: ReplayOptions): Promise<Replayed>;

  /** Follows a row back to the source lines that made it. */
  trace(uuid: string, options?: Pick<JobOptions, "signal">): Promise<Trace>;
  /** Recounts every zone against the ledger. What is missing or altered is in the result, and is no failure. */
  verify(options?: JobOptions): Promise<Verification>;
  /** Compacts, checkpoints and cleans. */
  maintain(options?: MaintainOptions & JobOptions): Promise<Maintenance>;
  /** Changes the given settings, and returns all settings. */
  configure(settings?: Partial<LakeSettings>): Promise<LakeSettings>;
  /** Gives the lake's tables and columns, after adding your own: those of a YAML file, or of an object like one. */
  schema(additions?: string | Declarations): Promise<SchemaListing>;
  /** Takes a source out of the tables: a file by its path, name or hash, or a partition, poll or webhook with `offsets`. */
  retract(source: string | undefined, options?: RetractOptions): Promise<Retraction>;

  /** Stops the lake's servers and consumers, even those starting up, and closes its connections. Later calls fail. */
  close(): Promise<void>;
}
