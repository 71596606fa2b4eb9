import type { StoredCell } from "./cell-text.js";
import type { Workbook } from "./workbook.js";

/**
 * Finds out whether a sheet's formulas have been worked out. A script writes a formula with no value, or with a 0 in its
 * place, and leaves the rest to the program that next opens the workbook.
 */
export class Formulas {
  private readonly empty = { count: 0, first: "" };
  private readonly zero = { count: 0, first: "" };
  private hasOtherValues = false;

  constructor(private readonly workbook: Workbook) {}

  add({ address, type, value }: StoredCell): void {
    // A formula can come to an empty text.
    const isEmpty = value === "" && type !== "str";
    if (!isEmpty && value !== "0") {
      this.hasOtherValues = true;
      return;
    }
    const alike = isEmpty ? this.empty : this.zero;
    alike.count++;
    alike.first ||= address;
  }

  /** Whether the formulas' zeros only stand in for values. */
  get areZerosPlaceholders(): boolean {
    return this.workbook.awaitsCalculation && !this.hasOtherValues;
  }

  get notes(): string[] {
    const count = this.empty.count + (this.areZerosPlaceholders ? this.zero.count : 0);
    if (count === 0) return [];
    return [
      `${count} of its cells, such as ${this.empty.first || this.zero.first}, have a formula that was never worked out, and are read as empty. ` +
        "Open the workbook in Excel or LibreOffice, recalculate and save it, and give it again.",
    ];
  }
}
