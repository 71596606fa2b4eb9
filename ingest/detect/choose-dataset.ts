import { FlightlakeError } from "../../runtime/error.js";
import { bind, type Layout, matchHeader, missingEssentials } from "../../schemas/layout.js";
import { airports } from "../../schemas/lookups.js";
import { totalsHeader, whyNotDataset } from "./evidence/datasets.js";
import { weigh } from "./evidence/evidence.js";
import { isUsAirport } from "./evidence/known-codes.js";
import { shareOf, Table, tellingFields } from "./evidence/table.js";
import { describeHeader } from "./header.js";
import type { ReadSettings } from "./read-options.js";
import { possibleDatasets, withFlags } from "./read-options.js";

/** The layout of the dataset that a header and its rows are. Throws if they are none, or could be two. */
export function chooseDataset(
  where: string,
  base: Pick<Layout, "header" | "separator">,
  rows: string[][],
  options: ReadSettings,
): Layout {
  const candidates = candidatesFor(
    base,
    isRegistry(base.header, options) ? { ...options, dataset: "planes" } : options,
  );
  const custom = customWinner(candidates);
  if (custom) return withFlags(where, { ...base, dataset: custom.layout.dataset }, options);

  const totals = options.dataset ? undefined : totalsHeader(base.header);
  if (totals) {
    throw new FlightlakeError("input", `${where}: these are totals over many flights, as "${totals}" shows.`, [
      "flightlake needs a row for each flight, such as BTS's On-Time Performance files have. `flightlake fetch` downloads those.",
    ]);
  }

  const whole = candidates.filter(({ missing }) => missing.length === 0);
  const doubts = new Map(whole.map((it) => [it, whyNotDataset(new Table(weigh(it.layout, rows).layout, rows))]));
  // A dataset that the header suits better is passed over only if the values speak against it.
  const standing = candidates.filter((it) => options.dataset || !doubts.get(it));
  const complete = standing.filter(({ missing, size }) => missing.length === 0 && size === standing[0].size);
  const flights = whole.find(({ layout }) => layout.dataset.name === "flights");
  const likeliest = flights ?? (complete.length === 1 ? complete[0] : undefined);
  // A header with no rows under it lands nothing, whichever it is taken for.
  const chosen = likeliest ?? (rows.length === 0 ? complete[0] : undefined);
  if (chosen) return withFlags(where, { ...base, dataset: chosen.layout.dataset }, options);
  if (complete.length > 1) {
    const names = complete.map(({ layout }) => layout.dataset.name);
    throw new FlightlakeError("input", `${where}: this could be ${names.join(" or ")}.`, [
      describeHeader(base.header),
      `Say which, such as --dataset ${names[0]}.`,
    ]);
  }
  if (doubts.get(candidates[0])) {
    const reasons = whole.map((it) => doubts.get(it)).filter(Boolean);
    const names = whole.map(({ layout }) => layout.dataset.name);
    throw new FlightlakeError("input", `${where}: this is not ${names.join(" or ")}: ${reasons.join(", and ")}.`, [
      describeHeader(base.header),
      `If it is after all, say which, such as --dataset ${names.at(-1)}.`,
    ]);
  }
  withFlags(where, { ...base, dataset: candidates[0].layout.dataset }, options);
  const closest = options.dataset ? candidates[0] : candidates.find(resemblesDataset);
  if (closest) throw lacking(where, closest.layout, closest.missing, rows);
  throw new FlightlakeError("input", `${where}: its names are not those of any dataset.`, [
    describeHeader(base.header),
    "Name the columns with --column origin=<header>, or describe the source in a mapping: see docs/mappings.md.",
  ]);
}

/** Whether a header has enough of a dataset's columns to be said to look like it. Any source may have a `type` or a `name`. */
function resemblesDataset({ layout, size }: Candidate): boolean {
  return size >= (layout.dataset.name === "flights" ? 2 : Math.max(3, Math.min(6, layout.header.length / 2)));
}

/** A dataset that a header could be of. `size` is how many of its fields are columns there. */
interface Candidate {
  layout: Layout;
  size: number;
  missing: string[];
}

/** The datasets that a header has a sign of, those with the most of its fields first. */
function candidatesFor(base: Pick<Layout, "header" | "separator">, options: ReadSettings): Candidate[] {
  const candidates = possibleDatasets(options).flatMap((dataset) => {
    const known = (map: Record<string, string> = {}): Record<string, string> =>
      Object.fromEntries(Object.entries(map).filter(([column]) => Object.hasOwn(dataset.columns, column)));
    const layout = { ...base, dataset, columns: known(options.columns), constants: known(options.set) };
    const { present } = bind(layout);
    const { telltale } = dataset;
    const isTold = telltale.length === 0 || options.dataset !== undefined || telltale.some((it) => present.has(it));
    return isTold ? { layout, size: tellingFields(layout), missing: missingEssentials(dataset, present) } : [];
  });
  return candidates.sort((a, b) => b.size - a.size);
}

/** Whether a header is that of an aircraft registry, in which a name and a city are the owner's, and no airport's. */
function isRegistry(header: string[], { dataset, schema, columns }: ReadSettings): boolean {
  const columnsIn = (name: string): string[] => [...matchHeader(schema.dataset(name), header, columns).keys()];
  if (dataset || !columnsIn("planes").includes("tailnum")) return false;
  const isOfFlights = columnsIn("flights").some((column) => column !== "tailnum" && column !== "year");
  const isOfUsers = schema.datasets.some(
    ({ custom, name, key }) => custom && key.every((it) => columnsIn(name).includes(it)),
  );
  const ofAirports = columnsIn("airports").filter((column) => !airports.columns[column]?.inputOnly);
  return !isOfFlights && !isOfUsers && ofAirports.length > 1 && !ofAirports.includes("iata");
}

/** The custom dataset that has more of a header than any other, even if it has what a flight needs. */
function customWinner([best, second]: Candidate[]): Candidate | undefined {
  const isWinner = best.layout.dataset.custom && best.missing.length === 0 && best.size > (second?.size ?? 0);
  return isWinner ? best : undefined;
}

/** The fields that mostly hold the codes of US airports. */
export function airportFields(rows: string[][]): number[] {
  const some = rows.slice(0, 50);
  return [...(some[0] ?? []).keys()].filter(
    (field) => shareOf(some, (row) => isUsAirport(row[field]?.trim() ?? "")) >= 0.5,
  );
}

function lacking(where: string, layout: Layout, missing: string[], rows: string[][]): FlightlakeError {
  const { header } = layout;
  const dataset = layout.dataset.name;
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
  if (places.length === 0) return fail(`${missing.join(" or ")} column`, `Name it with --column ${column}=<header>.`);

  const used = new Set(bind(layout).fields.values());
  const likely = airportFields(rows)
    .filter((field) => !used.has(field))
    .map((field) => `"${header[field]}"`);
  const remedy =
    likely.length > 0
      ? `Name it with --column ${column}=<header>. The codes of airports are in ${likely.join(" and ")}.`
      : `No other column holds the codes of US airports. If all rows have one ${column}, give --set ${column}=CODE; if a column has it after all, --column ${column}=<header>.`;
  return fail(`${places.join(" or ")} column`, remedy);
}
