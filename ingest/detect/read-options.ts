import type { Lake } from "../../lake/lake.js";
import { FlightlakeError, usage } from "../../runtime/error.js";
import type { Dataset, DatasetName } from "../../schemas/column.js";
import { bind, type DateOrder, type Layout, normaliseName } from "../../schemas/layout.js";
import type { Mapping } from "../../schemas/mapping.js";
import type { Schema } from "../../schemas/schema.js";
import { BUILT_IN_SCHEMA } from "../../schemas/schema.js";
import { describeHeader, findHeader } from "./header.js";

/** What a user can say about a file where its content does not. */
export interface ReadOptions {
  dataset?: DatasetName;
  /** Column to the header that holds it, or to "" if it is not to be read. */
  columns?: Record<string, string>;
  /** Column to the value that every record has. */
  set?: Record<string, string>;
  dateOrder?: DateOrder;
  decimal?: "point" | "comma";
  /** The header line of a file that has none. */
  header?: string;
  /** How the records become columns: a mapping's name, or its YAML file. */
  mapping?: string;
}

/** All that detection goes by, beside the content. */
export interface ReadSettings extends ReadOptions {
  schema: Schema;
  /** The mapping that `mapping` names. */
  givenMapping?: Mapping;
  /** The lake whose mappings go before the presets of their names. */
  mappingsFrom?: Lake;
}

/** The settings for reading by a lake's schema and mappings, as those are now. Throws if an option is wrong. */
export async function readSettings<Options extends ReadOptions>(
  options: Options,
  lake: Lake | undefined,
): Promise<Options & ReadSettings> {
  const settings = { ...options, schema: (await lake?.readSchema()) ?? BUILT_IN_SCHEMA, mappingsFrom: lake };
  checkReadOptions(settings);
  if (options.mapping === undefined) return settings;

  if (options.columns || options.decimal === "comma")
    throw usage(
      "--mapping does not go with --column or --decimal.",
      "Say that in the mapping, which can extend a preset.",
    );
  const { MappingFinder } = await import("../mappings/mapping-finder.js");
  const givenMapping = await new MappingFinder(lake).given(options.mapping);
  if (givenMapping.dataset !== (options.dataset ?? givenMapping.dataset))
    throw usage(`the mapping ${givenMapping.name} is of ${givenMapping.dataset}, and not of ${options.dataset}.`);
  return { ...settings, givenMapping };
}

/** The datasets that records could be of: the one that the user has named, or else all. */
export function possibleDatasets({ schema, dataset }: ReadSettings): Dataset[] {
  return dataset ? [schema.dataset(dataset)] : schema.datasets;
}

/** Throws for a choice that does not exist, and for a flag that names a column which no dataset has. */
function checkReadOptions(options: ReadSettings): void {
  const { columns = {}, set = {}, dataset, schema } = options;
  const choicesByName = { dataset: schema.datasetNames, dateOrder: ["mdy", "dmy"], decimal: ["point", "comma"] };
  for (const [name, choices] of Object.entries(choicesByName)) {
    const given = options[name as keyof typeof choicesByName];
    if (given === undefined || choices.includes(given)) continue;
    throw new FlightlakeError("usage", `${name} cannot be "${given}".`, `Give ${choices.join(" or ")}.`);
  }

  const known = possibleDatasets(options).flatMap((it) => Object.keys(it.columns));
  const unknown = [...Object.keys(columns), ...Object.keys(set)].find((column) => !known.includes(column));
  if (unknown === undefined) return;
  const names = Object.keys(schema.dataset(dataset ?? "flights").columns).join(", ");
  throw new FlightlakeError(
    "usage",
    `there is no column "${unknown}".`,
    `Those of ${dataset ?? "flights"} are: ${names}.`,
  );
}

export function parseHeader(line: string, { datasets }: Schema): string[] {
  const header = findHeader(Buffer.from(`${line}\n`), datasets);
  if (header) return header.fields;
  throw new FlightlakeError(
    "usage",
    "--header does not name two known columns.",
    'Give the whole line, such as --header "Year,Month,DayofMonth,Origin,Dest".',
  );
}

/** Adds the flags that concern the layout's dataset, since one command can name files of several. */
export function withFlags(where: string, layout: Layout, options: ReadOptions): Layout {
  const applies = ([column]: [string, string]): boolean => Object.hasOwn(layout.dataset.columns, column);
  const named = Object.entries(options.columns ?? {}).filter(applies);
  const columns = named.filter(([, name]) => name !== "");
  const ignored = named.filter(([, name]) => name === "").map(([column]) => column);
  for (const [column, name] of columns) {
    if (layout.header.some((it) => normaliseName(it) === normaliseName(name) || it === name)) continue;
    throw new FlightlakeError(
      "input",
      `${where}: there is no header "${name}" for --column ${column}.`,
      describeHeader(layout.header),
    );
  }
  const own = bind({ ...layout, columns: Object.fromEntries(columns), ignored }).fields;
  // A published value is never overwritten, and `year` of a flight is not the year in which a plane was built.
  const isDatePart = (column: string): boolean => ["year", "month", "dayofmonth"].includes(column);
  const built = layout.dataset.name === "planes" && options.dataset === undefined;
  const constants = Object.entries(options.set ?? {}).filter(
    (entry) => applies(entry) && !own.has(entry[0]) && !(isDatePart(entry[0]) && (own.has("flightdate") || built)),
  );
  return {
    ...layout,
    ...(columns.length > 0 && { columns: Object.fromEntries(columns) }),
    ...(ignored.length > 0 && { ignored }),
    ...(constants.length > 0 && { constants: Object.fromEntries(constants) }),
  };
}
