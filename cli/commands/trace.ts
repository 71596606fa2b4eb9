import type { Command } from "commander";
import { action } from "../context.js";
import { command } from "../options.js";
import { printable } from "../print.js";

export function trace(program: Command): void {
  command(
    program,
    "trace <uuid>",
    "Follow a row back to its source line.",
    "trace 00000000-0000-80ab-8cde-f0120000002a",
  ).action(
    action(async (context, _flags, uuid: string) => {
      const { trace } = await import("../../operations/trace.js");
      const found = await trace(await context.lake(), uuid);
      const { files, ...facts } = found;
      const lines = Object.entries({ ...facts, ...files }).filter(([, value]) => value !== null);
      context.show(found, () =>
        lines.map(([name, value]) => `${name.padEnd(11)} ${printable(String(value))}`).join("\n"),
      );
    }),
  );
}
