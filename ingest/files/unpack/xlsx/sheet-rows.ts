import { cellText, columnNumber, type StoredCell } from "./cell-text.js";
import type { Sheet, Workbook } from "./workbook.js";
import { type Attributes, RichText, readXmlInSteps, type XmlHandler } from "./xml.js";

/** A row with only the cells that have a value. Rows and columns count from 1. */
export interface SheetRow {
  number: number;
  cells: { column: number; text: string; isFormula: boolean }[];
}

/** What a reading of a sheet tells of, beside its rows. */
export interface SheetListener {
  onMergedCells?(range: string): void;
  onFormula?(cell: StoredCell): void;
}

/** The rows that have any value, in order. */
export async function* sheetRows(
  sheet: Sheet,
  workbook: Workbook,
  listener: SheetListener = {},
): AsyncGenerator<SheetRow> {
  const gatherer = new RowGatherer(workbook, listener);
  for await (const _ of readXmlInSteps(sheet.part, gatherer)) yield* gatherer.finished.splice(0);
}

/** Excel's last column. */
const LAST_COLUMN = 16_384;

class RowGatherer implements XmlHandler {
  readonly finished: SheetRow[] = [];
  private readonly inlineString = new RichText();
  private row: SheetRow = { number: 0, cells: [] };
  private previousRow = 0;
  private column = 0;
  private cell?: StoredCell;
  private isInValue = false;
  private isFormula = false;

  constructor(
    private readonly workbook: Workbook,
    private readonly listener: SheetListener,
  ) {}

  open(tag: string, attributes: () => Attributes): void {
    if (tag === "row") this.startRow(attributes());
    else if (tag === "c") this.startCell(attributes());
    else if (tag === "v") this.isInValue = true;
    else if (tag === "f") this.isFormula = true;
    else if (tag === "mergeCell") this.listener.onMergedCells?.(attributes().ref ?? "");
    else this.inlineString.open(tag);
  }

  text(text: string): void {
    if (this.cell && this.isInValue) this.cell.value += text;
    else if (this.cell) this.inlineString.text(text);
  }

  close(tag: string): void {
    if (tag === "row") this.endRow();
    else if (tag === "c") this.endCell();
    else if (tag === "v") this.isInValue = false;
    else this.inlineString.close(tag);
  }

  /** Begins a row. A row or a cell that does not say where it is follows the one before. */
  private startRow({ r: number }: Attributes): void {
    this.row = { number: number ? Number(number) : this.previousRow + 1, cells: [] };
    this.column = 0;
  }

  private startCell({ r: address = "", t: type = "n", s: style = "0" }: Attributes): void {
    const [, letters, row] = /^([A-Z]+)(\d+)$/.exec(address) ?? [];
    const column = letters ? columnNumber(letters) : this.column + 1;
    if (column <= this.column || column > LAST_COLUMN) throw new Error(`cell ${address.slice(0, 20)} is out of place`);
    if (row) this.row.number = Number(row);
    this.column = column;
    this.isFormula = false;
    this.cell = { address, type, style: Number(style), value: "" };
  }

  private endCell(): void {
    const { cell, column, isFormula } = this;
    if (!cell) return;
    const inline = this.inlineString.take();
    if (cell.type === "inlineStr") cell.value = inline;
    if (isFormula) this.listener.onFormula?.(cell);
    const text = cellText(cell, this.workbook);
    if (text !== "") this.row.cells.push({ column, text, isFormula });
    this.cell = undefined;
  }

  private endRow(): void {
    const { number, cells } = this.row;
    if (!Number.isInteger(number) || number <= this.previousRow) throw new Error(`row ${number} is out of place`);
    this.previousRow = number;
    if (cells.length > 0) this.finished.push(this.row);
  }
}
