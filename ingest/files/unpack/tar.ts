import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { extract } from "tar-stream";
import type { Scratch } from "../../../runtime/scratch.js";
import type { UnpackLimit } from "./limit.js";

/** A file that has been taken out of a container, into scratch space. */
export interface Extracted {
  name: string;
  path: string;
}

/** Takes out the regular files that are `wanted`. Their names never become paths, so none can lead anywhere. */
export async function untar(
  bytes: AsyncIterable<Buffer>,
  wanted: (name: string) => boolean,
  scratch: Scratch,
  limit: UnpackLimit,
): Promise<Extracted[]> {
  const files: Extracted[] = [];
  const archive = extract();
  const readEntries = async (): Promise<void> => {
    for await (const entry of archive) {
      const { name, type, size = 0 } = entry.header;
      limit.add(size + 512);
      if (type !== "file" || !wanted(name)) {
        entry.resume();
        continue;
      }
      const path = scratch.path();
      await pipeline(entry, createWriteStream(path));
      files.push({ name: name.replace(/^\.\//, ""), path });
    }
  };
  await Promise.all([readEntries(), pipeline(bytes, archive)]);
  return files;
}
