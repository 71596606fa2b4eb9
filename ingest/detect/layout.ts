import type { DatasetName } from "../../schemas/column.js";
import { DATASET_NAMES, DATASETS } from "../../schemas/datasets.js";
import { FlightlakeError } from "../../schemas/error.js";
import {
  bind,
  type DateOrder,
  type Layout,
  MAX_COLUMNS,
  missingEssentials,
  normaliseName,
} from "../../schemas/layout.js";
import { commonWidth, describesPlaces, fit, fittingLayouts, GOOD_FIT } from "./fit.js";
import { alignHeader, findHeader, likelySeparators, namedColumns, sampleRows, statedSeparator } from "./header.js";

/** What a user can say about a file where its content does not. */
export interface ReadOptions {
  dataset?: DatasetName;
  /** Column to the header that holds it. */
  columns?: Record<string, string>;
  /** Column to the value that every record has. */
  set?: Record<string, string>;
  dateOrder?: DateOrder;
  decimal?: "point" | "comma";
  /** The header line of a file that has none. */
  header?: string;
}

export interface Detected {
  layout: Layout;
  /** The lines of titles and header before the first record. */
  skip: number;
  headless: boolean;
}

/** Works out a layout from the start of a text. The order of dates is left to `DateEvidence`. */
export function detectLayout(name: string, text: Buffer, options: ReadOptions): Detected {
  const own = findHeader(text, options.columns);
  const given = own || !options.header ? undefined : parseHeader(options.header);
  const separator = own?.separator ?? likelySeparators(text)[0];
  const all = sampleRows(text, separator).slice(statedSeparator(text) ? 1 : 0);
  const where = `${name} line ${(own?.line ?? all[0]?.line ?? 0) + 1}`;
  if (all.length === 0)
    throw new FlightlakeError("input", `${name} is empty.`, "Check how it was exported or downloaded.");
  if ((own ?? all[0]).fields.length > MAX_COLUMNS) {
    throw new FlightlakeError(
      "input",
      `${where}: there are more than the limit of ${MAX_COLUMNS} columns.`,
      "Keep only those that you need.",
    );
  }
  const rows = all.filter(({ line }) => line > (own?.line ?? -1)).map((row) => row.fields);
  const header = own?.fields ?? given;
  if (!header) return headless(where, all, separator, options);

  const layout = layoutUnder(where, { header, separator }, rows, options);
  // Records can stand above a header, where a file without one was joined to a file with one.
  const record = all.find(({ fields, line }) => line < (own?.line ?? Infinity) && (!own || isRecord(layout, fields)));
  return { layout, skip: record?.line ?? own?.after ?? 0, headless: !own };
}

/** The layout that a header gives the rows under it. */
export function layoutUnder(
  where: string,
  { header, separator }: Pick<Layout, "header" | "separator">,
  rows: string[][],
  options: ReadOptions,
): Layout {
  return withDecimals(
    chooseDataset(where, { header: alignHeader(header, rows), separator }, rows, options),
    rows,
    options,
  );
}

function isRecord(layout: Layout, fields: string[]): boolean {
  return fields.filter(Boolean).length > 1 && fit(layout, [fields]) >= GOOD_FIT;
}

export function parseHeader(line: string): string[] {
  const header = findHeader(Buffer.from(`${line}\n`));
  if (header) return header.fields;
  throw new FlightlakeError(
    "usage",
    "--header does not name two known columns.",
    'Give the whole line, such as --header "Year,Month,DayofMonth,Origin,Dest".',
  );
}

function headless(
  where: string,
  all: { fields: string[]; line: number }[],
  separator: string,
  options: ReadOptions,
): Detected {
  const width = commonWidth(all.map((row) => row.fields));
  const titles = all.findIndex(({ fields }) => fields.filter(Boolean).length > 1 || width === 1);
  const rows = all.slice(Math.max(0, titles)).map((row) => row.fields);
  const layouts = fittingLayouts(rows, separator, options.dataset);
  if (layouts.length === 1) {
    const layout = withDecimals(withFlags(where, layouts[0], options), rows, options);
    return { layout, skip: all[layout.dataset === "flights" ? Math.max(0, titles) : 0].line, headless: true };
  }
  if (rows[0].some((name) => normaliseName(name) === "originairportid")) {
    throw lacking(where, { dataset: "flights", header: rows[0], separator }, ["origin", "dest"]);
  }
  const problem = layouts.length > 1 ? "its values fit more than one known layout" : "its values fit no known layout";
  throw new FlightlakeError(
    "input",
    `${where}: ${namedColumns(rows[0]) ? "the header names too few known columns" : "there is no header that names known columns"}, and ${problem}.`,
    [found(rows[0]), "Name the columns with --column origin=<header>, or give a missing header line with --header."],
  );
}

function found(header: string[]): string {
  const names = header.filter(Boolean).map((name) => name.slice(0, 40));
  return `Found: ${names.slice(0, 30).join(", ")}${names.length > 30 ? ", …" : ""}`;
}

function chooseDataset(
  where: string,
  base: Pick<Layout, "header" | "separator">,
  rows: string[][],
  options: ReadOptions,
): Layout {
  const candidates = (options.dataset ? [options.dataset] : DATASET_NAMES)
    .map((dataset) => {
      const known = (map: Record<string, string> = {}): Record<string, string> =>
        Object.fromEntries(Object.entries(map).filter(([column]) => Object.hasOwn(DATASETS[dataset].columns, column)));
      const layout = { ...base, dataset, columns: known(options.columns), constants: known(options.set) };
      const { present, fields } = bind(layout);
      const { telltale } = DATASETS[dataset];
      const told =
        telltale.length === 0 || options.dataset !== undefined || telltale.some((column) => present.has(column));
      return { layout, size: fields.size, told, missing: missingEssentials(DATASETS[dataset], present) };
    })
    .filter(({ told }) => told)
    .sort((a, b) => b.size - a.size);
  const complete = candidates.filter(({ missing, size }) => missing.length === 0 && size === candidates[0].size);
  const flights = candidates.find(({ layout, missing }) => layout.dataset === "flights" && missing.length === 0);
  const likely = flights
    ? [flights]
    : complete.length > 1
      ? complete.filter(({ layout }) => describesPlaces(layout, rows))
      : complete;
  // A header with no rows under it lands nothing, whichever it is taken for.
  const chosen = likely.length === 1 ? likely[0] : rows.length === 0 ? complete[0] : undefined;
  if (chosen) return withFlags(where, { ...base, dataset: chosen.layout.dataset }, options);
  if (complete.length > 1) {
    const names = complete.map(({ layout }) => layout.dataset);
    throw new FlightlakeError("input", `${where}: this could be ${names.join(" or ")}.`, [
      found(base.header),
      `Say which, such as --dataset ${names[0]}.`,
    ]);
  }
  withFlags(where, { ...base, dataset: candidates[0].layout.dataset }, options);
  throw lacking(where, candidates[0].layout, candidates[0].missing);
}

function lacking(where: string, { dataset, header }: Layout, missing: string[]): FlightlakeError {
  const fail = (problem: string, remedy: string): FlightlakeError =>
    new FlightlakeError("input", `${where}: this looks like ${dataset}, but there is no ${problem}.`, [
      found(header),
      remedy,
    ]);
  const [column] = missing;
  const places = missing.filter((name) => name === "origin" || name === "dest");
  if (places.length > 0 && header.some((name) => normaliseName(name) === `${column}airportid`)) {
    return fail(
      `${places.join(" or ")} code, only airport ids`,
      `Download it again with the fields Origin and Dest, or keep the ids with --column ${column}=<header>.`,
    );
  }
  if (dataset === "flights" && places.length === 0) {
    if (missing.length === 3) return fail("date column", "Name it with --column flightdate=<header>.");
    const example = missing.map((name) => `--set ${name}=${name === "year" ? 2008 : 1}`).join(" ");
    return fail(
      `${missing.join(" or ")} column`,
      `Give the value, such as ${example}, or name it with --column ${column}=<header>.`,
    );
  }
  return fail(
    `${(places.length > 0 ? places : missing).join(" or ")} column`,
    `Name it with --column ${column}=<header>.`,
  );
}

/** Adds the flags that concern the layout's dataset, since one command can name files of several. */
function withFlags(where: string, layout: Layout, options: ReadOptions): Layout {
  const applies = ([column]: [string, string]): boolean => Object.hasOwn(DATASETS[layout.dataset].columns, column);
  const columns = Object.entries(options.columns ?? {}).filter(applies);
  for (const [column, name] of columns) {
    if (layout.header.some((it) => normaliseName(it) === normaliseName(name) || it === name)) continue;
    throw new FlightlakeError(
      "input",
      `${where}: there is no header "${name}" for --column ${column}.`,
      found(layout.header),
    );
  }
  const own = bind({ ...layout, columns: Object.fromEntries(columns) }).fields;
  // A published value is never overwritten, and `year` of a flight is not the year in which a plane was built.
  const isDatePart = (column: string): boolean => ["year", "month", "dayofmonth"].includes(column);
  const built = layout.dataset === "planes" && options.dataset === undefined;
  const constants = Object.entries(options.set ?? {}).filter(
    (entry) => applies(entry) && !own.has(entry[0]) && !(isDatePart(entry[0]) && (own.has("flightdate") || built)),
  );
  return {
    ...layout,
    ...(columns.length > 0 && { columns: Object.fromEntries(columns) }),
    ...(constants.length > 0 && { constants: Object.fromEntries(constants) }),
  };
}

/** `1,5` and `1.234,5` can only have a decimal comma. `1,234` and `1.234` say something only in a column of whole numbers. */
function withDecimals(layout: Layout, rows: string[][], options: ReadOptions): Layout {
  let votes = 0;
  for (const [name, field] of bind(layout).fields) {
    const { type } = DATASETS[layout.dataset].columns[name];
    if (!["int", "clock", "flag", "double"].includes(type)) continue;
    for (const value of rows.map((row) => row[field]?.trim() ?? "")) {
      const [, whole, mark, decimals] = /^[-+]?([\d.,' ]*)([.,])(\d+)$/.exec(value) ?? [];
      if (!mark) continue;
      const groups = decimals.length === 3 && /^[1-9]\d{0,2}$/.test(whole);
      if (!groups) votes += mark === "," ? 1 : -1;
      else if (type !== "double" && decimals !== "000") votes += mark === "." ? 0.01 : -0.01;
      else if (type === "double") votes += mark === "," ? 0.01 : -0.01;
    }
  }
  return (options.decimal ? options.decimal === "comma" : votes > 0) ? { ...layout, decimalComma: true } : layout;
}

/** Throws for a flag that names a column which no dataset has. */
export function checkReadOptions({ columns = {}, set = {}, dataset }: ReadOptions): void {
  const known = (dataset ? [dataset] : DATASET_NAMES).flatMap((name) => Object.keys(DATASETS[name].columns));
  const unknown = [...Object.keys(columns), ...Object.keys(set)].find((column) => !known.includes(column));
  if (unknown === undefined) return;
  const names = Object.keys(DATASETS[dataset ?? "flights"].columns).join(", ");
  throw new FlightlakeError(
    "usage",
    `there is no column "${unknown}".`,
    `Those of ${dataset ?? "flights"} are: ${names}.`,
  );
}
