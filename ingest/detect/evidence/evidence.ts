import { FlightlakeError } from "../../../runtime/error.js";
import type { ColumnType } from "../../../schemas/column.js";
import { bind, isDateUnread, type Layout, missingEssentials } from "../../../schemas/layout.js";
import { mayReject, TYPE_WORDS } from "../../../schemas/values.js";
import { checkTimes } from "../../times/check-times.js";
import { commonWidth } from "../fit.js";
import { describeHeader } from "../header.js";
import type { ReadOptions } from "../read-options.js";
import { whyNotDataset } from "./datasets.js";
import { MEANINGS } from "./meanings.js";
import { mayBeReadable } from "./readable.js";
import { type Finding, Table } from "./table.js";

// All that a file's values say about how to read it, once its header has been matched to columns:
//
//   datasets.ts     whether it holds the dataset at all
//   meanings.ts     where a column does not mean what its name says
//   readable.ts     whether its values can be read
//   known-codes.ts  the real codes and names that these checks use

export interface Weighed {
  layout: Layout;
  /** What was chosen, and why. */
  notes: string[];
}

/** The layout, corrected where the values contradict the header's names. We know no meanings in a custom dataset. */
export function weigh(layout: Layout, rows: string[][]): Weighed {
  const notes: string[] = [];
  let table = new Table(layout, rows);
  for (const meaning of layout.dataset.custom ? [] : MEANINGS) {
    for (const { note, change } of meaning(table)) {
      notes.push(note);
      if (change) table = new Table(changed(table.layout, change), table.rows);
    }
  }
  return { layout: table.layout, notes };
}

function changed(layout: Layout, { columns, ignored, quirks }: NonNullable<Finding["change"]>): Layout {
  return {
    ...layout,
    ...(columns && { columns: { ...layout.columns, ...columns } }),
    ...(ignored && { ignored: [...(layout.ignored ?? []), ...ignored] }),
    ...(quirks && { quirks: [...(layout.quirks ?? []), ...quirks] }),
  };
}

/** Weighs a file's layout by its first rows. Throws if they are not the dataset's, or if all would be rejected. */
export function weighFile(where: string, found: Layout, rows: string[][], options: ReadOptions): Weighed {
  const weighed = weigh(found, rows);
  const table = new Table(weighed.layout, rows);
  const { header } = weighed.layout;
  const dataset = weighed.layout.dataset.name;

  const doubt = options.dataset ? undefined : whyNotDataset(table);
  if (doubt) {
    throw new FlightlakeError("input", `${where}: ${doubt}, so this is not taken for ${dataset}.`, [
      describeHeader(header),
      `Give the file that has the codes themselves. To land this one as it is, give --dataset ${dataset}.`,
    ]);
  }

  // A lookup's short rows are padded.
  const isAnyWhole = rows.some(
    (row) => row.length === header.length || (dataset !== "flights" && row.length < header.length),
  );
  if (rows.length > 1 && !isAnyWhole) {
    const problem = `the header has ${header.length} fields and the rows ${commonWidth(rows)}, so every row would be rejected`;
    throw new FlightlakeError(
      "input",
      `${where}: ${problem}.`,
      "Mend the header, or quote the fields that have separators in them.",
    );
  }
  checkTimes(where, table);
  checkReadable(where, table);
  return weighed;
}

const NEARLY_ALL = 0.95;

function checkReadable(where: string, table: Table): void {
  // One row cannot tell a bad record from a bad file.
  if (table.rows.length < 2) return;
  const dataset = table.layout.dataset;
  const { fields, present } = bind(table.layout);
  const isUnread = (name: string): boolean => isDateUnread(table.layout, name);
  // With this many values readable, too few are left to refuse the file, so they need no look. One is for rounding.
  const enoughToPass = Math.floor((1 - NEARLY_ALL) * table.rows.length) + 2;

  for (const name of [...fields.keys()].filter((column) => !isUnread(column) && mayReject(dataset.columns[column]))) {
    const column = dataset.columns[name];
    const first = table.values(name, enoughToPass);
    if (first.length > 0 && first.every((value) => mayBeReadable(column, value))) continue;

    const values = table.values(name);
    const others = new Set([...present].filter((other) => other !== name));
    const isNeeded = missingEssentials(dataset, others).length > 0;
    if (isNeeded && values.length === 0 && (dataset.name === "flights" || dataset.key.includes(name)))
      throw new FlightlakeError(
        "input",
        `${where}: "${table.headerOf(name)}" is empty, and every row needs it.`,
        `Name another header with --column ${name}=<header>.`,
      );

    const unreadable = values.filter((value) => !mayBeReadable(column, value));
    if (unreadable.length < NEARLY_ALL * (isNeeded ? values.length : table.rows.length) || unreadable.length === 0)
      continue;
    throw new FlightlakeError(
      "input",
      `${where}: "${table.headerOf(name)}" has values such as ${unreadable[0].slice(0, 40)}, which is not ${TYPE_WORDS[column.type]}, so the rows would be rejected.`,
      isNeeded
        ? `Write it as in ${EXAMPLES[column.type] ?? 12}, or name another header with --column ${name}=<header>.`
        : `To go without it, give --column ${name}= with nothing after it.`,
    );
  }
}

const EXAMPLES: Partial<Record<ColumnType, string>> = { date: "2014-03-20", timestamp: "2014-03-20T11:00Z" };
