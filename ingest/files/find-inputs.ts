import { createReadStream, createWriteStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { basename } from "node:path";
import { pipeline } from "node:stream/promises";
import { mapAhead, mapLimit, REQUESTS } from "../../runtime/async/concurrency.js";
import type { FlightlakeError } from "../../runtime/error.js";
import type { Scratch } from "../../runtime/files/scratch.js";
import type { Schema } from "../../schemas/schema.js";
import { atPath, type Contents, contentsOf } from "./containers.js";
import { type Listing, listFolder } from "./folders.js";
import { isEmptyFile } from "./input.js";
import { EMPTY } from "./paperwork.js";
import { unreadable } from "./read-errors.js";
import { tableRefusal } from "./table-formats.js";

/** What a path holds. The members of an archive stand or fall together if it is damaged. */
export type Found = Contents | { name: string; error: FlightlakeError };

/** The size up to which a file is held in memory, and may share a segment with others. */
export const SMALL_BYTES = 4 * 2 ** 20;

/** What is in a file, under a folder, or on standard input (`-`), in order. */
export async function* findInputs(given: string, scratch: Scratch, schema: Schema): AsyncGenerator<Found> {
  try {
    const isFolder = given !== "-" && (await stat(given)).isDirectory();
    const { files, passedOver, tables } = isFolder
      ? await dataFilesIn(given)
      : { files: [given], passedOver: [], tables: [] };
    yield { inputs: [], passedOver };
    for (const table of tables) yield { name: table.path, error: tableRefusal(table) };

    for await (const { path, whole } of mapAhead(files, REQUESTS, readIfSmall)) {
      const found = await contentsOfPath(path, whole, scratch, schema).catch((error: unknown) => refused(path, error));
      if (isFolder && "inputs" in found) for (const input of found.inputs) input.isInCollection = true;
      yield found;
    }
  } catch (error) {
    yield refused(given, error);
  }
}

/** The refusal of a file for an error. Throws on a failure of ours, which is no reason to refuse a file. */
function refused(name: string, cause: unknown): Found {
  const error = unreadable(name, cause);
  if (error.code !== "input") throw error;
  return { name, error };
}

async function dataFilesIn(folder: string): Promise<Listing> {
  const listing = await listFolder(folder);
  const isEmpty = await mapLimit(listing.files, REQUESTS, isEmptyFile);
  const empty = listing.files.filter((_, at) => isEmpty[at]).map((file) => ({ file, reason: EMPTY }));
  return {
    ...listing,
    files: listing.files.filter((_, at) => !isEmpty[at]),
    passedOver: [...listing.passedOver, ...empty],
  };
}

/** Reads a small file whole. A file is opened several times, which for a small one costs more than its bytes do. */
async function readIfSmall(path: string): Promise<{ path: string; whole?: Buffer }> {
  try {
    const found = path === "-" ? undefined : await stat(path);
    return found?.isFile() && found.size <= SMALL_BYTES ? { path, whole: await readFile(path) } : { path };
  } catch {
    // Opening it in its turn says what is wrong.
    return { path };
  }
}

async function contentsOfPath(
  given: string,
  whole: Buffer | undefined,
  scratch: Scratch,
  schema: Schema,
): Promise<Contents> {
  const name = given === "-" ? "standard input" : basename(given);
  let path = given;
  if (!whole && (given === "-" || !(await stat(given)).isFile())) {
    path = scratch.path();
    await pipeline(given === "-" ? process.stdin : createReadStream(given), createWriteStream(path));
  }
  const { inputs, passedOver } = await contentsOf({ name, path }, scratch, schema, { whole });
  return { inputs: atPath(given, inputs, schema), passedOver };
}
