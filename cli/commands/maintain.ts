import type { Command } from "commander";
import { USUAL_RETENTION } from "../../lake/delta/usual-retention.js";
import { action } from "../context.js";
import { command, duration } from "../options.js";
import { count } from "../print.js";

export function maintain(program: Command): void {
  command(
    program,
    "maintain",
    "Compact and pack small files, fold old log entries, and remove orphans and expired files.",
    "maintain --retain 1d",
  )
    .option(
      "--retain <time>",
      `how long replaced files stay, for readers and --as-of (at most 7d; default: ${USUAL_RETENTION}). Segments are packed after that long, and after a day at most`,
      duration,
    )
    .option("--grace <time>", "leave uncommitted objects that are younger than this (default: 1h)", duration)
    .action(
      action(async (context, { retain, grace }: { retain?: number; grace?: number }) => {
        const { maintain } = await import("../../operations/maintain.js");
        const done = await maintain(await context.lake(), { retainMs: retain, graceMs: grace }, context.progress);
        context.show(
          done,
          () =>
            `Compacted ${count(done.compacted, "file")} into ${count(done.compactedInto)}, published ${count(done.published, "segment")}, ` +
            `and removed ${count(done.orphans, "orphan")} and ${count(done.expired, "expired file")}.` +
            (done.packed + done.folded > 0
              ? `\nPacked ${count(done.packed, "segment")} into ${count(done.packedInto)}, and folded ${count(done.folded)} of the logs' entries.`
              : ""),
        );
      }),
    );
}
