import { fileURLToPath } from "node:url";
import type { Lake } from "../lake/lake.js";

/** The folder of the sample that ships with flightlake. */
export const SAMPLE = fileURLToPath(new URL("../../sample", import.meta.url));

/** The sample's files of records. Given the folder, a first run would open with a note on its readme. */
export async function sampleFiles(): Promise<string[]> {
  const { listFolder } = await import("./files/folders.js");
  return (await listFolder(SAMPLE)).files;
}

/** The hash by which a ledger knows the sample's flights. */
const SAMPLE_FLIGHTS = "563db8f117faf6ffd76aa868099df37dfa78dc17b5ac6d3d9ea6476e051a0bc4";

/** What to tell a user whose lake has both the sample's flights and recent files of others. */
export async function sampleWarning(lake: Lake): Promise<string | undefined> {
  const ledger = lake.ledger("flights");
  const state = await ledger.read();
  const recent = await ledger.files.recent(state);
  const sources = await ledger.files.find(state, [SAMPLE_FLIGHTS, ...recent.map(({ source }) => source)]);
  if (!sources.has(SAMPLE_FLIGHTS) || sources.size < 2) return undefined;
  return [
    "warning: this lake holds the sample's flights of 2013 beside your own, so reports and models mix the two.",
    `  To take the sample out, run \`flightlake retract ${SAMPLE_FLIGHTS.slice(0, 12)}\`, and train again.`,
    "  Or give your files a lake of their own, such as --lake data/mine.",
  ].join("\n");
}
