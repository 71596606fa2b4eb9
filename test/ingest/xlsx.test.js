import fc from "fast-check";
import readWorkbook from "read-excel-file/node";
import { expect, test } from "vitest";
import { csvLine } from "#dist/ingest/formats/csv/line";
import { unpackedText } from "../support/unpacking.js";
import { workbookOfXml } from "../support/workbook.js";

const strings = [
  "<t> JFK </t>",
  "<t>a &amp; &quot;b&quot;,_x000D_\nc</t>",
  '<r><t>San </t></r><r><rPr><b/></rPr><t>José</t></r><rPh sb="0"><t>hint</t></rPh>',
  "<t/>",
];
const CLOCK_CODE = "[$-409]h:mm AM/PM;@";
const CLOCK_CODE_WITH_SECONDS = "h:mm:ss.00";
const codes = [
  ...["yyyy\\-mm\\-dd", CLOCK_CODE, CLOCK_CODE_WITH_SECONDS, "d &quot;de&quot; mmmm", "dd.mm.yyyy hh:mm"],
  ...["0.00", "#,##0 &quot;min&quot;", "[Red]0;-0", "General", "0.0E+00", "@"],
];

const number = fc.oneof(fc.integer({ min: -500, max: 60_000 }), fc.double({ min: 0, max: 50_000, noNaN: true }));

/** The styles that show a time of day alone. The library takes 24:00 or a negative time in those for a time of day. */
const CLOCK_STYLES = [2, ...[CLOCK_CODE, CLOCK_CODE_WITH_SECONDS].map((code) => 3 + codes.indexOf(code))];
const isDuration = ([style, value]) => CLOCK_STYLES.includes(style) && (value < 0 || value === 1);

const cell = fc.oneof(
  fc
    .tuple(fc.nat(codes.length + 2), number)
    .filter((it) => !isDuration(it))
    .map(([style, value]) => [`s="${style}"`, `<v>${value}</v>`]),
  fc.nat(strings.length - 1).map((index) => ['t="s"', `<v>${index}</v>`]),
  fc.constantFrom(...strings).map((string) => ['t="inlineStr"', `<is>${string}</is>`]),
  fc.constantFrom(
    ['t="b"', "<v>1</v>"],
    ['t="e"', "<v>#N/A</v>"],
    ['t="str"', "<f>A1</f><v> x&lt;y </v>"],
    ['t="d"', "<v>2024-03-04T09:31:00Z</v>"],
    ['s="1"', ""],
  ),
);
const withGaps = (item) => fc.array(fc.option(item, { freq: 3 }), { minLength: 1, maxLength: 8 });

function sheetXml(rows) {
  const cellXml = (row) => (it, at) => (it ? `<c r="${"ABCDEFGH"[at]}${row}" ${it[0]}>${it[1]}</c>` : "");
  return rows
    .map((cells, at) => (cells ? `<row r="${at + 1}">${cells.map(cellXml(at + 1)).join("")}</row>` : ""))
    .join("");
}

/** A file is known by the hash of this text, so a workbook that release 1.1.0 landed must still give it. */
async function textByLibrary(workbook) {
  const text = (value) => {
    if (!(value instanceof Date)) return String(value ?? "").replace(/[\r\n]+/g, " ");
    const [date, time] = new Date(Math.round(value / 1000) * 1000).toISOString().slice(0, 19).split("T");
    return date <= "1904-01-01" ? time : `${date} ${time}`.replace(" 00:00:00", "");
  };
  const [{ data }] = await readWorkbook(workbook, { parseNumber: (digits) => digits });
  return data.map((row) => csvLine(row.map(text), ",")).join("");
}

test("a sheet gives the cells that the library finds in it", async () => {
  const agrees = async (rows, properties) => {
    const workbook = workbookOfXml({ Sheet: sheetXml(rows) }, { strings, codes, properties });
    expect(await unpackedText(workbook)).toBe(await textByLibrary(workbook));
  };
  const properties = fc.constantFrom("", 'date1904="1"');
  await fc.assert(fc.asyncProperty(withGaps(withGaps(cell)), properties, agrees), { numRuns: 150 });
});

test("rows and cells that do not say where they are follow one another", async () => {
  const rows = "<x:row><x:c><x:v>1</x:v></x:c><x:c/><x:c><x:v>3</x:v></x:c></x:row><row><c><v>4</v></c></row>";
  expect(await unpackedText(workbookOfXml({ Sheet: rows }))).toBe("1,,3\n4,,\n");
});

test.each([
  ["[h]:mm", 1, "24:00:00"],
  ["h:mm", 1, "24:00:00"],
  ["h:mm", 1.05, "01:12:00"],
  ["[mm]:ss", 1.05, "25:12:00"],
  ["h:mm;-h:mm", -4 / 1440, "-00:04:00"],
  ["hhmm", 0.375, "09:00:00"],
  ["yyyymmdd", 45_355, "2024-03-04"],
  ["0 &quot;days&quot;", -4, "-4"],
])("a cell with the format %s and the value %d is %s", async (code, value, text) => {
  const rows = `<row><c s="3"><v>${value}</v></c></row>`;
  expect(await unpackedText(workbookOfXml({ Sheet: rows }, { codes: [code] }))).toBe(`${text}\n`);
});

test("merged cells all have their value, but a title stands once and an empty row stays empty", async () => {
  const rowOf = (values) => `<row>${values.map((value) => `<c>${value ? `<v>${value}</v>` : ""}</c>`).join("")}</row>`;
  const rows = [[9], [1, 2, 0, 3], [0, 0, 0, 4], [], [0, 5, 0, 6]].map(rowOf).join("");
  const workbook = workbookOfXml({ Sheet: rows }, { merged: ["A1:D1", "A2:A4", "B2:C3", "D5:XFD9"] });
  expect(await unpackedText(workbook)).toBe("9,,,\n1,2,2,3\n1,2,2,4\n,,,\n,5,,6\n");
});

test("a cell in ISO 8601 may hold a time of day alone", async () => {
  expect(await unpackedText(workbookOfXml({ Sheet: '<row><c t="d"><v>21:30:00</v></c></row>' }))).toBe("21:30:00\n");
});

const LONG = `<t>${"x".repeat(32_000)}</t>`;
const usingLong = (count) => '<c t="s"><v>0</v></c>'.repeat(count);

test.each([
  ["one cell far to the right", '<row><c r="XFD1048576"><v>1</v></c></row>', "limit of 1000 columns"],
  ["one cell far down", '<row><c r="ZZ1048576"><v>1</v></c></row>', "unpacks to more than the limit"],
  ["one long string in 60,000 rows", `<row>${usingLong(1)}</row>`.repeat(60_000), "unpacks to more than the limit"],
  ["one long string all along a row", `<row>${usingLong(900)}</row>`, "row 1 is longer than the limit"],
  ["an endless text", `<row><c><v>${"1".repeat(2 ** 22)}</v></c></row>`, "longer than any cell"],
  ["a string that is not there", '<row><c r="A1" t="s"><v>7</v></c></row>', "cell A1 has a value that does not fit"],
  ["rows out of order", '<row r="2"/><row r="1"/>', "row 1 is out of place"],
])("a workbook with %s is refused", async (_, rows, reason) => {
  await expect(unpackedText(workbookOfXml({ Sheet: rows }, { strings: [LONG] }))).rejects.toMatchObject({
    code: "input",
    message: expect.stringContaining(reason),
  });
});
