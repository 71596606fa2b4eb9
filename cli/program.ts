import { createRequire } from "node:module";
import { Command, Option } from "commander";
import { usage } from "../runtime/error.js";
import { backup } from "./commands/backup.js";
import { catalog } from "./commands/catalog.js";
import { configure } from "./commands/configure.js";
import { consume } from "./commands/consume.js";
import { dashboard } from "./commands/dashboard.js";
import { demo } from "./commands/demo.js";
import { features } from "./commands/features.js";
import { fetch } from "./commands/fetch.js";
import { files } from "./commands/files.js";
import { forecast } from "./commands/forecast.js";
import { ingest } from "./commands/ingest.js";
import { maintain } from "./commands/maintain.js";
import { mappings } from "./commands/mappings.js";
import { models } from "./commands/models.js";
import { poll } from "./commands/poll.js";
import { predict } from "./commands/predict.js";
import { produce } from "./commands/produce.js";
import { promote } from "./commands/promote.js";
import { query } from "./commands/query.js";
import { replay } from "./commands/replay.js";
import { report } from "./commands/report.js";
import { retract } from "./commands/retract.js";
import { run } from "./commands/run.js";
import { schedule } from "./commands/schedule.js";
import { schema } from "./commands/schema.js";
import { serve } from "./commands/serve.js";
import { status } from "./commands/status.js";
import { trace } from "./commands/trace.js";
import { train } from "./commands/train.js";
import { verify } from "./commands/verify.js";
import { pairs } from "./options.js";

/** The commands. Each imports its work only when it runs, which keeps `--help` and the light ones quick to start. */
const COMMANDS = [
  demo,
  run,
  fetch,
  ingest,
  produce,
  consume,
  poll,
  serve,
  replay,
  promote,
  schedule,
  status,
  query,
  report,
  train,
  models,
  predict,
  forecast,
  features,
  dashboard,
  catalog,
  files,
  trace,
  verify,
  maintain,
  configure,
  schema,
  mappings,
  retract,
  backup,
];

export function buildProgram(): Command {
  const program = new Command("flightlake")
    .description("A data lake for US airline on-time data: CSV to Kafka to Avro to Parquet to delay models.")
    .version(createRequire(import.meta.url)("../../package.json").version)
    .addOption(
      new Option("--lake <place>", "a folder or s3://bucket/prefix").env("FLIGHTLAKE_LAKE").default("data/lake"),
    )
    .addOption(new Option("--brokers <list>", "Kafka, as host:port,host:port").env("FLIGHTLAKE_BROKERS"))
    .addOption(
      new Option("--engine <name>", "what runs the SQL").choices(["embedded", "spark"]).env("FLIGHTLAKE_ENGINE"),
    )
    .addOption(new Option("--master <url>", "Spark's master").env("FLIGHTLAKE_SPARK_MASTER"))
    .option("--conf <name=value>", "a Spark setting; may be repeated", pairs)
    .option("--lake-only", "SQL in a query or a flag can read the lake's tables, and no other file")
    .option("--json", "print the result as one JSON value")
    .option("--quiet", "show no progress")
    .option("--verbose", "show an error's stack trace")
    .addHelpText("after", "\nExample:\n  flightlake run\n\n`flightlake COMMAND --help` says more about each.")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("  Add --help to see how it is used.")
    .hook("preAction", refuseEmptyPaths)
    .exitOverride();
  for (const define of COMMANDS) define(program);
  return program;
}

/** Refuses an empty path, which an unset variable in a script gives, and which would mean the current folder. */
function refuseEmptyPaths(program: Command, command: Command): void {
  const given = command.optsWithGlobals();
  for (const option of [...program.options, ...command.options]) {
    const isPath = /<(folder|file|place)>/.test(option.flags);
    if (isPath && given[option.attributeName()] === "") throw usage(`${option.long} is empty.`, "Give it a path.");
  }
}
