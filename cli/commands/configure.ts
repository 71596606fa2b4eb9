import { type Command, Option } from "commander";
import type { LakeSettings } from "../../lake/delta/settings.js";
import { action } from "../context.js";
import { command } from "../options.js";

export function configure(program: Command): void {
  command(program, "configure", "Show or change how a lake writes its tables.", "configure --parquet compact")
    .addOption(
      new Option("--parquet <kind>", "compact files are half the size; `maintain` rewrites the old ones").choices([
        "plain",
        "compact",
      ]),
    )
    .action(
      action(async (context, flags: Partial<LakeSettings>) => {
        const { configure } = await import("../../operations/configure.js");
        const settings = await configure(await context.lake(), flags);
        context.show(settings, () => `Parquet files: ${settings.parquet}`);
      }),
    );
}
