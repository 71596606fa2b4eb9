import type { Engine, EngineOptions, Row } from "../../engine/engine.js";
import { withEngine } from "../../engine/open.js";
import { type Relation, select } from "../../engine/relation.js";
import { exposeTable, withoutCustomColumns } from "../../engine/tables/table-files.js";
import type { Lake } from "../../lake/lake.js";
import { FlightlakeError } from "../../runtime/error.js";
import { SILENT } from "../../runtime/progress.js";
import { filesWhere } from "../sql/syntax.js";
import { notePending, noteTooEarly, readTables, requireFlights } from "../tables.js";
import { REPORTS } from "./report-list.js";
import {
  Lacking,
  MAY_ARRIVE,
  type ReportContext,
  type ReportFlags,
  type ReportSpec,
  type ReportTables,
} from "./report-spec.js";

export interface ReportOptions extends EngineOptions, ReportFlags {
  /** An SQL condition on flights, or on rejects for the report of that name. */
  where?: string;
  asOf?: string | number;
}

export interface Report {
  title: string;
  rows: Row[];
  /** What the reader should know, such as why there are no rows. */
  notes: string[];
}

/** Runs the report called `name`, which is looked up in `reports`. */
export async function report(
  lake: Lake,
  name: string,
  options: ReportOptions = {},
  progress = SILENT,
  reports = REPORTS,
): Promise<Report> {
  if (!Object.hasOwn(reports, name)) {
    throw new FlightlakeError(
      "usage",
      `there is no report "${name}".`,
      `The reports are ${Object.keys(reports).join(", ")}.`,
    );
  }
  const spec = reports[name];
  const { by = [], table = "flights", anyLake } = spec;
  if (options.by !== undefined && !by.includes(options.by)) {
    throw new FlightlakeError(
      "usage",
      `the ${name} report cannot be --by ${options.by}.`,
      by.length > 0 ? `Give ${by.join(" or ")}.` : "Leave it out.",
    );
  }
  const tables = await readTables(lake, options.asOf);
  if (!anyLake) await requireFlights(lake, tables);
  if (options.asOf !== undefined) await noteTooEarly(lake, table, tables, progress);
  const own = tables[table].files;
  const files = await filesWhere(options.where, table === "flights" ? own : [], options);
  return withEngine(lake, options, "query", progress, async (engine) => {
    const rows = await engine.tables.read(table, table === "flights" ? files : own);
    const lookups = engine.schema.datasetNames.filter((name) => name !== table);
    const others = spec.tables === "every dataset" ? lookups : (spec.tables ?? []);
    const relations: ReportTables = {};
    for (const other of others) relations[other] = await exposeTable(engine, other, tables[other]?.files ?? []);
    if (options.lakeOnly) await engine.confine();
    // The line break ends a comment in the user's condition.
    relations[table] = await engine.expose(
      table,
      select(rows.columns, `FROM ${rows} ${table} WHERE (${options.where ?? "true"}\n)`),
    );
    if (options.asOf === undefined) await notePending(lake, [table, ...others], progress);
    return runReport({ lake, engine, tables: relations }, spec, options);
  });
}

/** Runs a report on an open engine. `place.tables` must have the tables that the spec names. */
export async function runReport(
  place: Pick<ReportContext, "lake" | "engine" | "tables">,
  spec: ReportSpec,
  flags: ReportFlags = {},
): Promise<Report> {
  const { engine } = place;
  const narrowed = Object.entries(place.tables).map(([name, rows]) => [
    name,
    withoutCustomColumns(rows, engine.schema.table(name)),
  ]);
  const tables: ReportTables = spec.customColumns ? place.tables : Object.fromEntries(narrowed);
  const notes: string[] = [];
  try {
    for (const needs of spec.needs) await checkPresent(engine, tables.flights, needs, spec);
    const rows = await spec.rows({
      ...flags,
      ...place,
      tables,
      by: flags.by ?? spec.by?.[0],
      note: (text) => notes.push(text),
    });
    return { title: spec.title, rows, notes: rows.length > 0 || notes.length > 0 ? notes : ["No flights match."] };
  } catch (error) {
    if (error instanceof Lacking) return { title: spec.title, rows: [], notes: [error.message] };
    throw error;
  }
}

async function checkPresent(
  engine: Engine,
  flights: Relation,
  needs: string | string[],
  { onlyWhere }: ReportSpec,
): Promise<void> {
  const exists = async (where: string): Promise<boolean> =>
    (await engine.rows(`SELECT 1 AS one FROM ${flights} WHERE ${where} LIMIT 1`)).length > 0;
  const columns = [needs].flat();
  if (await exists(columns.map((column) => `${column} IS NOT NULL`).join(" OR "))) return;
  if (!(await exists("true"))) throw new Lacking("No flights match.");
  if (!(await exists(MAY_ARRIVE))) throw new Lacking("All of these flights were cancelled or diverted.");
  if (onlyWhere && !(await exists(onlyWhere.sql))) throw new Lacking(onlyWhere.otherwise);
  throw new Lacking(
    `These flights have no ${columns.join(", ").replace(/, (\w+)$/, " or $1")}, which this report needs. The BTS files have all columns: see \`flightlake fetch --help\`.`,
  );
}
