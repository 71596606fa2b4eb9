import type { Command } from "commander";
import { action } from "../context.js";
import { command } from "../options.js";
import { bytes, count } from "../print.js";

export function backup(program: Command): void {
  const description = "Copy the lake to a folder or an s3:// prefix, beside running writers. The copy is a lake too.";
  const examples = ["backup /mnt/backups/lake", "backup data/restored --lake /mnt/backups/lake"];
  command(program, "backup <place>", description, ...examples).action(
    action(async (context, _flags, place: string) => {
      const { backUp } = await import("../../operations/backup.js");
      const done = await backUp(await context.lake(), place, context.progress);
      context.show(done, () => `Copied ${count(done.objects, "object")} (${bytes(done.bytes)}) to ${done.location}.`);
    }),
  );
}
