import type { Command } from "commander";
import { action } from "../context.js";
import * as options from "../options.js";
import type { NumberStyle } from "../print.js";

/** The columns that have a flag of their own, under the name that people use. */
const FLIGHT_FLAGS = {
  origin: ["origin", "an airport's code"],
  dest: ["dest", "an airport's code"],
  carrier: ["uniquecarrier", "the carrier's code"],
  date: ["flightdate", "as yyyy-mm-dd (default: the lake's last day)"],
  crsdeptime: ["crsdeptime", "the scheduled departure, as hhmm"],
  depdelay: ["depdelay", "in minutes"],
  taxiout: ["taxiout", "in minutes"],
  distance: ["distance", "in miles (default: the route's)"],
  flightnum: ["flightnum", "the flight number"],
  tailnum: ["tailnum", "the aircraft"],
} as const;

type Flags = options.ReadFlags & options.OutputFlags & Partial<Record<keyof typeof FLIGHT_FLAGS | "where", string>>;

const STYLE: NumberStyle = (values) => (value) => (values.every(Number.isInteger) ? String(value) : value.toFixed(2));

export function predict(program: Command): void {
  const examples = [
    "predict delay-boost tomorrow.csv --out scored.csv",
    `predict gain --where "flightdate = '2013-12-31'"`,
    "predict gain --origin JFK --dest LAX --carrier AA --depdelay 40",
  ];
  const description = "Score a file, the lake's flights, or one flight. --set gives that flight's other columns.";
  const command = options.withOutputFlags(
    options.withReadFlags(options.command(program, "predict <model> [file]", description, ...examples), {
      withDataset: false,
    }),
  );
  for (const [flag, [, doc]] of Object.entries(FLIGHT_FLAGS)) command.option(`--${flag} <value>`, `one flight: ${doc}`);
  command.option("--where <sql>", "score the lake's flights that meet a condition").action(
    action(async (context, flags: Flags, model: string, file?: string) => {
      const [{ predict }, { writeResult }] = await Promise.all([
        import("../../model/prediction/predict.js"),
        import("../output.js"),
      ]);
      const given = Object.entries(FLIGHT_FLAGS).flatMap(([flag, [column]]) => {
        const value = flags[flag as keyof typeof FLIGHT_FLAGS];
        return value === undefined ? [] : [[column, value]];
      });
      const read = options.readOptions(flags);
      const flight =
        given.length > 0 || (read.set && file === undefined)
          ? { ...read.set, ...Object.fromEntries(given) }
          : undefined;
      const what = { ...read, file, where: flags.where, flight, lakeOnly: context.flags.lakeOnly };
      await predict(
        await context.lake(),
        model,
        what,
        (result) => writeResult(context, flags, result, STYLE),
        context.progress,
      );
    }),
  );
}
