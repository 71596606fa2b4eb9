import { peek } from "../../runtime/peek.js";
import { formatOfFile } from "./formats.js";
import { withoutMessages } from "./named-lines.js";
import type { RecordFormat } from "./record-format.js";
import { decodeWide, textLines } from "./text.js";

/** A file's format, or undefined for CSV. */
export async function detectFormat(stream: AsyncIterable<Buffer>): Promise<RecordFormat | undefined> {
  const [head, bytes] = await peek(asUtf8(stream));
  // A generator that has not started does not pass on being closed.
  await bytes.next();
  await bytes.return(undefined);
  return formatOfFile(head);
}

/** A file's content as runs of lines, as they will stand in the raw zone. */
export async function* rawLines(
  name: string,
  stream: AsyncIterable<Buffer>,
  format: RecordFormat | undefined,
): AsyncGenerator<Buffer> {
  if (!format?.splitFile) return yield* textLines(name, stream);
  for await (const records of format.splitFile(name, asUtf8(stream))) yield withoutMessages(records);
}

async function* asUtf8(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield* decodeWide(...(await peek(stream)));
}
