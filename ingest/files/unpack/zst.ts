import { Decompress } from "fzstd";
import type { UnpackLimit } from "./limit.js";

/** What zstd's own program takes without being told to. */
const MAX_WINDOW = 2 ** 27;
/** Four bytes can stand for 128 KiB, so little goes in at a time. */
const STEP = 1024;

export async function* unzstd(packed: AsyncIterable<Buffer>, limit: UnpackLimit): AsyncGenerator<Buffer> {
  let parts: Uint8Array[] = [];
  const decoder = new Decompress((part) => {
    limit.add(part.length);
    parts.push(part);
  });
  const take = (): Buffer => {
    const bytes = Buffer.concat(parts);
    parts = [];
    return bytes;
  };

  let isFirst = true;
  for await (const chunk of packed) {
    if (isFirst) checkWindow(chunk);
    isFirst = false;
    for (let at = 0; at < chunk.length; at += STEP) {
      decoder.push(chunk.subarray(at, at + STEP));
      if (parts.length >= 8) yield take();
    }
  }
  decoder.push(new Uint8Array(0), true);
  yield take();
}

/** The decoder would set aside whatever a frame's header asks for (RFC 8878, 3.1.1.1). */
function checkWindow(frame: Buffer): void {
  const flags = frame[4];
  const isOneSegment = (flags & 32) !== 0;
  const sizeAt = 5 + [0, 1, 2, 4][flags & 3];
  const sizeBytes = [1, 2, 4, 6][flags >> 6];
  const window = isOneSegment ? frame.readUIntLE(sizeAt, sizeBytes) : 2 ** (10 + (frame[5] >> 3));
  if (window > MAX_WINDOW)
    throw new Error(`it needs more than the limit of ${MAX_WINDOW / 2 ** 20} MiB of memory to unpack`);
}
