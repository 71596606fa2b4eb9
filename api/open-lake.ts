import { collect } from "../engine/engine.js";
import { ingest } from "../ingest/files/ingest.js";
import { Lake } from "../lake/lake.js";
import { ALL_REPORTS } from "../model/evaluation/reports.js";
import { forecast } from "../model/forecast/forecast.js";
import type { Prediction } from "../model/prediction/outcome.js";
import { predict } from "../model/prediction/predict.js";
import type { Model } from "../model/registry/model.js";
import { listModels, readModel } from "../model/registry/registry.js";
import { train } from "../model/train.js";
import { configure } from "../operations/configure.js";
import { maintain } from "../operations/maintain.js";
import { retractAsAsked } from "../operations/retract-as-asked.js";
import { changeSchema } from "../operations/schema/change-schema.js";
import { listSchema } from "../operations/schema/listing.js";
import { status } from "../operations/status.js";
import { trace } from "../operations/trace.js";
import { verify } from "../operations/verify.js";
import { type QueryOptions, query } from "../query/query.js";
import { report } from "../query/reports/report.js";
import { YamlDocument } from "../runtime/yaml-document.js";
import { promote } from "../transform/promote.js";
import { checked, checkedText } from "./checks.js";
import { asPaths } from "./content.js";
import type { ServeOptions } from "./daemon-options.js";
import type { Consumed, ConsumeOptions, Server } from "./daemons.js";
import type { Flightlake, LakeOptions } from "./flightlake.js";
import { checkSignal, type JobOptions, runJob } from "./jobs.js";
import { type KafkaSettings, kafkaOptions, requireKafka } from "./kafka.js";
import { closedError, Lifetime } from "./lifetime.js";
import { streamRows } from "./row-stream.js";

type Methods<Names extends keyof Flightlake> = Pick<Flightlake, Names>;

/** Opens a folder or an `s3://bucket/prefix`. Nothing is written until something lands. */
export async function openLake(location: string, options?: LakeOptions): Promise<Flightlake> {
  // Release 1.0.0 took no options, and so could be handed to `map`, which adds an index.
  const { s3, kafka } = checked("openLake", typeof options === "number" ? {} : options);
  const lake = await Lake.open(checkedText("openLake", "a location", location), s3);
  const lifetime = new Lifetime();

  const methods = {
    ...loading(lake),
    ...asking(lake),
    ...learning(lake),
    ...feeding(lake, kafka, lifetime),
    ...upkeep(lake),
  };
  return {
    ...lifetime.guard(methods),
    async close() {
      await lifetime.close();
      await lake.close();
    },
  };
}

function loading(opened: Lake): Methods<"ingest" | "promote" | "status"> {
  return {
    async ingest(content, given) {
      const call = checked("ingest", given);
      return runJob(opened, call, async ({ lake, options, progress }) => {
        const outcomes = await asPaths(content, call, (paths) => ingest(lake, paths, options, progress));
        // A file whose reading was stopped is not one that was refused.
        if (outcomes.refused.length > 0) checkSignal(call.signal);
        return outcomes;
      });
    },
    promote: async (given) =>
      runJob(opened, checked("promote", given), ({ lake, options, progress }) => promote(lake, options, progress)),
    status: () => status(opened),
  };
}

function asking(opened: Lake): Methods<"query" | "stream" | "report"> {
  return {
    query: async <T>(sql: string, given?: QueryOptions & JobOptions) =>
      runJob(opened, checked("query", given), ({ lake, options, progress }) =>
        query(lake, checkedText("query", "SQL", sql), options, collect<T>, progress),
      ),
    async *stream<T>(sql: string, given?: QueryOptions & JobOptions) {
      const call = checked("stream", given);
      const rows = streamRows((read) =>
        runJob(opened, call, ({ lake, options, progress }) =>
          query(lake, checkedText("stream", "SQL", sql), options, read, progress),
        ),
      );
      try {
        for await (const row of rows) {
          checkSignal(call.signal);
          yield row as T;
        }
      } catch (error) {
        checkSignal(call.signal);
        throw error;
      }
    },
    report: async (name, given) =>
      runJob(opened, checked("report", given), ({ lake, options, progress }) =>
        report(lake, checkedText("report", "a name", name), options, progress, ALL_REPORTS),
      ),
  };
}

function learning(opened: Lake): Methods<"train" | "predict" | "forecast" | "models"> {
  function models(options?: { all?: boolean }): Promise<Model[]>;
  function models(name: string): Promise<Model>;
  async function models(given?: string | { all?: boolean }): Promise<Model | Model[]> {
    return typeof given === "string" ? readModel(opened, given) : listModels(opened, checked("models", given));
  }

  return {
    train: async (recipe, given) =>
      runJob(opened, checked("train", given), ({ lake, options, progress }) =>
        train(lake, checkedText("train", "a recipe", recipe), options, progress),
      ),
    predict: async (model, given) =>
      runJob(opened, checked("predict", given), ({ lake, options, progress }) =>
        predict(lake, checkedText("predict", "a model", model), options, collect<Prediction>, progress),
      ),
    forecast: async (given) =>
      runJob(opened, checked("forecast", given), ({ lake, options, progress }) => forecast(lake, options, progress)),
    models,
  };
}

/** The methods that need Kafka's client or the HTTP server. Those are slow to load, so they are imported on use. */
function feeding(
  opened: Lake,
  kafka: KafkaSettings | undefined,
  lifetime: Lifetime,
): Methods<"produce" | "consume" | "poll" | "serve" | "replay"> {
  async function consume(call: ConsumeOptions): Promise<Consumed> {
    const { consumeInto } = await import("./daemons.js");
    return consumeInto(opened, requireKafka(kafka, call), call);
  }

  async function serve(call: ServeOptions): Promise<Server> {
    const { startServer } = await import("./daemons.js");
    const signal = lifetime.signalWith(call.signal);
    const server = await startServer(opened, kafkaOptions(kafka, call), { ...call, signal });
    lifetime.keep(server.ended);
    if (lifetime.isClosed) throw closedError("serve");
    return server;
  }

  return {
    async produce(content, given) {
      const call = checked("produce", given);
      const { produce } = await import("../ingest/kafka/produce.js");
      return runJob(opened, call, ({ lake, options, progress }) => {
        const settings = { ...options, ...requireKafka(kafka, call), lake, signal: call.signal };
        return asPaths(content, call, (paths) => produce(paths, settings, progress));
      });
    },
    async consume(given) {
      const call = checked("consume", given);
      if (call.untilEnd || !call.signal) return consume(call);
      return lifetime.keep(consume({ ...call, signal: lifetime.signalWith(call.signal) }));
    },
    async poll(files, given) {
      const call = checked("poll", given);
      const paths = [files].flat().map((path) => checkedText("poll", "a file", path));
      const signal = call.once || !call.signal ? call.signal : lifetime.signalWith(call.signal);
      const polling = import("./poll.js").then(({ pollInto }) => pollInto(opened, paths, { ...call, signal }));
      return call.once ? polling : lifetime.keep(polling);
    },

    serve: async (given) => lifetime.keep(serve(checked("serve", given))),
    async replay(content, given) {
      const call = checked("replay", given);
      const { replayFiles } = await import("./replay.js");
      return runJob(opened, call, () =>
        asPaths(content, call, (paths) => replayFiles(opened, paths, kafkaOptions(kafka, call), call)),
      );
    },
  };
}

function upkeep(opened: Lake): Methods<"trace" | "verify" | "maintain" | "configure" | "schema" | "retract"> {
  return {
    trace: async (uuid, given) =>
      runJob(opened, checked("trace", given), ({ lake }) => trace(lake, checkedText("trace", "a uuid", uuid))),
    verify: async (given) => runJob(opened, checked("verify", given), ({ lake, progress }) => verify(lake, progress)),
    maintain: async (given) =>
      runJob(opened, checked("maintain", given), ({ lake, options, progress }) => maintain(lake, options, progress)),
    configure: async (settings) => configure(opened, checked("configure", settings)),
    async schema(additions) {
      if (additions === undefined) return listSchema(await opened.readSchema());
      const file =
        typeof additions === "string" ? await YamlDocument.read(additions) : YamlDocument.of("the schema", additions);
      return listSchema((await changeSchema(opened, file)).schema);
    },
    retract: async (source, given) =>
      runJob(opened, checked("retract", given), async ({ lake, options, progress }) => {
        const named = source === undefined ? source : checkedText("retract", "a source", source);
        const retracted = await retractAsAsked(lake, options, named);
        await promote(lake, options, progress);
        return { retracted, ...(await status(lake)) };
      }),
  };
}
