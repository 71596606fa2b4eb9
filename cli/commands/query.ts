import type { Command } from "commander";
import { action, type Context } from "../context.js";
import { AS_OF, command, type OutputFlags, withOutputFlags } from "../options.js";
import { EXACT } from "../print.js";

export function query(program: Command): void {
  const description =
    "Run a SELECT over the tables that `schema` lists, flight_times, rejects, predictions, forecasts, raw.* and decomposed.*.";
  const examples = [
    'query "SELECT origin, avg(depdelay) FROM flights GROUP BY 1"',
    'query "FROM flights WHERE month = 1" --as-of 0 --out january.csv',
  ];
  withOutputFlags(command(program, "query <sql>", description, ...examples))
    .option(...AS_OF)
    .action(action(run));
}

async function run(context: Context, flags: OutputFlags & { asOf?: string }, sql: string): Promise<void> {
  const { query, queryToParquet } = await import("../../query/query.js");
  const { noteWritten, outputFormat, outsideLake, writeResult } = await import("../output.js");
  const { progress } = context;
  const lake = await context.lake();
  const options = { asOf: flags.asOf, ...context.engine };
  if (context.flags.engine === "spark") progress.start("query on Spark");

  if (outputFormat(context, flags) === "parquet") {
    const out = await outsideLake(context, String(flags.out));
    return noteWritten(context, await queryToParquet(lake, sql, options, out, progress), out);
  }
  await query(lake, sql, options, (result) => writeResult(context, flags, result, EXACT), progress);
}
