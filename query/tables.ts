import type { Engine } from "../engine/engine.js";
import type { Relation } from "../engine/relation.js";
import { exposeTable } from "../engine/tables/table-files.js";
import { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { FlightlakeError } from "../runtime/error.js";
import type { Progress } from "../runtime/progress.js";
import type { TableName } from "../schemas/column.js";

export type Snapshots = Record<TableName, Snapshot>;
export type Versions = Partial<Record<TableName, number>>;

/**
 * The modelled tables: now, at an ISO time, at given versions, or at a version of `lead`. In the last case the others
 * are as they last stood beside that version.
 */
export async function readTables(
  lake: Lake,
  asOf?: string | number | Versions,
  lead: TableName = "flights",
): Promise<Snapshots> {
  await lake.require();
  const read = await reader(lake, asOf, lead);
  const { tableNames } = await lake.readSchema();
  return Object.fromEntries(await Promise.all(tableNames.map(async (name) => [name, await read(name)])));
}

async function reader(
  lake: Lake,
  asOf: string | number | Versions | undefined,
  lead: TableName,
): Promise<(name: TableName) => Promise<Snapshot>> {
  if (asOf === undefined) return (name) => lake.table(name).read();
  if (typeof asOf === "object") {
    return async (name) => (asOf[name] === undefined ? new Snapshot() : lake.table(name).readVersion(asOf[name]));
  }
  if (/^-?\d+$/.test(String(asOf))) {
    const snapshot = await lake.table(lead).readVersion(Number(asOf));
    const until = await lake.table(lead).commitTime(snapshot.version + 1);
    return async (name) => (name === lead ? snapshot : lake.table(name).readAt(until - 1));
  }
  const time = parseTime(String(asOf));
  if (!Number.isNaN(time)) return (name) => lake.table(name).readAt(time);
  throw new FlightlakeError(
    "usage",
    `"${asOf}" is neither a version nor a time.`,
    "Give --as-of 3, or --as-of 2026-01-31T12:00:00Z.",
  );
}

/** Parses an ISO time, which is UTC unless it has an offset. Gives milliseconds since 1970, or NaN. */
export function parseTime(original: string): number {
  const text = original.replace(" ", "T");
  const day = /^\d{4}-\d\d-\d\d/.exec(text)?.[0];
  // JavaScript takes 31 February for a day in March.
  if (!day || new Date(day).toJSON()?.slice(0, 10) !== day) return Number.NaN;
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
}

export function versionsOf(tables: Snapshots): Versions {
  return Object.fromEntries(
    Object.entries(tables).flatMap(([name, { version }]) => (version < 0 ? [] : [[name, version]])),
  );
}

/** Lets SQL read every table under its name. */
export async function exposeTables(engine: Engine, tables: Snapshots): Promise<Record<TableName, Relation>> {
  const exposed: [TableName, Relation][] = [];
  for (const [name, { files }] of Object.entries(tables)) exposed.push([name, await exposeTable(engine, name, files)]);
  return Object.fromEntries(exposed);
}

/** Warns if an answer from these tables leaves out what has landed and is not yet promoted. */
export async function notePending(lake: Lake, tables: TableName[], progress: Progress): Promise<void> {
  for (const dataset of lake.schema.datasetNames.filter(
    (name) => tables.includes(name) || tables.includes("rejects"),
  )) {
    await lake.checkInStep(dataset);
    const table = await lake.table(dataset).read();
    const { records, changed } = await lake.ledger(dataset).read();
    if (changed < table.mark("entries")) continue;
    const pending = records - table.mark("records");
    const what = pending > 0 ? `${pending.toLocaleString("en-US")} of its records` : "a retraction or rebuild";
    progress.note(`This answer leaves out what is pending in ${dataset}: ${what}. Run \`flightlake promote\`.`);
  }
}

/** Warns if a table was read as of a time before its first commit. */
export async function noteTooEarly(lake: Lake, name: TableName, tables: Snapshots, progress: Progress): Promise<void> {
  const tooEarly = await whyTooEarly(lake, name, tables);
  if (tooEarly) progress.note(`There were no rows at that time. ${tooEarly}`);
}

async function whyTooEarly(lake: Lake, name: TableName, tables: Snapshots): Promise<string | undefined> {
  const firstCommit = tables[name].version < 0 ? await lake.table(name).commitTime(0) : Infinity;
  if (firstCommit === Infinity) return undefined;
  return (
    `--as-of is the time at which records were loaded, and ${name} was first written at ` +
    `${new Date(firstCommit).toISOString()}. To choose flights by their own date, put a condition on flightdate.`
  );
}

export async function requireFlights(lake: Lake, tables: Snapshots): Promise<void> {
  if (tables.flights.rows > 0) return;
  const tooEarly = await whyTooEarly(lake, "flights", tables);
  if (tooEarly) throw new FlightlakeError("empty", "the lake had no flights at that time.", tooEarly);

  const landed = (await lake.ledger("flights").read()).changed >= tables.flights.mark("entries");
  throw new FlightlakeError(
    "empty",
    `the lake at ${lake.store.location} has no modelled flights.`,
    landed
      ? "Run `flightlake promote` first."
      : "Load some with `flightlake run FILE...`, or the sample with `flightlake run`.",
  );
}
