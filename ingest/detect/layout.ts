import { FlightlakeError } from "../../runtime/error.js";
import { DATASET_NAMES, DATASETS } from "../../schemas/datasets.js";
import { bind, type Layout, MAX_COLUMNS, missingEssentials } from "../../schemas/layout.js";
import { withDecimals } from "./decimals.js";
import { commonWidth, describesPlaces, fit, fittingLayouts, GOOD_FIT } from "./fit.js";
import {
  alignHeader,
  describeHeader,
  findHeader,
  likelySeparators,
  namedColumns,
  sampleRows,
  statedSeparator,
} from "./header.js";
import { parseHeader, type ReadOptions, withFlags } from "./read-options.js";

export interface Detected {
  layout: Layout;
  /** The lines of titles and header before the first record. */
  skip: number;
  headless: boolean;
  /** Where records name their own fields: those of the first records that are no column. */
  unused?: string[];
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

  const problem = layouts.length > 1 ? "its values fit more than one known layout" : "its values fit no known layout";
  throw new FlightlakeError(
    "input",
    `${where}: ${namedColumns(rows[0]) ? "the header names too few known columns" : "there is no header that names known columns"}, and ${problem}.`,
    [
      describeHeader(rows[0]),
      "Name the columns with --column origin=<header>, or give a missing header line with --header.",
    ],
  );
}

/** The layout of the dataset that a header and its rows are. Throws if they are none, or could be two. */
export function chooseDataset(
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
  const described = complete.length > 1 ? complete.filter(({ layout }) => describesPlaces(layout, rows)) : complete;
  const likeliest = flights ?? (described.length === 1 ? described[0] : undefined);
  // A header with no rows under it lands nothing, whichever it is taken for.
  const chosen = likeliest ?? (rows.length === 0 ? complete[0] : undefined);
  if (chosen) return withFlags(where, { ...base, dataset: chosen.layout.dataset }, options);
  if (complete.length > 1) {
    const names = complete.map(({ layout }) => layout.dataset);
    throw new FlightlakeError("input", `${where}: this could be ${names.join(" or ")}.`, [
      describeHeader(base.header),
      `Say which, such as --dataset ${names[0]}.`,
    ]);
  }
  withFlags(where, { ...base, dataset: candidates[0].layout.dataset }, options);
  throw lacking(where, candidates[0].layout, candidates[0].missing);
}

function lacking(where: string, { dataset, header }: Layout, missing: string[]): FlightlakeError {
  const fail = (problem: string, remedy: string): FlightlakeError =>
    new FlightlakeError("input", `${where}: this looks like ${dataset}, but there is no ${problem}.`, [
      describeHeader(header),
      remedy,
    ]);
  const [column] = missing;
  const places = missing.filter((name) => name === "origin" || name === "dest");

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
