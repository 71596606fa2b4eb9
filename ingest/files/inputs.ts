import { createReadStream, createWriteStream } from "node:fs";
import { type FileReadResult, open, readdir, readFile, realpath, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { pipeline as connect, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { mapAhead, mapLimit, REQUESTS } from "../../runtime/concurrency.js";
import { FlightlakeError, hasCode, isDiskFull, messageOf } from "../../runtime/error.js";
import { peek, startOf } from "../../runtime/peek.js";
import { type Scratch, scratchIsFull } from "../../runtime/scratch.js";
import { LF } from "../formats/lines.js";
import { isJsonPaperwork, isPaperworkFile } from "./paperwork.js";
import { brokenArchive, packingOf } from "./unpack/formats.js";
import { UnpackLimit } from "./unpack/limit.js";
import { parquetToCsv, partitionValues } from "./unpack/parquet.js";
import type { Extracted } from "./unpack/tar.js";

/** One file of records, which may lie in an archive. It can be read any number of times. */
export interface Input {
  name: string;
  /** The total of what `bytes` reports to `onRead`. */
  size: number;
  /** Columns that its path gives a value. */
  constants?: Record<string, string>;
  bytes(onRead?: (amount: number) => void): AsyncGenerator<Buffer>;
}

/** What a path holds. The members of an archive stand or fall together if it is damaged. */
export type Found = { inputs: Input[] } | { name: string; error: FlightlakeError };

const CHUNK = 2 ** 20;
/** A file up to this size is held in memory, and may share a segment with others. */
export const SMALL_BYTES = 4 * CHUNK;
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
      for await (const { path, whole } of mapAhead(await expand(given), REQUESTS, readIfSmall)) {
        yield await inputsOf(path, whole, scratch).then(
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
  const all = await filesUnder(path);
  const isLeftOut = await mapLimit(all, REQUESTS, async (file) => (await isPaperworkFile(file)) || isEmptyFile(file));
  const files = all.filter((_, at) => !isLeftOut[at]);
  if (await stat(join(path, "_delta_log")).catch(() => undefined))
    throw new FlightlakeError(
      "input",
      `${path} is a Delta table, whose folder also keeps rows that were deleted.`,
      "Export it as plain Parquet first.",
    );
  if (files.length === 0)
    throw new FlightlakeError("input", `the folder ${path} has no data files.`, "Give another folder.");
  return files;
}

/** Spark writes a part for each task, even one with no rows. Packed, such a part still takes a few bytes. */
async function isEmptyFile(path: string): Promise<boolean> {
  const size = (await stat(path).catch(() => undefined))?.size ?? Infinity;
  if (size > 64) return false;
  const content = Readable.from(unpacked(path, size, () => createReadStream(path)).bytes()).toArray();
  return content.then(
    (chunks) => chunks.join("").trim() === "",
    () => false,
  );
}

export async function filesUnder(folder: string, seen = new Set<string>()): Promise<string[]> {
  const real = await realpath(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  const names = (await readdir(folder)).filter(isData).sort(new Intl.Collator("en", { numeric: true }).compare);
  // A lake inside the folder holds CSV too.
  if ((await stat(join(folder, "lake.json")).catch(() => undefined)) && seen.size > 1) return [];
  const paths = names.map((name) => join(folder, name));
  const stats = await mapLimit(paths, REQUESTS, (path) => stat(path).catch(() => undefined));
  const files: string[] = [];
  for (const [at, path] of paths.entries()) {
    files.push(...(stats[at]?.isDirectory() ? await filesUnder(path, seen) : [path]));
  }
  return files;
}

/** A file is opened several times, which for a small one costs more than its bytes do. */
async function readIfSmall(path: string): Promise<{ path: string; whole?: Buffer }> {
  try {
    const found = path === "-" ? undefined : await stat(path);
    return found?.isFile() && found.size <= SMALL_BYTES ? { path, whole: await readFile(path) } : { path };
  } catch {
    // Opening it in its turn says what is wrong.
    return { path };
  }
}

async function inputsOf(given: string, whole: Buffer | undefined, scratch: Scratch): Promise<Input[]> {
  const name = given === "-" ? "standard input" : basename(given);
  let path = given;
  if (!whole && (given === "-" || !(await stat(given)).isFile())) {
    path = scratch.path();
    await pipeline(given === "-" ? process.stdin : createReadStream(given), createWriteStream(path));
  }
  return inputsOfFile({ name, path }, scratch, { constants: partitionValues(given), whole });
}

/** A file is one input, unless it is a container. Only one that is not `inTar` may be a tar itself. */
async function inputsOfFile(
  file: Extracted,
  scratch: Scratch,
  { constants, inTar, whole }: { constants: Record<string, string>; inTar?: true; whole?: Buffer },
): Promise<Input[]> {
  const { name, path } = file;
  const size = whole?.length ?? (await stat(path)).size;
  const packing = packingOf(whole ?? Buffer.concat(await createReadStream(path, { end: 511 }).toArray()));
  const asDamage = (error: unknown): never => {
    throw isDiskFull(error) ? error : brokenArchive(name, error);
  };
  if (packing === "zip") return inputsOfZip(file, scratch).catch(asDamage);

  if (packing === "parquet") {
    const text = scratch.path();
    await parquetToCsv(path, text, new UnpackLimit(name, size)).catch(asDamage);
    return [{ ...(await plainInput({ name, path: text })), constants }];
  }

  const input = whole ? unpacked(name, whole.length, () => inChunks(whole)) : await plainInput(file);
  if (inTar || !packing || packingOf(await startOf(input.bytes())) !== "tar") return [input];
  const { untar } = await import("./unpack/tar.js");
  const inputs: Input[] = [];
  for (const member of await untar(input.bytes(), isData, scratch, new UnpackLimit(name, size)).catch(asDamage)) {
    if ((await isJsonPaperwork(member.name, () => createReadStream(member.path))) || (await isEmptyFile(member.path)))
      continue;
    const named = { name: `${name}/${member.name}`, path: member.path };
    inputs.push(...(await inputsOfFile(named, scratch, { constants: partitionValues(member.name), inTar: true })));
  }
  if (inputs.length === 0) throw nothingInside(name);
  return inputs;
}

async function plainInput({ name, path }: Extracted): Promise<Input> {
  return unpacked(name, (await stat(path)).size, () => readChunks(path));
}

/** A chunk ends with a line where it can, so that the rest of that line need not be joined to the next chunk by a copy. */
async function* readChunks(path: string): AsyncGenerator<Buffer> {
  const file = await open(path);
  const readAt = (position: number): Promise<FileReadResult<Buffer>> => {
    const read = file.read(Buffer.allocUnsafe(CHUNK), 0, CHUNK, position);
    // If the caller stops early, nobody waits for the last read.
    read.catch(() => {});
    return read;
  };

  try {
    let position = 0;
    let next = readAt(position);
    for (let read = await next; read.bytesRead > 0; read = await next) {
      const bytes = read.buffer.subarray(0, read.bytesRead);
      const end = bytes.lastIndexOf(LF) + 1 || bytes.length;
      position += end;
      next = readAt(position);
      yield bytes.subarray(0, end);
    }
  } finally {
    await file.close();
  }
}

async function* inChunks(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK) yield bytes.subarray(at, at + CHUNK);
}

async function inputsOfZip({ name, path }: Extracted, scratch: Scratch): Promise<Input[]> {
  const { zipMembers, WORKBOOK } = await import("./unpack/zip.js");
  const all = await zipMembers(path, name);
  if (all.some((member) => member.name === WORKBOOK)) {
    const sheets = await (await import("./unpack/xlsx.js")).sheetsToCsv(name, path, all, scratch);
    return Promise.all(sheets.map((sheet) => plainInput({ name: `${name}/${sheet.name}`, path: sheet.path })));
  }

  const members: typeof all = [];
  for (const member of all.filter((each) => isData(each.name) && each.size > 0)) {
    if (!(await isJsonPaperwork(member.name, member.bytes).catch(() => false))) members.push(member);
  }
  if (members.length === 0) throw nothingInside(name);

  const label = (member: string): string => (members.length > 1 ? `${name}/${member}` : name);
  // One damaged member must stop the others before they land.
  if (members.length > 1) {
    for (const member of members)
      for await (const _ of unpacked(name, member.size, member.bytes, { zipped: true }).bytes());
  }
  return members.map((member) => unpacked(label(member.name), member.size, member.bytes, { zipped: true }));
}

function nothingInside(name: string): FlightlakeError {
  return new FlightlakeError("input", `${name} holds no file of records.`, "Check that it is the right archive.");
}

function unpacked(name: string, size: number, open: () => AsyncIterable<Buffer>, { zipped = false } = {}): Input {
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
      else if (packing === "zst") yield* (await import("./unpack/zst.js")).unzstd(counted, new UnpackLimit(name, size));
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
