import type { UnpackLimit } from "../limit.js";
import { columnNumber } from "./cell-text.js";

// A block of merged cells stores its value in the first of them only, and shows it for all.

interface Block {
  lastRow: number;
  firstColumn: number;
  lastColumn: number;
}

/** The most blocks in a sheet, since all are held in memory. */
const MOST_BLOCKS = 500_000;

/** A sheet's blocks of merged cells. It lists them after its rows, so they are gathered before any row is written. */
export class MergedCells {
  private readonly byFirstRow = new Map<number, Block[]>();
  private count = 0;

  /** Makes the function that fills in each row's merged fields. It must be given the rows in order. */
  filler(limit: UnpackLimit): (row: number, fields: string[]) => void {
    /** By column, the value that reaches down from above. */
    const above = new Map<number, { text: string; lastRow: number }>();
    return (row, fields) => {
      const blocks = this.byFirstRow.get(row) ?? [];
      // A title is merged across its row, and is no value of each column.
      const isTitle = blocks.length > 0 && fields.filter(Boolean).length === 1;
      for (const { lastRow, firstColumn, lastColumn } of blocks) {
        const last = isTitle ? firstColumn : Math.min(lastColumn, fields.length);
        limit.add(Math.max(0, last - firstColumn));
        for (let column = firstColumn; column <= last; column++)
          above.set(column, { text: fields[firstColumn - 1], lastRow });
      }
      for (const [column, { text, lastRow }] of above) {
        if (lastRow < row) above.delete(column);
        else if (text && fields[column - 1] === "") {
          limit.add(text.length);
          fields[column - 1] = text;
        }
      }
    };
  }

  /** Adds a block by its corners, as in `A2:A4`. */
  add(range: string): void {
    const [, firstColumn, firstRow, lastColumn, lastRow] = /^([A-Z]+)(\d+):([A-Z]+)(\d+)$/.exec(range) ?? [];
    if (!firstRow) return;
    if (++this.count > MOST_BLOCKS)
      throw new Error(`a sheet has more than the limit of ${MOST_BLOCKS} blocks of merged cells`);
    const blocks = this.byFirstRow.get(Number(firstRow)) ?? [];
    blocks.push({
      lastRow: Number(lastRow),
      firstColumn: columnNumber(firstColumn),
      lastColumn: columnNumber(lastColumn),
    });
    this.byFirstRow.set(Number(firstRow), blocks);
  }
}
