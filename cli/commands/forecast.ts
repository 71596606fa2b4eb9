import type { Command } from "commander";
import { action, type Context } from "../context.js";
import * as options from "../options.js";
import type { NumberStyle } from "../print.js";

interface Flags extends options.OutputFlags {
  now?: string;
  ahead?: number;
  where?: string;
  over?: number;
  model?: string;
}

/** Chances have two decimals, and minutes none. */
const STYLE: NumberStyle = (values) => {
  const areChances = values.every((value) => value >= 0 && value <= 1);
  return (value) => (areChances ? value.toFixed(2) : String(Math.round(value)));
};

export function forecast(program: Command): void {
  const description = "Say when each unfinished flight will leave and arrive, if it does fly, and how sure that is.";
  const examples = [`forecast --where "origin = 'JFK'"`, "forecast --now 2008-03-11T14:00Z --ahead 2h --over 60 --csv"];
  options
    .withOutputFlags(options.command(program, "forecast", description, ...examples))
    .option(
      "--now <time>",
      "use only what was known then; UTC unless it has an offset (default: the lake's latest news)",
    )
    .option("--ahead <time>", "take the flights that are due to leave within so long (default: 6h)", options.duration)
    .option("--where <sql>", "take the flights that meet a condition")
    .option("--over <minutes>", "how late `chance` is of (default: 15)", options.number)
    .option("--model <name>", "a forecast model's NAME or NAME@VERSION (default: forecast)")
    .action(action(run));
}

async function run(context: Context, flags: Flags): Promise<void> {
  const { forecast } = await import("../../model/forecast/forecast.js");
  const { FORECAST_COLUMNS } = await import("../../model/forecast/forecast-row.js");
  const { outputFormat, rowsResult, writeResult } = await import("../output.js");
  const { now, ahead, where, over, model } = flags;
  const asked = { now, aheadMs: ahead, where, over, model, lakeOnly: context.flags.lakeOnly };
  const rows = await forecast(await context.lake(), asked, context.progress);
  if (outputFormat(context, flags) !== "table")
    return writeResult(context, flags, rowsResult(rows, FORECAST_COLUMNS), STYLE);
  if (rows.length === 0) return;

  // A table for reading leaves out the instant, which all rows share, and the columns that are empty.
  const shown = FORECAST_COLUMNS.filter(
    (name) => name !== "as_of" && name !== "note" && rows.some((row) => row[name] !== null),
  );
  const toMinute = (time: string): string => `${time.slice(0, 16)}Z`;
  const readable = rows.map((row) => ({ ...row, eta: toMinute(row.eta) }));
  await writeResult(context, flags, rowsResult(readable, [...shown, "note"]), STYLE);
  context.progress.note(
    `As of ${toMinute(rows[0].as_of)}. Each forecast is for a flight that does fly, and chance is of arriving over ${over ?? 15} minutes late.`,
  );
}
