import { createReadStream, createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { FlightlakeError } from "../../../../runtime/error.js";
import type { Scratch } from "../../../../runtime/files/scratch.js";
import type { Dataset } from "../../../../schemas/column.js";
import { MAX_COLUMNS, MAX_RECORD_BYTES } from "../../../../schemas/layout.js";
import { findHeader } from "../../../detect/header.js";
import { csvLine } from "../../../formats/csv/line.js";
import type { Extracted } from "../../input.js";
import type { UnpackLimit } from "../limit.js";
import type { Extraction } from "../tar.js";
import type { ZipMember } from "../zip.js";
import { Formulas } from "./formulas.js";
import { MergedCells } from "./merged-cells.js";
import { type SheetListener, sheetRows } from "./sheet-rows.js";
import { openWorkbook, type Sheet, type Workbook } from "./workbook.js";

// A sheet is read as a stream. The libraries for xlsx build all of it in memory, empty cells included, which for a
// workbook of 2 kB can be gigabytes.

const CHUNK = 2 ** 20;

/** Writes as CSV each sheet that has the header of a dataset, or else the first. A row's line is its number in the sheet. */
export async function sheetsToCsv(
  name: string,
  members: ZipMember[],
  scratch: Scratch,
  limit: UnpackLimit,
  datasets: Dataset[],
): Promise<Extraction> {
  const workbook = await openWorkbook(members);
  const sheets: Extracted[] = [];
  const tables: Extracted[] = [];
  for (const sheet of workbook.sheets) {
    const survey = await surveyOf(`${name}/${sheet.name}`, sheet, workbook, limit);
    const csv = { name: sheet.name, path: scratch.path(), notes: survey.formulas.notes };
    await pipeline(csvText(sheet, workbook, survey, limit), createWriteStream(csv.path));
    sheets.push(csv);
    const start = Buffer.concat(await createReadStream(csv.path, { end: CHUNK }).toArray());
    if (findHeader(start, datasets)) tables.push(csv);
  }
  if (sheets.length === 0) throw new Error("it has no worksheet");

  const files = tables.length > 0 ? tables : sheets.slice(0, 1);
  const others = sheets.filter((sheet) => !files.includes(sheet));
  return { files, passedOver: others.map((sheet) => ({ file: sheet.name, reason: "it has no header that we know" })) };
}

/** What must be known of a whole sheet before its first row is written. */
interface Survey {
  /** The last column that has a value. */
  width: number;
  merged: MergedCells;
  formulas: Formulas;
}

/** Reads through a sheet. One that is too large as CSV is refused before any of it is written. */
async function surveyOf(label: string, sheet: Sheet, workbook: Workbook, limit: UnpackLimit): Promise<Survey> {
  const merged = new MergedCells();
  const formulas = new Formulas(workbook);
  const listener: SheetListener = {
    onMergedCells: (range) => merged.add(range),
    onFormula: (cell) => formulas.add(cell),
  };
  let width = 0;
  let height = 0;
  for await (const { number, cells } of sheetRows(sheet, workbook, listener)) {
    const characters = cells.reduce((sum, { text }) => sum + text.length, 0);
    width = Math.max(width, cells[cells.length - 1].column);
    height = number;
    if (width > MAX_COLUMNS) throw tooLarge(label, number, `has a value past the limit of ${MAX_COLUMNS} columns`);
    if (characters > MAX_RECORD_BYTES)
      throw tooLarge(label, number, `is longer than the limit of ${MAX_RECORD_BYTES / 1024} KiB`);
    limit.add(characters);
  }
  limit.add(width * height);
  return { width, merged, formulas };
}

function tooLarge(label: string, row: number, problem: string): FlightlakeError {
  return new FlightlakeError("input", `${label} row ${row} ${problem}.`, "Delete the cells that are not of the table.");
}

async function* csvText(
  sheet: Sheet,
  workbook: Workbook,
  { width, merged, formulas }: Survey,
  limit: UnpackLimit,
): AsyncGenerator<string> {
  const fillMerged = merged.filler(limit);
  const emptyFields = (): string[] => Array<string>(width).fill("");
  const blankLine = csvLine(emptyFields(), ",");
  let text = "";
  let line = 1;
  for await (const { number, cells } of sheetRows(sheet, workbook)) {
    const fields = emptyFields();
    for (const { column, text, isFormula } of cells)
      if (!(isFormula && formulas.areZerosPlaceholders)) fields[column - 1] = text;
    fillMerged(number, fields);

    for (; line <= number; line++) {
      text += line < number ? blankLine : csvLine(fields, ",");
      if (text.length < CHUNK) continue;
      yield text;
      text = "";
    }
  }
  yield text;
}
