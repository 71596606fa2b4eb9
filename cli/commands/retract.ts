import { basename } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import type { Lake } from "../../lake/lake.js";
import type { LandedSource, OffsetSpan, Retracted } from "../../operations/retraction.js";
import { FlightlakeError } from "../../runtime/error.js";
import { action } from "../context.js";
import { describeAccounting } from "../describe-lake.js";
import { command } from "../options.js";
import { count, paragraphs, table } from "../print.js";

interface Flags {
  offsets?: Pick<OffsetSpan, "first" | "last">;
  lost?: boolean;
}

export function retract(program: Command): void {
  const description =
    "Take records out of the modelled zone, and restore what they overwrote. Give a file's path, name or hash.";
  const examples = ["retract wrong.csv", "retract kafka:flights/0 --offsets 1200-1350", "retract --lost"];
  command(program, "retract [source]", description, ...examples)
    .option("--offsets <first-last>", "other producers' messages, from the source kafka:TOPIC/PARTITION", offsetRange)
    .option("--lost", "the raw segments that are missing or altered, where there is no backup")
    .action(
      action(async (context, flags: Flags, given?: string) => {
        const lake = await context.lake();
        const retracted = await retractAsAsked(lake, flags, given);
        const { promote } = await import("../../transform/promote.js");
        await promote(lake, context.engine, context.progress);
        const { status } = await import("../../operations/status.js");
        const accounts = await status(lake);
        const told = flags.lost ? describeLost(retracted) : retracted.map(describeRetracted).join("\n");
        context.show({ retracted, ...accounts }, () => paragraphs(told, describeAccounting(accounts)));
      }),
    );
}

async function retractAsAsked(lake: Lake, { offsets, lost }: Flags, given?: string): Promise<Retracted[]> {
  if (lost ? given !== undefined || offsets : given === undefined) {
    throw new FlightlakeError("usage", "retract needs a source or --lost, and not both.");
  }
  await lake.require();
  const { listSources, retract, retractLost, retractOffsets } = await import("../../operations/retraction.js");
  if (given === undefined) return retractLost(lake);

  const partition = /^kafka:([\w.-]+)\/(\d+)$/.exec(given);
  if (partition && offsets) {
    return retractOffsets(lake, { topic: partition[1], partition: Number(partition[2]), ...offsets });
  }
  if (partition || offsets) {
    const example = "For example: flightlake retract kafka:flights/0 --offsets 1200-1350";
    throw new FlightlakeError("usage", "--offsets and a source kafka:TOPIC/PARTITION go together.", example);
  }
  const sources = await findSources(await listSources(lake), given);
  for (const source of sources) await retract(lake, source);
  return sources;
}

function offsetRange(text: string): Flags["offsets"] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (!(Number(first) <= Number(last))) throw new InvalidArgumentError("Write it like 1200-1350, or 1200.");
  return { first: Number(first), last: Number(last) };
}

function describeRetracted({ name, dataset, records }: Retracted): string {
  return `Retracted ${name}: ${count(records, "record")} of ${dataset}. The raw zone keeps them.`;
}

function describeLost(retracted: Retracted[]): string {
  if (retracted.length === 0) return "No records were lost.";
  const rows = retracted.map(({ dataset, name, first, last, records }) => ({
    dataset,
    source: name,
    first,
    last,
    records,
  }));
  return paragraphs(
    "These lines and offsets are lost. Load the files again: only what is missing will land.",
    table(rows),
  );
}

/** A file that is still there is known by its content, which a name may no longer stand for. */
async function findSources(sources: LandedSource[], given: string): Promise<LandedSource[]> {
  const { hashesOfFile } = await import("../../ingest/files/source.js");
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
