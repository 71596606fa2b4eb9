import { FlightlakeError } from "../../../runtime/error.js";

export type Packing = "gz" | "bz2" | "zst" | "zip" | "parquet" | "tar";

const UNPACK = "Unpack it first. flightlake reads CSV and JSON as they are, or in gz, bz2, zst, zip or tar.";
export const SAVE_AS_CSV = "In Excel, choose Save As and CSV UTF-8, and give flightlake that file.";

function withPandas(reading: string): string {
  return `Export it in Python with: pandas.${reading}.to_parquet("flights.parquet")`;
}

function withR(reading: string): string {
  return `Export it in R with: write.csv(${reading}, "flights.csv", row.names = FALSE)`;
}

/** Files that people mistake for CSV, by how they start. */
const OTHER_KINDS: [start: RegExp, what: string, remedy: string][] = [
  [/^PAR1/, "a Parquet file that is packed twice", "Unpack it first."],
  [
    /^version https:\/\/git-lfs/,
    "a Git LFS pointer, which stands in for the real file",
    "Run `git lfs pull` in its repository, or download the file itself.",
  ],
  [/^ÐÏ.à¡±/s, "an Excel workbook (xls)", SAVE_AS_CSV],
  [/^Obj.[^ -~]/s, "an Avro file", "Export it as CSV."],
  [/^ý7zXZ/, "an xz archive", UNPACK],
  [/^7z¼¯/, "a 7z archive", UNPACK],
  [/^Rar![^ -~]/, "a RAR archive", UNPACK],
  [/^.{257}ustar[^!-~]/s, "a tar inside another archive", "Unpack the outer one first."],
  [/^%PDF-/, "a PDF", "Export the data as CSV."],
  [
    /^SQLite format/,
    "an SQLite database",
    'Export a table with: sqlite3 -header -csv FILE "SELECT * FROM flights" > flights.csv',
  ],
  [/^.{8}DUCK[^ -~]/s, "a DuckDB database", `Export a table with: duckdb FILE "COPY flights TO 'flights.parquet'"`],
  [/^(ARROW1|FEA1)[^ -~]/, "an Arrow (Feather) file", withPandas('read_feather("FILE")')],
  [
    /^ÿÿÿÿ..[^ -~]{2}/s,
    "an Arrow stream",
    'Export it in Python with: pyarrow.ipc.open_stream("FILE").read_pandas().to_parquet("flights.parquet")',
  ],
  [/^ORC[^ -~]/, "an ORC file", withPandas('read_orc("FILE")')],
  [/^RD[AX][23]\n/, "an R workspace (RData)", withR('get(load("FILE")[1])')],
  [/^X\n[^ -~]{4}|^A\n[23]\n\d{6}\n/, "an R object (RDS)", withR('readRDS("FILE")')],
  [/^.{12}Âê.`³/s, "a SAS data set", withPandas('read_sas("FILE", format="sas7bdat", encoding="latin1")')],
  [/^HEADER RECORD\*{7}LIB/, "a SAS transport file", withPandas('read_sas("FILE", format="xport", encoding="latin1")')],
  [/^<stata_dta>|^[n-s][^\t-ÿ]{3}/, "a Stata file", withPandas('read_stata("FILE")')],
  [/^\u0080[^\t-ÿ]/, "a Python pickle", withPandas('read_pickle("FILE")')],
  [
    /^\s*\[\s*\[/,
    'a JSON list of lists, as pandas writes with orient="values", which names no columns',
    'Write it with to_json(path, orient="records", lines=True).',
  ],
  [/^\$FL[23]@/, "an SPSS file", withPandas('read_spss("FILE")')],
  [
    /^(ï»¿)?\s*<(!doctype|html|\?xml)/i,
    "a web page or XML",
    "If it was downloaded, the site sent a page instead: fetch it again.",
  ],
  [
    /^(ï»¿)?[\s",]*(<[a-z].*)?<(table|tr|td|th)\b/is,
    "a web page, or the tags of one",
    "Open the page in a browser, copy its table into a spreadsheet, and save that as CSV.",
  ],
];

export function packingOf(head: Buffer): Packing | undefined {
  if (head[0] === 0x1f && head[1] === 0x8b) return "gz";
  // pzstd begins with a skippable frame.
  if (/^(28b52ffd|5.2a4d18)$/.test(head.toString("hex", 0, 4))) return "zst";
  if (head.toString("latin1", 0, 4) === "PAR1") return "parquet";
  if (/^ustar[^!-~]/.test(head.toString("latin1", 257, 263))) return "tar";
  if (/^BZh[1-9]/.test(head.toString("latin1", 0, 4))) return "bz2";
  return ["504b0304", "504b0506"].includes(head.toString("hex", 0, 4)) ? "zip" : undefined;
}

export function refuseOtherKinds(name: string, head: Buffer): void {
  const start = head.toString("latin1", 0, 512);
  const found = OTHER_KINDS.find(([pattern]) => pattern.test(start));
  if (found) throw new FlightlakeError("input", `${name} is ${found[1]}.`, found[2]);
}
