import { createReadStream, createWriteStream } from "node:fs";
import { readdir, realpath, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pipeline as connect } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { FlightlakeError, hasCode, isDiskFull, messageOf } from "../../runtime/error.js";
import { peek } from "../../runtime/peek.js";
import { type Scratch, scratchIsFull } from "../../runtime/scratch.js";
import { isJsonPaperwork, isPaperworkFile } from "./paperwork.js";
import { brokenArchive, packingOf } from "./unpack/formats.js";

/** One file of records, which may lie in an archive. It can be read any number of times. */
export interface Input {
  name: string;
  /** The total of what `bytes` reports to `onRead`. */
  size: number;
  bytes(onRead?: (amount: number) => void): AsyncGenerator<Buffer>;
}

/** What a path holds. The members of an archive stand or fall together if it is damaged. */
export type Found = { inputs: Input[] } | { name: string; error: FlightlakeError };

const CHUNK = 2 ** 20;
/** In a folder or a zip, these are taken for paperwork and for files still being written. */
const NOT_DATA =
  /(^|\/)([._~]|(readme|licen[cs]e|thumbs\.db|desktop\.ini)[^/]*$)|\.(html?|css|js|md|pdf|crc|part|tmp|crdownload)$/i;

function isData(name: string): boolean {
  return !NOT_DATA.test(name.replace(/^\.\//, ""));
}

/** The files under the given files, folders and `-`, in order. */
export async function* findInputs(paths: string[], scratch: Scratch): AsyncGenerator<Found> {
  for (const given of paths) {
    const refused = (name: string, error: unknown): Found => ({ name, error: unreadable(name, error) });
    try {
      for (const path of await expand(given)) {
        yield await inputsOf(path, scratch).then(
          (inputs) => ({ inputs }),
          (error: unknown) => refused(path, error),
        );
      }
    } catch (error) {
      yield refused(given, error);
    }
  }
}

async function expand(path: string): Promise<string[]> {
  if (path === "-" || !(await stat(path)).isDirectory()) return [path];
  const files: string[] = [];
  for (const file of await filesUnder(path)) if (!(await isPaperworkFile(file))) files.push(file);
  if (files.length === 0)
    throw new FlightlakeError("input", `the folder ${path} has no data files.`, "Give another folder.");
  return files;
}

export async function filesUnder(folder: string, seen = new Set<string>()): Promise<string[]> {
  const real = await realpath(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  const names = (await readdir(folder)).filter(isData).sort(new Intl.Collator("en", { numeric: true }).compare);
  // A lake inside the folder holds CSV too.
  if ((await stat(join(folder, "lake.json")).catch(() => undefined)) && seen.size > 1) return [];
  const files: string[] = [];
  for (const path of names.map((name) => join(folder, name))) {
    const isFolder = (await stat(path).catch(() => undefined))?.isDirectory();
    files.push(...(isFolder ? await filesUnder(path, seen) : [path]));
  }
  return files;
}

async function inputsOf(given: string, scratch: Scratch): Promise<Input[]> {
  const name = given === "-" ? "standard input" : basename(given);
  let path = given;
  if (given === "-" || !(await stat(given)).isFile()) {
    path = scratch.path();
    await pipeline(given === "-" ? process.stdin : createReadStream(given), createWriteStream(path));
  }
  const head = Buffer.concat(await createReadStream(path, { end: 7 }).toArray());
  if (packingOf(head) !== "zip") {
    return [unpacked(name, (await stat(path)).size, () => createReadStream(path, { highWaterMark: CHUNK }), false)];
  }
  const { zipMembers } = await import("./unpack/zip.js");
  const all = await zipMembers(path, name).catch((error: unknown) => Promise.reject(brokenArchive(name, error)));
  const members: typeof all = [];
  for (const member of all.filter((each) => isData(each.name))) {
    if (!(await isJsonPaperwork(member.name, member.bytes).catch(() => false))) members.push(member);
  }
  if (members.length === 0)
    throw new FlightlakeError("input", `${name} holds no CSV or JSON file.`, "Check that it is the right archive.");
  // One damaged member must stop the others before they land.
  if (members.length > 1) {
    for (const member of members) for await (const _ of unpacked(name, 0, member.bytes, true).bytes());
  }
  const label = (member: string): string => (members.length > 1 ? `${name}/${member}` : name);
  return members.map((member) => unpacked(label(member.name), member.size, member.bytes, true));
}

function unpacked(name: string, size: number, open: () => AsyncIterable<Buffer>, zipped: boolean): Input {
  async function* bytes(onRead?: (amount: number) => void): AsyncGenerator<Buffer> {
    let packed = zipped;
    try {
      const [head, counted] = await peek(open(), { onRead });
      const packing = packingOf(head);
      packed ||= packing !== undefined;
      if (packing === "zip")
        throw new FlightlakeError("input", `${name} is a zip inside a zip.`, "Unzip the outer one first.");
      if (packing === "gz") yield* connect(counted, createGunzip({ chunkSize: CHUNK }), () => {});
      else if (packing === "bz2") yield* (await import("./unpack/bz2.js")).bunzip2(counted, { heavy: size > CHUNK });
      else yield* counted;
    } catch (error) {
      throw packed ? brokenArchive(name, error) : unreadable(name, error);
    }
  }
  return { name, size, bytes };
}

function unreadable(name: string, error: unknown): FlightlakeError {
  if (error instanceof FlightlakeError) return error;
  if (isDiskFull(error)) return scratchIsFull(error);
  if (hasCode(error, "ENOENT", "ENOTDIR")) {
    return new FlightlakeError(
      "input",
      `there is no file or folder ${name}.`,
      "Check the path. `flightlake fetch` downloads the public files.",
      error,
    );
  }
  return new FlightlakeError("input", `cannot read ${name}: ${messageOf(error)}.`, "Check its permissions.", error);
}
