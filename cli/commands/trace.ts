import type { Command } from "commander";
import type { Trace, TracedRecord } from "../../operations/trace.js";
import { action } from "../context.js";
import { command } from "../options.js";
import { paragraphs, printable } from "../print.js";

export function trace(program: Command): void {
  command(
    program,
    "trace <uuid>",
    "Follow a row back to the source lines that made it.",
    "trace 00000000-0000-80ab-8cde-f0120000002a",
  ).action(
    action(async (context, _flags, uuid: string) => {
      const { trace } = await import("../../operations/trace.js");
      const found = await trace(await context.lake(), uuid);
      context.show(found, () => describeTrace(found));
    }),
  );
}

function describeTrace({ files, records, ...facts }: Trace): string {
  const known = Object.entries({ ...facts, ...files }).filter(([, value]) => value !== null);
  const lines = known.map(([name, value]) => `${name.padEnd(11)} ${printable(String(value))}`);
  if (records.length < 2) return lines.join("\n");
  return paragraphs(lines.join("\n"), `${records.length} records made the row:`, ...records.map(describeRecord));
}

function describeRecord({ uuid, source, line, offset, text }: TracedRecord): string {
  const place = line === null ? `offset ${offset}` : `line ${line}`;
  return `${uuid}  ${printable(source)} ${place}\n  ${printable(text)}`;
}
