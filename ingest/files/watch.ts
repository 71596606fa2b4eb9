import type { Stats } from "node:fs";
import { stat } from "node:fs/promises";
import { pause } from "../../runtime/async/retry.js";
import { FlightlakeError, messageOf } from "../../runtime/error.js";
import { FolderChanges } from "../../runtime/files/folder-changes.js";
import { type Listing, listFolder } from "./folders.js";
import { isEmptyFile } from "./input.js";
import { EMPTY, type PassedOver } from "./paperwork.js";
import { whyNotRead } from "./table-formats.js";

export const STABLE_MS = 2000;

/** The least time between two looks, since a file that is being written makes an event for each write. */
const LEAST_PAUSE_MS = 10;

export interface Watch {
  folder: string;
  /** How long a file must have been left alone. By default, `STABLE_MS`. */
  settleMs?: number;
  /** Whether to end once all the files that were seen have been yielded. */
  untilEnd?: boolean;
  signal: AbortSignal;
  /** Called after each poll, with why the folder could not be read, or with nothing. */
  onLook(problem?: string): void;
  /** Called once for each file that is passed over. */
  onPassedOver(file: PassedOver): void;
}

interface WatchedFile {
  /** A fingerprint that changes when the file does. */
  state: string;
  since: number;
  taken: boolean;
}

/**
 * Yields the data files under a folder as they appear or change, each once it is stable. Change events make it look at
 * once. It polls too, since those are not delivered on network and container mounts, nor for folders within.
 */
export async function* completeFiles(watch: Watch): AsyncGenerator<string> {
  const { folder } = watch;
  if (!(await stat(folder).catch(() => undefined))?.isDirectory()) {
    throw new FlightlakeError("input", `there is no folder ${folder}.`, "Create it, or correct --watch.");
  }

  const changes = new FolderChanges(folder);
  try {
    yield* stableFiles(watch, changes);
  } finally {
    changes.close();
  }
}

async function* stableFiles(watch: Watch, changes: FolderChanges): AsyncGenerator<string> {
  const { settleMs = STABLE_MS, untilEnd, signal, onPassedOver } = watch;
  let listing: Listing = { files: [], passedOver: [], tables: [] };
  let seen = new Map<string, WatchedFile>();
  while (!signal.aborted) {
    changes.clear();
    listing = await lookAgain(watch, listing);
    const before = seen;
    seen = new Map();
    for (const path of listing.files) {
      const found = await stat(path).catch(() => undefined);
      if (!found) continue;
      const known = before.get(path);
      const file = known?.state === stateOf(found) ? known : { state: stateOf(found), since: Date.now(), taken: false };
      seen.set(path, file);
      if (file !== known || file.taken || Date.now() - file.since < settleMs || signal.aborted) continue;

      file.taken = true;
      if (await isEmptyFile(path)) onPassedOver({ file: path, reason: EMPTY });
      else yield path;
    }
    if (untilEnd && [...seen.values()].every(({ taken }) => taken)) return;

    const pollMs = Math.min(1000, Math.max(50, settleMs / 2));
    const firstStable = [...seen.values()].reduce(
      (first, { since, taken }) => (taken ? first : Math.min(first, since + settleMs)),
      Infinity,
    );
    await pause(LEAST_PAUSE_MS, signal);
    await changes.wait(Math.min(pollMs - LEAST_PAUSE_MS, firstStable - Date.now()), signal);
  }
}

/** Lists the folder again. Gives the last listing if it cannot be read. */
async function lookAgain({ folder, onLook, onPassedOver }: Watch, last: Listing): Promise<Listing> {
  try {
    const listing = await listFolder(folder);
    const named = new Set(notRead(last).map(({ file }) => file));
    for (const passedOver of notRead(listing)) if (!named.has(passedOver.file)) onPassedOver(passedOver);
    onLook();
    return listing;
  } catch (error) {
    onLook(`cannot read the folder ${folder}, and will keep trying: ${messageOf(error)}`);
    return last;
  }
}

function notRead({ passedOver, tables }: Listing): PassedOver[] {
  return [...passedOver, ...tables.map((table) => ({ file: table.path, reason: `it is ${whyNotRead(table)}` }))];
}

/** A file's fingerprint. It has the mode and owner, so that an unreadable file is tried again once that is mended. */
function stateOf({ ino, size, mtimeMs, mode, uid, gid }: Stats): string {
  return [ino, size, mtimeMs, mode, uid, gid].join();
}
