import { createRequire } from "node:module";
import { Command, Option } from "commander";
import { usage } from "../runtime/error.js";
import { pairs } from "./options.js";

/** The commands, in the order of `--help`. Each is a function of its name, in a file of its name under `commands/`. */
const COMMANDS = [
  "demo",
  "run",
  "fetch",
  "ingest",
  "produce",
  "consume",
  "poll",
  "serve",
  "replay",
  "promote",
  "schedule",
  "status",
  "query",
  "report",
  "train",
  "models",
  "predict",
  "forecast",
  "features",
  "dashboard",
  "catalog",
  "files",
  "trace",
  "verify",
  "maintain",
  "configure",
  "schema",
  "mappings",
  "retract",
  "backup",
];

/**
 * The program, with all commands or only the one that is `named`. Loading code is most of a light command's time, which
 * is also why each imports its work only when it runs.
 */
export async function buildProgram(named = ""): Promise<Command> {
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

  const names = COMMANDS.includes(named) ? [named] : COMMANDS;
  const modules = await Promise.all(names.map((name) => import(`./commands/${name}.js`)));
  for (const [at, name] of names.entries()) modules[at][name](program);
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
