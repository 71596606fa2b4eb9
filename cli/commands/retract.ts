import { basename } from "node:path";
import type { Command } from "commander";
import { FlightlakeError } from "../../schemas/error.js";
import type { LandedSource } from "../../transform/retraction.js";
import { action } from "../context.js";
import { describeAccounting } from "../describe-lake.js";
import { command } from "../options.js";
import { count, paragraphs } from "../print.js";

export function retract(program: Command): void {
  const description =
    "Take a file out of the modelled zone, and restore what it overwrote. Give its path, name or hash.";
  command(program, "retract <source>", description, "retract wrong.csv").action(
    action(async (context, _flags, given: string) => {
      const lake = await context.lake();
      await lake.require();
      const { listSources, retract } = await import("../../transform/retraction.js");
      const retracted = await findSources(await listSources(lake), given);
      for (const source of retracted) await retract(lake, source);
      const { promote } = await import("../../transform/promote.js");
      await promote(lake, context.engine, context.progress);
      const { status } = await import("../../transform/status.js");
      const accounts = await status(lake);
      const lines = retracted.map(
        ({ name, dataset, records }) =>
          `Retracted ${name}: ${count(records, "record")} of ${dataset}. The raw zone keeps them.`,
      );
      context.show({ retracted, ...accounts }, () => paragraphs(lines.join("\n"), describeAccounting(accounts)));
    }),
  );
}

/** A file that is still there is known by its content, which a name may no longer stand for. */
async function findSources(sources: LandedSource[], given: string): Promise<LandedSource[]> {
  const { hashesOfFile } = await import("../../ingest/source.js");
  const hashes = await hashesOfFile(given);
  const same = sources.filter(({ source }) => hashes.includes(source));
  if (same.length > 0) return same;
  const named = sources.filter(
    ({ name, source }) =>
      name === given || name === basename(given) || (given.length >= 8 && source.startsWith(given.toLowerCase())),
  );
  if (named.length === 1 && hashes.length === 0) return named;
  const listed = (named.length > 0 ? named : sources)
    .slice(-20)
    .map(({ source, name, dataset, records }) => `${source.slice(0, 12)}  ${name} (${count(records)} of ${dataset})`);
  const unclear =
    hashes.length > 0
      ? `what ${given} holds now is not in the lake.`
      : `${named.length} sources have landed as ${given}.`;
  const problem = named.length > 0 ? unclear : `no source ${given} is in the lake.`;
  throw new FlightlakeError("input", problem, listed.length > 0 ? ["Give one of these hashes:", ...listed] : []);
}
