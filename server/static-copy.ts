import { lstat, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { EngineOptions } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { FlightlakeError } from "../runtime/error.js";
import { makeChosenFolder } from "../runtime/files/chosen-folder.js";
import { writeWholeFile } from "../runtime/files/whole-file.js";
import { SILENT } from "../runtime/progress.js";
import { isOwnFile, stamped } from "./own-files.js";
import { dataScript, gatherCopy } from "./page/copy-data.js";

/** The page's files, which the build bundles. */
export const ASSETS = fileURLToPath(new URL("../dashboard/assets", import.meta.url));

const ASSET_NAMES = ["index.html", "app.js", "app.css"];

/** Writes the dashboard into a folder, and gives the path of its page. */
export async function writeDashboard(
  lake: Lake,
  folder: string,
  options: EngineOptions,
  progress = SILENT,
): Promise<string> {
  await lake.require();
  const data = dataScript(await gatherCopy(lake, options, progress));
  const write = (name: string, text: string): Promise<void> =>
    writeWholeFile(join(folder, name), (path) => writeFile(path, text));

  await checkDashboardFolder(folder);
  await makeChosenFolder(folder, "--out");
  await write("data.js", data);
  for (const name of ASSET_NAMES) await write(name, stamped(name, await readFile(join(ASSETS, name), "utf8")));
  return join(folder, "index.html");
}

/** Throws if writing the dashboard there would replace a file that we did not write. */
export async function checkDashboardFolder(folder: string): Promise<void> {
  for (const name of [...ASSET_NAMES, "data.js"]) {
    const path = join(folder, name);
    const found = await lstat(path).catch(() => undefined);
    if (!found || (found.isFile() && isOwnFile(name, await readFile(path, "utf8")))) continue;
    const problem = `${path} is there, and is not a dashboard's file as flightlake wrote it.`;
    throw new FlightlakeError("input", problem, "Nothing was written. Move it away, or give --out another folder.");
  }
}
