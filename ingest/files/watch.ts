import { stat } from "node:fs/promises";
import { FlightlakeError, messageOf } from "../../runtime/error.js";
import { pause } from "../../runtime/retry.js";
import { filesUnder } from "./inputs.js";
import { isPaperworkFile } from "./paperwork.js";

/**
 * Yields the data files under a folder as they appear or change, each once it has been left alone for `settleMs`.
 * It polls, since change events are not delivered on network and container mounts. After each look, `onLook` hears why
 * the folder could not be read, or nothing.
 */
export async function* completeFiles(
  folder: string,
  settleMs: number,
  signal: AbortSignal,
  onLook: (problem?: string) => void,
): AsyncGenerator<string> {
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw new FlightlakeError("input", `there is no folder ${folder}.`, "Create it, or correct --watch.");
  }
  let seen = new Map<string, { state: string; since: number; taken: boolean }>();
  while (!signal.aborted) {
    let paths = [...seen.keys()];
    try {
      paths = await filesUnder(folder);
      onLook();
    } catch (error) {
      onLook(`cannot read the folder ${folder}, and will keep trying: ${messageOf(error)}`);
    }
    const before = seen;
    seen = new Map();
    for (const path of paths) {
      const found = await stat(path).catch(() => undefined);
      if (!found?.size) continue;
      const state = `${found.ino} ${found.size} ${found.mtimeMs}`;
      const known = before.get(path);
      const file = known?.state === state ? known : { state, since: Date.now(), taken: false };
      seen.set(path, file);
      if (file !== known || file.taken || Date.now() - file.since < settleMs || signal.aborted) continue;
      file.taken = true;
      if (!(await isPaperworkFile(path))) yield path;
    }
    await pause(Math.min(1000, Math.max(50, settleMs / 2)), signal);
  }
}
