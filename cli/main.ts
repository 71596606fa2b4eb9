#!/usr/bin/env node
import { existsSync } from "node:fs";
import { CommanderError } from "commander";
import { FlightlakeError, hasCode, messageOf } from "../runtime/error.js";
import { printError } from "./print.js";
import { buildProgram } from "./program.js";

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on("error", (error) => {
  if (!hasCode(error, "EPIPE")) throw error;
  process.exit();
});
process.stderr.on("error", () => {});

// Source maps slow every import, so only `--verbose` turns them on. A command's work is imported after this.
if (process.argv.includes("--verbose")) process.setSourceMapsEnabled(true);

const program = await buildProgram(process.argv[2]);
try {
  if (existsSync(".env")) (await import("dotenv")).config({ quiet: true });
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    const expected = error instanceof FlightlakeError || (error instanceof Error && "syscall" in error);
    printError(messageOf(error) + (expected ? "" : "\n  This is unexpected. --verbose shows where it happened."));
    if (program.opts().verbose) console.error(error);
    process.exitCode ||= hasCode(error, "usage") ? 2 : 1;
  }
}
