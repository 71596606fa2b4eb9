import { cp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { EngineOptions } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { makeChosenFolder } from "../runtime/chosen-folder.js";
import { FlightlakeError } from "../runtime/error.js";
import { SILENT } from "../runtime/progress.js";
import { dataScript, gatherFindings } from "./data.js";

/** The page's files, which the build bundles. */
export const ASSETS = fileURLToPath(new URL("./assets", import.meta.url));

/** Writes the dashboard into a folder, and gives the path of its page. */
export async function writeDashboard(
  lake: Lake,
  folder: string,
  options: EngineOptions,
  progress = SILENT,
): Promise<string> {
  const page = join(folder, "index.html");
  if (!(await readFile(page, "utf8").catch(() => "flightlake")).includes("flightlake")) {
    throw new FlightlakeError("input", `${page} is there, and is not a dashboard.`, "Give --out another folder.");
  }
  const data = await dataScript(lake, await gatherFindings(lake, options, progress), {
    served: false,
    live: false,
    lag: null,
  });
  await makeChosenFolder(folder, "--out");
  await cp(ASSETS, folder, { recursive: true });
  await writeFile(join(folder, "data.js"), data);
  return page;
}
