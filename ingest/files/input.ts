import { createReadStream } from "node:fs";
import { type FileReadResult, open, stat } from "node:fs/promises";
import { pipeline as connect, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { peek } from "../../runtime/async/peek.js";
import { LF } from "../formats/lines.js";
import type { PathValues } from "./path-values.js";
import { brokenArchive, unreadable } from "./read-errors.js";
import { type Packing, packingOf } from "./unpack/formats.js";
import { UnpackLimit } from "./unpack/limit.js";

/** One file of records, which may lie in an archive. It can be read any number of times. */
export interface InputFile {
  name: string;
  /** The total of what `bytes` reports to `onRead`. */
  size: number;
  pathValues?: PathValues;
  /** The fields whose declared types we cannot read, with the names of those types. */
  unknownTypes?: Map<string, string>;
  /** What the user should know of how it was unpacked. */
  notes?: string[];
  /** Whether the file was found in a folder or an archive, and not given by its own name. */
  isInCollection?: boolean;
  /** Whether it is a sheet of a workbook that has other tables. */
  isOneOfSheets?: boolean;
  bytes(onRead?: (amount: number) => void): AsyncGenerator<Buffer>;
}

/** A file on this machine, which may have been taken out of a container into scratch space. */
export interface Extracted {
  name: string;
  path: string;
  notes?: string[];
}

const CHUNK = 2 ** 20;

export async function fileInput({ name, path, notes }: Extracted): Promise<InputFile> {
  return { ...unpacked(name, (await stat(path)).size, () => readChunks(path)), notes };
}

/** Reads a file in chunks that end with a line where they can, so that no copy is needed to join a line's parts. */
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

export async function* inChunks(bytes: Buffer): AsyncGenerator<Buffer> {
  for (let at = 0; at < bytes.length; at += CHUNK) yield bytes.subarray(at, at + CHUNK);
}

export function unpacked(
  name: string,
  size: number,
  open: () => AsyncIterable<Buffer>,
  { zipped = false } = {},
): InputFile {
  async function* bytes(onRead?: (amount: number) => void): AsyncGenerator<Buffer> {
    let packed = zipped;
    try {
      const [head, counted] = await peek(open(), { onRead });
      const packing = packingOf(head);
      packed ||= packing !== undefined;
      const content = await decompressed(counted, packing, size);
      yield* content ? new UnpackLimit(name, size).watch(content) : counted;
    } catch (error) {
      throw packed ? brokenArchive(name, error) : unreadable(name, error);
    }
  }
  return { name, size, bytes };
}

/** A stream's decompressed bytes. Undefined if the packing is no compression. */
async function decompressed(
  packed: AsyncIterable<Buffer>,
  packing: Packing | undefined,
  size: number,
): Promise<AsyncIterable<Buffer> | undefined> {
  if (packing === "gz") return connect(packed, createGunzip({ chunkSize: CHUNK }), () => {});
  if (packing === "bz2") return (await import("./unpack/bz2.js")).bunzip2(packed, { heavy: size > CHUNK });
  if (packing === "zst") return (await import("./unpack/zst.js")).unzstd(packed);
  return undefined;
}

/** Whether a file is blank once unpacked. Spark writes a part even for a task with no rows, and packed it has bytes. */
export async function isEmptyFile(path: string): Promise<boolean> {
  const size = (await stat(path).catch(() => undefined))?.size ?? Infinity;
  if (size > 64) return false;
  const content = Readable.from(unpacked(path, size, () => createReadStream(path)).bytes()).toArray();
  return content.then(
    (chunks) => chunks.join("").trim() === "",
    () => false,
  );
}
