import { startOf } from "../../runtime/async/peek.js";
import { hasCode } from "../../runtime/error.js";
import { groupBy } from "../../runtime/grouping.js";
import { matchHeader, missingEssentials } from "../../schemas/layout.js";
import { findHeader } from "../detect/header.js";
import { sampleNamed } from "../detect/named.js";
import type { ReadSettings } from "../detect/read-options.js";
import { detectForm, rawLines } from "../formats/files.js";
import type { InputFile } from "./input.js";

// Which files in a folder, an archive or a workbook hold no records. A file that is given by its own name is always read.

/** A file that is not read, though that is no error. */
export interface PassedOver {
  file: string;
  reason: string;
}

/** Notes on the files that were passed over, a line for each reason. */
export function describePassedOver(files: PassedOver[]): string[] {
  return groupBy(files, ({ reason }) => reason).map(
    (alike) => `Passed over ${alike.map(({ file }) => file).join(", ")}: ${alike[0].reason}.`,
  );
}

export const EMPTY = "it is empty";

const NAMES: [pattern: RegExp, reason: string][] = [
  [/(^|\/)[._~]/, "its name starts with a dot, an underscore or a tilde"],
  [/\.(part|tmp|crdownload)$/i, "its name says that it is still being written"],
  [
    /(^|\/)(readme|licen[cs]e|thumbs\.db|desktop\.ini|datapackage\.json|dataset-metadata\.json)[^/]*$|\.(html?|css|js|md|pdf|crc)$/i,
    "its name says that it holds no records",
  ],
];

/** Why a file's name alone shows that it is no data, if it does. */
export function whyNameIsNoData(name: string): string | undefined {
  const inArchive = name.replace(/^\.\//, "");
  return NAMES.find(([pattern]) => pattern.test(inArchive))?.[1];
}

/**
 * What a file that could not be read is, if it may only describe the data. JSON comes under any name, so it is judged
 * by its keys: those of records mean that it was meant to land, and is refused. A sheet is judged by its header.
 */
export async function asPaperwork(input: InputFile, settings: ReadSettings): Promise<"a sheet" | "JSON" | undefined> {
  if (input.isOneOfSheets) {
    const header = findHeader(await startOf(input.bytes()), settings.schema.datasets, settings.columns)?.fields ?? [];
    // Two columns are too few here: a legend headed Code and Description has all that a list of carriers needs.
    return areOfRecords(header, settings, { fewest: 3 }) ? undefined : "a sheet";
  }
  if (settings.mapping || !input.isInCollection || !/\.json$/i.test(input.name)) return undefined;
  return areOfRecords(await firstKeys(input), settings, { fewest: 2 }) ? undefined : "JSON";
}

/** Whether some names have all that a dataset needs and at least `fewest` of its columns, or else three of flights'. */
function areOfRecords(names: string[], { columns, schema }: ReadSettings, { fewest }: { fewest: number }): boolean {
  return schema.datasets.some((dataset) => {
    const present = new Set(matchHeader(dataset, names, columns).keys());
    const isComplete = present.size >= fewest && missingEssentials(dataset, present).length === 0;
    return isComplete || (dataset.name === "flights" && present.size > 2);
  });
}

/** The keys of a file's first records. None if it is not JSON that we can split into records. */
async function firstKeys(input: InputFile): Promise<string[]> {
  try {
    const { format } = await detectForm(input.bytes());
    if (!format) return [];
    for await (const lines of rawLines(input.name, input.bytes(), { format })) {
      const { header } = sampleNamed(lines, format);
      if (header.length > 0) return header;
    }
  } catch (error) {
    if (!hasCode(error, "input")) throw error;
  }
  return [];
}
