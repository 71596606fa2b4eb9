import type { Command } from "commander";
import { action } from "../context.js";
import { command } from "../options.js";
import { paragraphs, table } from "../print.js";

export function verify(program: Command): void {
  command(
    program,
    "verify",
    "Recount every zone against the ledger, and name what is missing or altered.",
    "verify",
  ).action(
    action(async (context) => {
      const { verify } = await import("../../operations/verify.js");
      const found = await verify(await context.lake(), context.progress);
      const rows = Object.entries(found.datasets).map(([dataset, counts]) => ({ dataset, ...counts }));
      const problems = found.problems.map(({ object, problem, remedy }) => `${object} ${problem}.\n  ${remedy}`);
      context.show(found, () => paragraphs(table(rows), problems.join("\n") || "Every zone agrees with the ledger."));
      if (!found.ok) process.exitCode = 1;
    }),
  );
}
