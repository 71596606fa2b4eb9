import { flights } from "../../../schemas/flights.js";
import { matchHeader, normaliseName } from "../../../schemas/layout.js";
import { isAirline, isAirport, isAirportId, isCodeOf, isCountry, isState } from "./known-codes.js";
import { shareOf, type Table, tellingFields } from "./table.js";

// Whether a table holds a dataset at all, judged by its values.

/** Why the values are not those of the table's dataset, or undefined if they may well be. */
export function whyNotDataset(table: Table): string | undefined {
  if (table.rows.length === 0) return undefined;
  const dataset = table.layout.dataset.name;
  if (dataset === "airports" || dataset === "carriers") return whyNotLookup(table);
  return dataset === "flights" ? whyNotFlights(table) : undefined;
}

const SHORT_WORD = /^[A-Z0-9]{2,6}$/;

function whyNotLookup(table: Table): string | undefined {
  const {
    name: dataset,
    key: [key],
    columns,
  } = table.layout.dataset;
  const text = dataset === "airports" && table.has("name") ? "name" : "description";
  const namesItself = /carrier|airline|airport|faa/i.test(table.headerOf(key) + table.headerOf(text));

  const codes = table.values(key);
  const isCode = (code: string): boolean => (namesItself && SHORT_WORD.test(code)) || isCodeOf(columns[key], code);
  if (shareOf(codes, (code) => isCode(code) && !isCategoryNumber(code)) < 0.5)
    return `"${table.headerOf(key)}" does not hold the codes of ${dataset} (${codes[0].slice(0, 40)})`;

  const share = (test: (code: string, name: string) => boolean): number =>
    shareOf(table.rows, (row) => test(table.value(row, key) ?? "", table.value(row, text) ?? ""));
  // Two short columns are no evidence, unless a header says what they are of.
  if (tellingFields(table.layout) > 2 || !table.has(text) || namesItself) return undefined;

  if (share(isState) > 0.5) return "these are US states";
  if (share(isCountry) > 0.5) return "these are countries";
  const known =
    dataset === "airports" ? share(isAirport) : share((code, name) => isAirline(code, name) && !/, .*: /.test(name));
  return known >= 0.3 ? undefined : `few of these codes and names are like those of ${dataset}`;
}

function whyNotFlights(table: Table): string | undefined {
  const numbered = ["origin", "dest", "uniquecarrier"].find(
    (name) => !table.isChosen(name) && shareOf(table.values(name), isCategoryNumber) > 0.9,
  );
  return (
    numbered && `"${table.headerOf(numbered)}" holds category numbers (${table.values(numbered)[0]}), and not codes`
  );
}

function isCategoryNumber(value: string): boolean {
  return /^-?\d+(\.\d+)?$/.test(value) && !isAirportId(value);
}

const COUNT_HEADER = /flights|departures|passengers|(^|[^a-z])(count|total|sum|avg|mean|average)([^a-z]|$)/i;

/** The header that shows a table to hold totals by month or quarter, if it does. */
export function totalsHeader(header: string[]): string | undefined {
  const found = matchHeader(flights, header);
  const hasPeriod = found.has("month") || header.some((name) => normaliseName(name) === "quarter");
  const isOfOneFlight = ["flightdate", "dayofmonth", "flightnum", "tailnum", "deptime", "crsdeptime"].some((name) =>
    found.has(name),
  );
  return hasPeriod && !isOfOneFlight ? header.find((name) => COUNT_HEADER.test(name)) : undefined;
}
