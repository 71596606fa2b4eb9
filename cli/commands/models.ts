import type { Command } from "commander";
import { FlightlakeError } from "../../runtime/error.js";
import { action } from "../context.js";
import { compareModels, describeModel } from "../describe-model.js";
import { command, type OutputFlags, withOutputFlags } from "../options.js";
import { ROUNDED } from "../print.js";

export function models(program: Command): void {
  withOutputFlags(
    command(
      program,
      "models [name]",
      "List the stored models, or show NAME or NAME@VERSION.",
      "models",
      "models gain --routes --csv",
    ),
  )
    .option("--all", "list every version, or show every coefficient or feature")
    .option("--routes", "the scored summary by origin, destination and carrier, which --csv and --out are for")
    .action(
      action(async (context, flags: OutputFlags & { all?: boolean; routes?: boolean }, name?: string) => {
        if (flags.routes ? name === undefined : flags.csv || flags.out) {
          throw new FlightlakeError(
            "usage",
            "--routes needs a model, and --csv and --out need --routes.",
            "For example: flightlake models gain --routes --csv",
          );
        }
        const { listModels, readModel, readRoutes } = await import("../../model/registry.js");
        const lake = await context.lake();
        if (name === undefined) {
          const found = await listModels(lake, flags);
          const heads = found.map(({ name, version, trainedAt, recipe, tables, train, valid, test }) => ({
            name,
            version,
            trainedAt,
            recipe,
            tables,
            train,
            valid,
            test,
          }));
          return context.show(
            heads,
            () => compareModels(found) || "The lake has no models. Train one with `flightlake train gain`.",
          );
        }
        const model = await readModel(lake, name);
        if (!flags.routes) return context.show(model, () => describeModel(model, flags));
        const { rowsResult, writeResult } = await import("../output.js");
        await writeResult(context, flags, rowsResult(await readRoutes(lake, model)), ROUNDED);
      }),
    );
}
