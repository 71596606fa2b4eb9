import { columnsWhere } from "../../../schemas/column.js";
import { DATE_PARTS } from "../../../schemas/flights.js";
import { normaliseName } from "../../../schemas/layout.js";
import { isoWeekday, TYPE_WORDS } from "../../../schemas/values.js";
import { roundedFractions } from "../../times/wrong-units.js";
import { zonedColumns } from "../../times/zoned-columns.js";
import { isCodeOf, isUsAirport } from "./known-codes.js";
import { type Day, mayBeReadable, possibleDays } from "./readable.js";
import { type Finding, shareOf, Table } from "./table.js";

// A header's name claims a meaning. Where the values contradict it, they decide.

/** The share of values that must bear out a header's claim. With fewer, they contradict it. */
const BORNE_OUT = 0.5;

/** The checks, in the order in which they run. Each sees the table as those before it have left it. */
export const MEANINGS: ((table: Table) => Finding[])[] = [
  codesBeatNames,
  zonesAreNoOffsets,
  partsAgreeWithDate,
  weekdayAgreesWithDate,
  localTimeHour,
  zonedColumns,
  zerosForUnflown,
  marketingCarrier,
  unreadableButLenient,
  roundedFractions,
];

/** Picks the header that holds codes, where two claim a key column and the best-named one holds names. */
function codesBeatNames(table: Table): Finding[] {
  const dataset = table.layout.dataset;
  const holdsCodes = (candidate: Table, name: string): boolean =>
    !(shareOf(candidate.values(name), (value) => isCodeOf(dataset.columns[name], value)) < BORNE_OUT);

  return dataset.key.flatMap((name) => {
    const { shape, aliases = [] } = dataset.columns[name];
    if (!shape || !table.has(name) || table.isChosen(name) || holdsCodes(table, name)) return [];

    const claimants = aliases.flatMap((alias) =>
      table.layout.header.filter((own) => normaliseName(own) === normaliseName(alias)),
    );
    const better = claimants.find((header) => {
      const other = new Table({ ...table.layout, columns: { ...table.layout.columns, [name]: header } }, table.rows);
      return other.values(name).length > 0 && holdsCodes(other, name);
    });
    const problem = `"${table.headerOf(name)}" does not hold codes (${table.values(name)[0].slice(0, 40)})`;
    if (!better) return { note: `${problem}, so ${name} will match no lookup.` };
    return { note: `${problem}, so ${name} is "${better}".`, change: { columns: { [name]: better } } };
  });
}

function zonesAreNoOffsets(table: Table): Finding[] {
  if (
    !table.has("tz_offset") ||
    !(shareOf(table.values("tz_offset"), (value) => /^[a-z]+\/\w/i.test(value)) > BORNE_OUT)
  )
    return [];
  const header = table.headerOf("tz_offset");
  if (table.has("tz_name"))
    return [{ note: `"${header}" holds no offsets, and is not used.`, change: { ignored: ["tz_offset"] } }];
  return [
    { note: `"${header}" holds the names of zones, so it is tz_name.`, change: { columns: { tz_name: header } } },
  ];
}

/** Ignores date parts that contradict the date, such as a joined plane's `year`. If the day does too, the parts win. */
function partsAgreeWithDate(table: Table): Finding[] {
  if (table.layout.dataset.name !== "flights" || !table.has("flightdate")) return [];
  const parts = DATE_PARTS.filter((part) => table.has(part));
  const dated = table.rows.map((row) => ({ row, days: possibleDays(table.value(row, "flightdate") ?? "") }));
  const agreement = (part: string): number =>
    shareOf(dated, ({ row, days }) => {
      const own = table.number(row, part);
      return days.length === 0 || Number.isNaN(own)
        ? undefined
        : days.some((day) => day[DATE_PARTS.indexOf(part)] === own);
    });
  const contrary = parts.filter((part) => !table.isChosen(part) && agreement(part) < BORNE_OUT);
  const date = table.headerOf("flightdate");

  if (parts.length === 3 && contrary.includes("dayofmonth"))
    return [{ note: `"${date}" disagrees with the year, month and day, which are taken instead.` }];
  return contrary.map((part) => ({
    note: `"${table.headerOf(part)}" disagrees with "${date}", so it is not the flight's ${part}, and is not used.`,
    change: { ignored: [part] },
  }));
}

/** Ignores a weekday column that contradicts the dates, since programs count weekdays from 0 or from Sunday. */
function weekdayAgreesWithDate(table: Table): Finding[] {
  if (!table.has("dayofweek") || table.isChosen("dayofweek")) return [];
  const agreement = shareOf(table.rows, (row) => {
    const parts = DATE_PARTS.map((part) => table.number(row, part)) as Day;
    const days = parts.some(Number.isNaN) ? possibleDays(table.value(row, "flightdate") ?? "") : [parts];
    const weekday = table.number(row, "dayofweek");
    return days.length === 0 || Number.isNaN(weekday) ? undefined : days.some((day) => isoWeekday(...day) === weekday);
  });
  // Counting Sunday as 0 is right on six days in seven.
  const hasZero = table.rows.some((row) => table.number(row, "dayofweek") === 0);
  if (!(agreement < BORNE_OUT) && !hasZero) return [];

  const note = `"${table.headerOf("dayofweek")}" does not count from Monday as 1, or the year is wrong. Weekdays are taken from the dates.`;
  return [{ note, change: { ignored: ["dayofweek"] } }];
}

/** Finds a local `time_hour`, which R writes with no zone. No US airport keeps UTC, so repeating `hour` shows it. */
function localTimeHour(table: Table): Finding[] {
  if (table.layout.dataset.name !== "weather") return [];
  const repeatsHour = shareOf(table.rows, (row) => {
    const time = table.value(row, "time_hour");
    if (!time || !isUsAirport(table.value(row, "origin") ?? "")) return undefined;
    // R leaves out a time of midnight.
    const [, hour = "0"] = /[T ](\d{1,2}):/.exec(time) ?? [];
    return !/[a-z]$|[-+]\d\d:?\d\d$/i.test(time) && Number(hour) === table.number(row, "hour");
  });
  if (!(repeatsHour > BORNE_OUT)) return [];
  return [
    {
      note: `"${table.headerOf("time_hour")}" is local time, and is turned into UTC.`,
      change: { quirks: ["local time_hour"] },
    },
  ];
}

/** Finds BTS's Detailed Statistics (zeros for unflown flights) by its header, as the first rows may all have flown. */
function zerosForUnflown(table: Table): Finding[] {
  if (table.headerOf("actualelapsedtime") !== "Actual elapsed time (Minutes)" || table.has("cancelled")) return [];
  return [
    {
      note: "The clocks and minutes of a flight that did not fly are zeros, and are read as empty.",
      change: { quirks: ["zeros"] },
    },
  ];
}

/** Says where a lenient column has values that will be null, since no reject will. */
function unreadableButLenient(table: Table): Finding[] {
  const lenient = columnsWhere(table.layout.dataset.columns, ({ lenient }, name) => lenient && table.has(name));
  return Object.entries(lenient).flatMap(([name, column]) => {
    const unreadable = table.values(name).find((value) => !mayBeReadable(column, value));
    if (unreadable === undefined) return [];
    const problem = `"${table.headerOf(name)}" has values such as ${unreadable.slice(0, 40)}`;
    return { note: `${problem}, which is not ${TYPE_WORDS[column.type]}. They are read as empty.` };
  });
}

function marketingCarrier(table: Table): Finding[] {
  const header = table.headerOf("uniquecarrier");
  if (!table.has("uniquecarrier") || !/mkt|marketing/i.test(header)) return [];
  return [
    {
      note: `"${header}" is the carrier that sold the flight. Where another flew it, this record and the operator's will be two rows.`,
    },
  ];
}
