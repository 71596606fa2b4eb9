import type { Command } from "commander";
import { action } from "../context.js";
import { AS_OF, command, type OutputFlags, withOutputFlags } from "../options.js";
import { EXACT } from "../print.js";

export function query(program: Command): void {
  const description =
    "Run a SELECT over flights, airports, carriers, planes, weather, rejects, predictions, raw.* and decomposed.*.";
  const examples = [
    'query "SELECT origin, avg(depdelay) FROM flights GROUP BY 1"',
    'query "FROM flights WHERE month = 1" --as-of 0 --out january.csv',
  ];
  withOutputFlags(command(program, "query <sql>", description, ...examples))
    .option(...AS_OF)
    .action(
      action(async (context, flags: OutputFlags & { asOf?: string }, sql: string) => {
        const [{ query }, { writeResult }] = await Promise.all([
          import("../../query/query.js"),
          import("../output.js"),
        ]);
        if (context.flags.engine === "spark") context.progress.start("query on Spark");
        const options = { asOf: flags.asOf, ...context.engine };
        await query(
          await context.lake(),
          sql,
          options,
          (result) => writeResult(context, flags, result, EXACT),
          context.progress,
        );
      }),
    );
}
