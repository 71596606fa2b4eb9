import { Lake } from "#dist/lake/lake";
import { folder } from "./lakes.js";
import { cli, ROOT, succeed } from "./program.js";

/** Real public files that are too large to keep here, in a folder beside the project. */
export const DATA = `${ROOT}../shared/data/`;

/** A new lake with the flights of January to April 2008, and their lookups. */
export async function load2008() {
  const lake = await Lake.open(folder());
  const files = [
    "expo/2008.csv.bz2",
    "expo/airports.csv",
    "expo/carriers.csv",
    "expo/plane-data.csv",
    "openflights/airports.dat",
  ];
  await succeed(cli(["run", ...files.map((name) => DATA + name), "--models", "none", "--lake", lake.store.location]));
  return lake;
}
