import { type Command, Option } from "commander";
import type { LakeSettings } from "../../lake/delta/settings.js";
import { action } from "../context.js";
import { command } from "../options.js";

interface Flags {
  parquet?: LakeSettings["parquet"];
  changeFeed?: "on" | "off";
}

export function configure(program: Command): void {
  command(program, "configure", "Show or change how a lake writes its tables.", "configure --parquet compact")
    .addOption(
      new Option("--parquet <kind>", "compact files are half the size; `maintain` rewrites the old ones").choices([
        "plain",
        "compact",
      ]),
    )
    .addOption(
      new Option("--change-feed <state>", "Delta's change data feed, for readers that follow `flights`").choices([
        "on",
        "off",
      ]),
    )
    .action(
      action(async (context, { parquet, changeFeed }: Flags) => {
        const { configure } = await import("../../operations/configure.js");
        const settings = await configure(await context.lake(), {
          parquet,
          changeFeed: changeFeed && changeFeed === "on",
        });
        const feed = settings.changeFeed ? "on" : "off";
        context.show(settings, () => `Parquet files: ${settings.parquet}\nChange data feed: ${feed}`);
      }),
    );
}
