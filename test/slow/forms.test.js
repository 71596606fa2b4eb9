import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { promote } from "#dist/transform/promote";
import { COLUMNS, HEADER, makeFlights, toCsv, toLines } from "../support/flights.js";
import { counts, expectExactly, file, folder, load, rows } from "../support/lakes.js";
import { zip } from "../support/zip.js";

const flights = makeFlights(120, { perDay: 6, from: "2008-01-25" });
const clean = toCsv(flights);
const lines = toLines(flights);
const CLOCKS = ["deptime", "crsdeptime", "arrtime", "crsarrtime"];
const two = (number) => String(number).padStart(2, "0");

/** The file with each value spelled by `spell`. */
function respelled(spell, separator = ",") {
  const body = flights.map((flight) => COLUMNS.map((column) => spell(flight[column], column) ?? flight[column] ?? ""));
  return [HEADER.split(","), ...body].map((fields) => fields.join(separator)).join("\n");
}

function dated(spell) {
  const rest = COLUMNS.slice(4);
  return toCsv(
    flights.map((it) => ({ ...it, FL_DATE: spell(it.year, it.month, it.dayofmonth) })),
    ["FL_DATE", ...rest],
  );
}

const whole = (value) => typeof value === "number";
const FORMS = {
  "a BOM": `\ufeff${clean}`,
  "UTF-16": Buffer.from(`\ufeff${clean}`, "utf16le"),
  "UTF-16, big-endian, no BOM": Buffer.from(clean, "utf16le").swap16(),
  "CR LF": clean.replaceAll("\n", "\r\n"),
  "CR alone": clean.replaceAll("\n", "\r"),
  "CR CR LF": clean.replaceAll("\n", "\r\r\n"),
  "no last newline": clean.trimEnd(),
  tabs: clean.replaceAll(",", "\t"),
  pipes: clean.replaceAll(",", "|"),
  "a sep= line": `sep=;\n${clean.replaceAll(",", ";")}`,
  "decimal commas": respelled(
    (value) => (whole(value) ? value.toLocaleString("de-DE", { minimumFractionDigits: 2 }) : value),
    ";",
  ),
  "thousands separators": respelled((value) => (whole(value) ? `"${value.toLocaleString("en-US")}"` : value)),
  "everything quoted": respelled((value) => `"${value ?? ""}"`),
  floats: respelled((value) => (whole(value) ? `${value}.0` : value)),
  ...Object.fromEntries(
    ["NA", "\\N", "NULL", "None", "NaN", "  "].map((word) => [
      `"${word}" for null`,
      respelled((value) => value ?? word),
    ]),
  ),
  "padded clocks": respelled((value, column) =>
    CLOCKS.includes(column) && whole(value) ? String(value).padStart(4, "0") : value,
  ),
  "clocks with colons": respelled((value, column) =>
    CLOCKS.includes(column) && whole(value) ? `${two(Math.floor(value / 100))}:${two(value % 100)}` : value,
  ),
  "clocks with a date before them": respelled((value, column) =>
    CLOCKS.includes(column) && whole(value)
      ? `1900-01-01 ${two(Math.floor(value / 100))}:${two(value % 100)}:00`
      : value,
  ),
  "names of months and days": respelled(
    (value, column) =>
      ({ month: ["January", "feb"], dayofweek: ["Mon", "Tues", "Wednesday", "THU", "Fri", "Sat", "Sun"] })[column]?.[
        value - 1
      ],
  ),
  "airport ids": respelled((value) => ({ JFK: 12478, ATL: "10397.0", LAX: 1289206 })[value]),
  "Unix seconds of midnight in UTC": dated((y, m, d) => Date.UTC(y, m - 1, d) / 1000),
  "Unix milliseconds of midnight in Chicago": dated((y, m, d) => Date.UTC(y, m - 1, d, 6)),
  "true and false": respelled((value, column) =>
    ["cancelled", "diverted"].includes(column) ? ["False", "true"][value] : value,
  ),
  "padded codes in lower case": respelled((value) => (typeof value === "string" ? ` ${value.toLowerCase()} ` : value)),
  "a title and blank rows": `On-time report\n\n${HEADER}\n\n${lines.join(`\n${",".repeat(28)}\n`)}\n\n`,
  spaces: respelled((value) => (typeof value === "string" ? `"${value}"` : (value ?? "NA")), " "),
  "Hive's Ctrl-A, and no header": respelled((value) => value ?? "\\N", "\x01").replace(/^.*\n/, ""),
  "each line in quotes": respelled((value) => (typeof value === "string" ? `""${value}""` : value)).replace(
    /^.+$/gm,
    '"$&"',
  ),
  "a Markdown fence": `\`\`\`csv\n${clean}\`\`\`\n`,
  "negatives in brackets": respelled((value) => (value < 0 ? `(${-value})` : value)),
  "a minus after the number": respelled((value) => (value < 0 ? `${-value}.0-` : value)),
  "a footer": `${clean}\n SOURCE: Bureau of Transportation Statistics\n`,
  "weekdays from 0": respelled((value, column) => (column === "dayofweek" ? value - 1 : value)),
  "Sunday as 0": respelled((value, column) => (column === "dayofweek" ? value % 7 : value)),
  "a trailing separator": clean.replaceAll("\n", ",\n"),
  "an unnamed index": [`,${HEADER}`, ...lines.map((line, at) => `${at},${line}`)].join("\n"),
  "R's row names": [HEADER, ...lines.map((line, at) => `"${at + 1}",${line}`)].join("\n"),
  "joined files": toCsv(flights.slice(0, 50)) + toCsv(flights.slice(50)),
  "no header": lines.join("\n"),
  "no header, and more columns": lines.map((line) => `${line},YES,NO`).join("\n"),
  "other names in another order": toCsv(flights, COLUMNS.toReversed())
    .replace("depdelay", "Dep Delay")
    .replace("uniquecarrier", "OP_UNIQUE_CARRIER"),
  "a column of notes with line breaks": [`${HEADER},Note`, ...lines.map((line) => `${line},"a, ""b""\nc"`)].join("\n"),
  "ISO dates": dated((y, m, d) => `${y}-${two(m)}-${two(d)}`),
  "dates as one number": dated((y, m, d) => `${y}${two(m)}${two(d)}`),
  "American dates with a time": dated((y, m, d) => `${m}/${d}/${y} 12:00:00 AM`),
  "European dates": dated((y, m, d) => `${two(d)}.${two(m)}.${y}`),
  "dates with the month's name": dated((y, m, d) => `${d}-${["Jan", "Feb"][m - 1]}-${two(y % 100)}`),
  "gz in two streams": Buffer.concat([gzipSync(clean.slice(0, 999)), gzipSync(clean.slice(999))]),
  "two CSVs and a readme in a zip": zip({
    "a.csv": toCsv(flights.slice(0, 9)),
    "readme.html": "<html>",
    "b.csv": toCsv(flights.slice(9)),
  }),
};

test.each(Object.keys(FORMS))("a file with %s gives the same flights", async (form) => {
  await expectExactly(await load([FORMS[form]]), flights);
});

test("a folder's files land, and its paperwork does not", async () => {
  const place = folder();
  mkdirSync(join(place, "deeper"));
  writeFileSync(join(place, "deeper", "airports.csv"), clean);
  writeFileSync(join(place, "README.md"), "# About");
  const lake = await Lake.open(folder());
  expect(await ingest(lake, [place])).toMatchObject({ files: [{ dataset: "flights", landed: 120 }], refused: [] });
});

test("one Windows-1252 byte far into a file is read as that", async () => {
  const filler = Array.from({ length: 90_000 }, (_, at) => `Q${at},Carrier number ${at}\n`).join("");
  const lake = await load([Buffer.from(`carrier,name\n${filler}ZZ,A\xe9ro \x80\n`, "latin1")]);
  expect(await rows(lake, "SELECT description FROM carriers WHERE code = 'ZZ'")).toEqual([{ description: "Aéro €" }]);
});

test("Code,Description is told by its values, and sources merge by key", async () => {
  const lake = await load([
    'Code,Description\nNAN,"Nadi, Fiji: Nadi International"\nBOS,"Boston, MA: Logan International"\n',
    "Code,Description\nNA,North American\nPA (1),Pan American\nPA,Florida Coastal\n",
    '1,"Logan","Boston","United States","BOS","KBOS",42.36,-71.01,20,-5,"A","America/New_York","airport","x"\n',
  ]);
  expect(await rows(lake, "SELECT iata, name, state, tz_name FROM airports ORDER BY 1")).toEqual([
    { iata: "BOS", name: "Logan", state: "MA", tz_name: "America/New_York" },
    { iata: "NAN", name: "Nadi International", state: null, tz_name: null },
  ]);
  expect(await rows(lake, "SELECT list(code ORDER BY code) AS codes FROM carriers")).toEqual([
    { codes: ["NA", "PA", "PA (1)"] },
  ]);
});

test("a code's former holder never overwrites today's, whichever file comes first", async () => {
  const today = ["Code,Description\n9E,Endeavor Air Inc. (2013 - )\n", "iata,name,lat\nAUS,Bergstrom,30.2\n"];
  const former = [
    "Code,Description\n9E,Pinnacle Airlines Inc. (2002 - 2013)\n",
    "AIRPORT,DISPLAY_AIRPORT_NAME,LATITUDE,AIRPORT_IS_CLOSED\nAUS,Mueller,30.3,1\n",
    "IATA,Name,Active\n9E,Express Airlines I,N\n",
  ];
  for (const [first, second] of [
    [today, former],
    [former, today],
  ]) {
    const lake = await load(second, {}, await load(first));
    expect(await rows(lake, "SELECT description, name FROM carriers, airports")).toEqual([
      { description: "Endeavor Air Inc. (2013 - )", name: "Bergstrom" },
    ]);
  }
});

describe("a file is refused before anything lands", () => {
  const bz2 = readFileSync(new URL("../fixtures/flights.csv.bz2", import.meta.url));
  const REFUSED = {
    "without an origin": [
      "Year,Month,DayofMonth,Dest,ArrDelay\n2008,1,1,LAX,3\n",
      /line 1: .* no origin column.*--column origin=/s,
    ],

    "without a year": ["Month,DayofMonth,Origin,Dest\n1,1,JFK,LAX\n", /--set year=/],
    "with dates that could be either way round": ["date,origin,dest\n3/4/2021,JFK,LAX\n", /line 2: .*--date-order/s],
    "that is empty": ["", /is empty/],
    "that is a document": [zip({ "[Content_Types].xml": "<x/>" }), /not an xlsx.*Save As/s],
    "that is a cut Parquet file": ["PAR1\x15\x04", /truncated/],
    "with a second header in other words": [
      `${clean}dest,ORIGIN,${COLUMNS.slice(0, 16)}\n`,
      /line 122: .*second header/,
    ],
    "with distances that have a unit": [
      respelled((value, column) => (column === "distance" ? `${value} mi` : value)),
      /"Distance".* mi.*--column distance= /s,
    ],
    "with clocks in UTC that have no date": [
      "date,origin,dest,deptime\n2008-01-01,JFK,LAX,14:00Z\n2008-01-02,JFK,LAX,14:00Z\n",
      /not a clock/,
    ],
    "whose rows are all too short": [`${HEADER},Extra\n${lines.join("\n")}`, /30 fields and the rows 29/],
    "of countries": ["Code,Description\nAF,Afghanistan\nUA,Ukraine\nCO,Colombia\n", /are countries/],
    "of other things with codes": ["Code,Description\nAB,Scheduled\nCD,Other\n", /few of these codes/],
    "whose origin has another name": ["date,from,dest\n2008-01-01,JFK,LAX\n", /airports are in "from"/],
    "that is a cut gz": [gzipSync(clean).subarray(0, -200), /truncated/],
    "that is a cut bz2": [bz2.subarray(0, -200), /truncated/],
    "that is a cut zip": [zip({ "a.csv": clean }).subarray(0, -200), /truncated/],
    "with an endless line": [`${clean}${"x".repeat(3_000_000)}`, /line 122: .*longer than the limit/],
    "with too many columns": [`${HEADER}${",x".repeat(2000)}\n`, /limit of 1000 columns/],
  };
  test.each(Object.keys(REFUSED))("%s", async (kind) => {
    const lake = await Lake.open(folder());
    const { files, refused } = await ingest(lake, [file(REFUSED[kind][0], "in.dat")]);
    expect([files, await lake.store.list("raw/"), await lake.store.list("staging/")]).toEqual([[], [], []]);
    expect(refused[0].error).toMatch(/^in\.dat/);
    expect(refused[0].error).toMatch(REFUSED[kind][1]);
  });
});

test("a file with no header is known though its tail numbers are garbled", async () => {
  const garbled = flights.map((flight) => ({ ...flight, tailnum: `${flight.tailnum}äæ` }));
  expect(await counts(await load([Buffer.from(toLines(garbled).join("\n"), "latin1")]))).toMatchObject({
    modelled: 120,
    rejected: 0,
  });
});

test("--dataset overrides a doubt, and --column with no header leaves a column out", async () => {
  const lake = await load("Code,Description\nAK,Alaska\n", { dataset: "carriers" });
  await load(
    "date,origin,dest,distance\n2008-01-01,JFK,LAX,far\n2008-01-02,JFK,LAX,far\n",
    { columns: { distance: "" } },
    lake,
  );
  expect(await rows(lake, "SELECT DISTINCT description, distance FROM carriers, flights")).toEqual([
    { description: "Alaska", distance: null },
  ]);
});

test("flags supply what a file does not say", async () => {
  const options = { columns: { origin: "From", dest: "To" }, set: { uniquecarrier: "aa" }, dateOrder: "dmy" };
  const lake = await load("date,From,To\n3/4/2021,JFK,LAX\n", options);
  expect(await rows(lake, "SELECT flightdate, origin, dest, uniquecarrier FROM flights")).toEqual([
    { flightdate: "2021-04-03", origin: "JFK", dest: "LAX", uniquecarrier: "AA" },
  ]);
});

test("the same content lands once, however it is packed, and not again under other flags", async () => {
  const lake = await load([clean, gzipSync(clean), zip({ "x.csv": clean })]);
  expect((await ingest(lake, [file(clean)], { columns: { origin: "Dest", dest: "Origin" } })).refused[0].error).toMatch(
    /other flags.*retract/s,
  );
  await promote(lake);
  expect(await counts(lake)).toMatchObject({ raw: 120, duplicates: 0 });
});

test("--set year leaves alone a file that has dates, and the year in which planes were built", async () => {
  const lake = await load(["FL_DATE,ORIGIN,DEST\n2021-03-04,JFK,LAX\n", "tailnum,model\nN100FL,737\n"], {
    set: { year: "2008" },
  });
  expect(await rows(lake, "SELECT flightdate, planes.year FROM flights, planes")).toEqual([
    { flightdate: "2021-03-04", year: null },
  ]);
});
