import { readdir, realpath, stat } from "node:fs/promises";
import { join } from "node:path";
import { mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import { type PassedOver, whyNameIsNoData } from "./paperwork.js";
import { type FoundTable, tableAbove, tableInFolder } from "./table-formats.js";

export interface Listing {
  /** The paths of the files that may hold records, in the order in which they are to be read. */
  files: string[];
  passedOver: PassedOver[];
  /** Delta, Hudi and Iceberg tables, whose files are not listed. */
  tables: FoundTable[];
}

const BY_NAME = new Intl.Collator("en", { numeric: true }).compare;

/** The files in a folder and in those below it. */
export async function listFolder(top: string): Promise<Listing> {
  const listing: Listing = { files: [], passedOver: [], tables: [] };
  const table = await tableAbove(top);
  if (table) listing.tables.push(table);
  else await addFolder(top, listing, new Set());
  return listing;
}

/** Adds a folder's files to the listing. `visited` has real paths, since a link can lead back to a listed folder. */
async function addFolder(folder: string, listing: Listing, visited: Set<string>): Promise<void> {
  const real = await realpath(folder);
  if (visited.has(real)) return;
  visited.add(real);

  const names = (await readdir(folder)).sort(BY_NAME);
  if (names.includes("lake.json") && visited.size > 1) {
    listing.passedOver.push({ file: folder, reason: "it is a lake" });
    return;
  }
  const table = await tableInFolder(folder, names);
  if (table) {
    listing.tables.push(table);
    return;
  }

  const stats = await mapLimit(names, REQUESTS, (name) => stat(join(folder, name)).catch(() => undefined));
  for (const [at, name] of names.entries()) {
    const path = join(folder, name);
    const reason = whyNameIsNoData(name);
    if (reason) listing.passedOver.push({ file: path, reason });
    else if (stats[at]?.isDirectory()) await addFolder(path, listing, visited);
    else listing.files.push(path);
  }
}
